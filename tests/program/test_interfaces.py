"""Fields that live in some volumes, on the surfaces where those volumes meet others.

Each exact solution is linear, so it lies in the spaces of the skewed cells and is met to rounding.
"""

import itertools
import json
import math

import pytest
from running import ROOT, assert_fails, riesz, solve

CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
GROUPS = ['3 1 "a"', '3 2 "b"', '2 3 "mid"', '2 4 "left"', '2 5 "right"', '2 6 "base"']


def place(i, j, k):
    return [
        0.01 * (u + 0.15 * math.sin(v + 2 * w)) for u, v, w in [(i, j, k), (j, k, i), (k, i, j)]
    ]


def blocks(folder, leaves):
    """Eight skewed cells with turned axes, in the volumes a and b, with `mid` between them."""
    nodes = list(itertools.product(range(3), repeat=3))
    elements = []
    for cell in itertools.product(range(2), repeat=3):
        turn = sum(cell) % 3
        corners = [corner[turn:] + corner[:turn] for corner in CORNERS]
        elements.append(
            (5, 1 + cell[0], [tuple(map(sum, zip(cell, c, strict=True))) for c in corners])
        )
    for u, v in itertools.product(range(2), repeat=2):
        square = [(u + du, v + dv) for du, dv in SQUARE][:: 1 if leaves == "a" else -1]
        elements += [(3, tag, [(i, *p) for p in square]) for i, tag in [(1, 3), (0, 4), (2, 5)]]
        elements.append((3, 6, [(*p, 0) for p in square]))
    sections = {
        "PhysicalNames": GROUPS,
        "Nodes": [f"{n + 1} {' '.join(map(repr, place(*node)))}" for n, node in enumerate(nodes)],
        "Elements": [
            f"{n + 1} {kind} 2 {tag} 1 {' '.join(str(nodes.index(p) + 1) for p in points)}"
            for n, (kind, tag, points) in enumerate(elements)
        ],
    }
    text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
    for name, lines in sections.items():
        text += "\n".join([f"${name}", str(len(lines)), *lines, f"$End{name}\n"])
    (folder / "blocks.msh").write_text(text)
    return {
        "mesh": {"file": str(folder / "blocks.msh")},
        "degree": 2,
        "coefficients": {"A": "400 + 900*x - 500*y + 200*z", "B": "300 - 700*x + 100*y + 800*z"},
        "solver": {"rtol": 1e-12},
    }


@pytest.fixture(params=["a", "b"])
def mesh(request, tmp_path):
    """With the normal of `mid` leaving each volume in turn."""
    return blocks(tmp_path, request.param)


def local(volume, test, space="H1"):
    return {"space": space, "test": test, "in": [volume]}


def on_mid(node=(1, 1, 1)):
    x, y, z = place(*node)
    return [x, y, z], 400 + 900 * x - 500 * y + 200 * z, 300 - 700 * x + 100 * y + 800 * z


def assert_exact(report, size):
    for errors in report["errors"].values():
        assert errors["l2"] < 1e-8 * size * math.sqrt(8e-6)


def assert_pairs_agree(report):
    results = report["functionals"]
    for name in [name for name in results if not name.endswith(" exactly")]:
        assert results[f"{name} exactly"] != 0
        assert results[name] == pytest.approx(results[f"{name} exactly"], rel=1e-7, abs=0), name


def pairs(**integrals):
    return {
        name + ending: integral
        for name, both in integrals.items()
        for ending, integral in zip(["", " exactly"], both, strict=True)
    }


@pytest.mark.parametrize("measure", ["ds(mid)", "ds(mid, from=a)"])
def test_a_body_that_a_robin_term_alone_holds(mesh, measure):
    point, _, value = on_mid()
    mesh["coefficients"]["k"] = {"b": 45}
    form = {
        **mesh,
        "fields": {"T": local("b", "v")},
        "bilinear": f"k*inner(grad(T), grad(v))*dx + 1000*T*v*{measure}",
        "linear": f"k*inner(grad(B), grad(v))*dx + 1000*B*v*{measure}",
        "exact": {"T": "B"},
        "functionals": pairs(
            value=("T*ds(mid, from=a)", "B*ds(mid)"),
            flux=("k*dot(grad(T), n)*ds(mid)", "45*dot(grad(B), n)*ds(mid)"),
            slope=("dot(grad(T), n)*ds(mid, from=a)", "-dot(grad(B), n)*ds(mid, from=b)"),
            rim=("T*ds(base)", "B*ds(base, from=b)"),
        ),
        "probes": {"T": {"at": point, "value": "T"}, "q": {"at": point, "value": "k*grad(T)[0]"}},
    }
    report = solve(form)
    assert_exact(report, 300)
    assert_pairs_agree(report)
    assert report["probes"] == pytest.approx({"T": value, "q": -45 * 700}, rel=1e-7)
    assert report["warnings"] == []


def contact(mesh):
    """The flux that leaves a enters b, by Nitsche's method. The data make A and B the solution."""
    terms = (
        "45*inner(grad({a}), grad(va))*dx + 2*inner(grad({b}), grad(vb))*dx"
        " + 1e5*({a} - {b})*(va - vb)*ds(mid) - 45*dot(grad({a}), n)*(va - vb)*ds(mid, from=a)"
        " + dot(grad({b}), n)*va*ds(mid)"
    )
    return {
        **mesh,
        "fields": {"Ta": local("a", "va"), "Tb": local("b", "vb")},
        "bilinear": terms.format(a="Ta", b="Tb"),
        "linear": terms.format(a="A", b="B"),
        "dirichlet": [{"field": "Ta", "on": ["left"], "value": "A"}],
        "exact": {"Ta": "A", "Tb": "B"},
    }


@pytest.mark.parametrize(("leaves", "ranks", "refine"), [("a", 1, 0), ("b", 1, 0), ("b", 2, 1)])
def test_terms_join_fields_on_opposite_sides(tmp_path, leaves, ranks, refine):
    point, a, b = on_mid()
    form = contact(blocks(tmp_path, leaves))
    form["functionals"] = pairs(jump=("(Ta - Tb)^2*ds(mid)", "(A - B)^2*ds(mid)"))
    form["probes"] = {"jump": {"at": point, "value": "[Ta - Tb, grad(Ta)[0] - grad(Tb)[0], x]"}}
    report = solve(form, changes={"mesh.refine": refine}, ranks=ranks)
    assert_exact(report, 300)
    assert_pairs_agree(report)
    assert report["probes"]["jump"] == pytest.approx([a - b, 1600, point[0]], rel=1e-7)


@pytest.mark.parametrize(
    ("leaves", "space", "derivative", "trace"),
    [("a", "Hcurl", "curl", "cross(n, {})"), ("b", "Hdiv", "div", "dot(n, {})")],
)
def test_the_traces_of_complex_vector_fields_join(tmp_path, leaves, space, derivative, trace):
    terms = (
        "(inner({a}, va) + 2*inner({b}, vb))*dx"
        f" + 1e-4*(inner({derivative}({{a}}), {derivative}(va))"
        f" + inner({derivative}({{b}}), {derivative}(vb)))*dx"
        f" + (1e-3 + 2e-3j)*inner({trace.format('{a} - {b}')}, {trace.format('va - vb')})*ds(mid)"
    )
    form = {
        **blocks(tmp_path, leaves),
        "degree": 3,
        "coefficients": {"A": "[1, 2j, 3]", "B": "[-2, 1, 1 + 1j]"},
        "fields": {"Ea": local("a", "va", space), "Eb": local("b", "vb", space)},
        "bilinear": terms.format(a="Ea", b="Eb"),
        "linear": terms.format(a="A", b="B"),
        "exact": {"Ea": "A", "Eb": "B"},
    }
    assert_exact(solve(form), 3)


def test_a_nonlinear_term_joins_two_sides(tmp_path):
    """Radiation across a gap."""
    terms = (
        "(45*inner(grad({a}), grad(va)) + inner(grad({b}), grad(vb)))*dx"
        " + 5.67e-8*({a}^4 - {b}^4)*(va - vb)*ds(mid)"
    )
    form = contact(blocks(tmp_path, "a"))
    del form["bilinear"], form["linear"]
    form["residual"] = f"{terms.format(a='Ta', b='Tb')} - ({terms.format(a='A', b='B')})"
    assert_exact(solve({**form, "initial": {"Ta": 400, "Tb": 400}}), 3000)


@pytest.mark.parametrize(("source", "ranks"), [("form", 1), ("state", 2)])
def test_a_given_field_has_its_own_value_on_its_boundary(tmp_path, source, ranks):
    mesh = blocks(tmp_path, "b")
    first = {
        **mesh,
        "fields": {"T": local("a", "v")},
        "bilinear": "T*v*dx",
        "linear": "A*v*dx",
        "output": {"state": "state"},
    }
    (tmp_path / "form").write_text(json.dumps(first))
    if source == "state":
        solve(tmp_path / "form")
    point, value, _ = on_mid((1, 1, 0))
    form = {
        **mesh,
        "given": {"T": {source: str(tmp_path / source)}},
        "fields": {"W": local("b", "w"), "S": local("b", "s"), "U": {"space": "H1", "test": "u"}},
        "bilinear": "(W*w + S*s + U*u)*dx",
        "linear": 0,
        "dirichlet": [
            {"field": "W", "on": ["mid"], "value": "T"},
            {"field": "S", "on": ["mid"], "value": "grad(T)[0]*sign(n[0])"},
            {"field": "U", "on": ["base"], "value": "T"},
        ],
        "functionals": pairs(
            W=("W*ds(mid)", "A*ds(mid)"),
            S=("S*ds(mid)", "-900*ds(mid)"),
            product=("T*W*ds(mid, from=b)", "A^2*ds(mid)"),
            slope=("dot(grad(T), n)*W*ds(mid)", "dot(grad(A), n)*A*ds(mid)"),
        ),
        "probes": {"rim": {"at": point, "value": "[T, W, U]"}},
    }
    report = solve(form, ranks=ranks)
    assert_pairs_agree(report)
    assert report["probes"]["rim"] == pytest.approx([value] * 3, rel=1e-8)


@pytest.mark.parametrize(
    ("integral", "fragment"),
    [
        ("dot(grad(Ta) - grad(Tb), n)*ds(mid)", "a separate integral for each side"),
        ("(grad(Ta)[0] < 0)*grad(Tb)[0]*ds(mid)", "a separate integral for each side"),
        ("k*dot(grad(Tb), n)*ds(mid, from=a)", 'let from= name the volume of "Tb"'),
    ],
)
def test_what_no_one_cell_can_form_is_refused(tmp_path, integral, fragment):
    changes = {"functionals.f": integral, "coefficients.k": {"a": 1, "b": 2}}
    form = contact(blocks(tmp_path, "a"))
    assert_fails(riesz("check", form, changes=changes), 2, "functionals.f", fragment)


def test_a_term_where_its_field_does_not_live_gets_a_warning(tmp_path):
    form = contact(blocks(tmp_path, "a"))
    form["bilinear"] += " + Ta*vb*dx"
    form["linear"] += " + 5*vb*ds(left)"
    form["dirichlet"].append({"field": "Ta", "on": ["right"], "value": 1})
    volume, surface, condition = solve(form)["warnings"]
    assert 'over the mesh is zero, because "Ta" and "Tb" do not meet there' in volume
    assert 'over "left" is zero, because "Tb" does not live there' in surface
    assert 'dirichlet[1] sets no value on "right"' in condition


@pytest.mark.parametrize("volume", ["ball", "air"])
def test_a_probe_on_a_curved_interface_finds_its_field(volume):
    """The points lie on the true sphere, which the mesh only approximates."""
    directions = [(1, 2, 3), (5, 1, 1), (2, 7, 4), (3, 3, 1)]
    points = [[x / math.hypot(*d) for x in d] for d in directions]
    form = {
        "mesh": {"file": str(ROOT / "tests/cases/sphere.msh")},
        "degree": 1,
        "fields": {"T": local(volume, "v")},
        "bilinear": "T*v*dx",
        "linear": "7*v*dx",
        "probes": {str(at): {"at": at, "value": "T"} for at in points},
    }
    assert list(solve(form)["probes"].values()) == pytest.approx([7] * len(points), rel=1e-6)


def test_many_terms_and_fields_in_l2_keep_their_sides(mesh):
    """Over eight terms on surfaces are merged into tables."""
    many = " + ".join(f"{i}*dot(grad({{0}}), n)*ds(mid)" for i in range(1, 10))
    form = {
        **mesh,
        "fields": {"T": local("b", "v"), "p": local("a", "q", "L2")},
        "degree": 4,
        "bilinear": "(T*v + p*q)*dx",
        "linear": "(B*v + 7*q)*dx",
        "functionals": pairs(
            many=(many.format("T"), many.format("B")),
            mixed=("p*T*n[0]*ds(mid)", "7*B*n[0]*ds(mid)"),
        ),
    }
    assert_pairs_agree(solve(form))


def test_a_contact_on_a_periodic_side():
    """Heat leaves b through two contacts of 0.02 m each, one of them across the period."""
    form = {
        "mesh": {
            "file": str(ROOT / "tests/cases/two-blocks.msh"),
            "periodic": [{"from": "xmin", "to": "xmax"}],
        },
        "degree": 2,
        "fields": {"Ta": local("a", "va"), "Tb": local("b", "vb")},
        "bilinear": "(inner(grad(Ta), grad(va)) + Ta*va + inner(grad(Tb), grad(vb)))*dx"
        " + 5*(Ta - Tb)*(va - vb)*ds(mid, xmin)",
        "linear": "1000*vb*dx",
        "functionals": {"jump": "(Tb - Ta)*ds(xmin)"},
    }
    assert solve(form)["functionals"]["jump"] == pytest.approx(1000 * 0.05 * 0.02 / 2 / 5, rel=1e-6)
    across = {"functionals.jump": "grad(Tb)[0]*ds(xmin)"}
    assert_fails(riesz("check", form, changes=across), 2, "name the opposite side")
