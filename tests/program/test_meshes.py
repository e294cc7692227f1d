"""Meshes as Gmsh saves them, and broken ones."""

import numpy as np
import pytest
from running import ROOT, SMALL, assert_fails, riesz, solve, succeed

# Two blocks of a quarter of a thick ring, with a tagged surface between them.
RING = """
Point(1) = {1, 0, 0};
a[] = Extrude {1, 0, 0} { Point{1}; Layers{2}; };
b[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 2} { Curve{a[1]}; Layers{3}; Recombine; };
c[] = Extrude {0, 0, 0.5} { Surface{b[1]}; Layers{2}; Recombine; };
d[] = Extrude {0, 0, 0.5} { Surface{c[0]}; Layers{2}; Recombine; };
"""
GROUPS = """
Physical Volume("lower", 1) = {c[1]}; Physical Volume("upper", 2) = {d[1]};
Physical Surface("floor", 3) = {b[1]}; Physical Surface("sheet", 4) = {c[0]};
"""
FORM = {
    **SMALL,
    "degree": 3,
    "fields": {"u": {"space": "Hcurl", "test": "v"}},
    "coefficients": {"beta": {"lower": 2, "upper": 1}, "f": "[z, x*y, 1]"},
    "bilinear": "(inner(curl(u), curl(v)) + beta*inner(u, v))*dx",
    "linear": "inner(f, v)*dx",
    "dirichlet": [{"on": ["floor"]}],
    "functionals": {"work": "inner(f, u)*dx", "volume": "1*dx", "floor": "1*ds(floor)"},
    "solver": {"rtol": 1e-10},
}


def gmsh(folder, geometry, *options, dim=3):
    (folder / "mesh.geo").write_text(geometry + "\n")
    succeed(["gmsh", f"-{dim}", "mesh.geo", "-o", "mesh.msh", *options], cwd=folder)
    return folder / "mesh.msh"


def on(mesh, form=FORM, **changes):
    return {**form, "mesh": {"file": str(mesh)}, **changes}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    mesh = gmsh(tmp_path_factory.mktemp("clean"), RING + GROUPS, "-format", "msh22", "-order", "2")
    return mesh.read_text(), solve(on(mesh))["functionals"]


def assert_same(mesh, clean):
    report = solve(on(mesh))
    assert report["functionals"] == pytest.approx(clean[1], rel=1e-9)
    assert report["cells"] == 24 and report["warnings"] == []


EXTRAS = {
    "plain": "",
    "20 nodes": "Mesh.SecondOrderIncomplete = 1;",
    "strays": "Point(999) = {9, 9, 9}; Physical Point(7) = {999, 1}; Physical Curve(8) = {a[1]};",
    "two groups": 'Physical Volume("all", 9) = {c[1], d[1]}; Physical Surface("base", 1) = {b[1]};',
    "huge tags": "Mesh.FirstNodeTag = 1000000000; Mesh.FirstElementTag = 2000000000;",
    "parametric": "Mesh.SaveParametric = 1;",
}


@pytest.mark.parametrize("extra", EXTRAS)
@pytest.mark.parametrize(
    "options", [["msh22"], ["msh22", "-bin"], ["msh41"], ["msh41", "-bin"]], ids=" ".join
)
def test_every_format_gives_the_same_answer(options, extra, clean, tmp_path):
    mesh = gmsh(tmp_path, RING + GROUPS + EXTRAS[extra], "-order", "2", "-format", *options)
    if extra == "20 nodes":  # Gmsh places the other nodes a little differently
        assert solve(on(mesh))["functionals"] == pytest.approx(clean[1], rel=1e-6)
    else:
        assert_same(mesh, clean)


def edit_section(text, name, change):
    """Calls change(rows), where a row is a list of words, and mends the count."""
    head, rest = text.split(f"${name}\n")
    body, tail = rest.split(f"$End{name}")
    rows = change([line.split() for line in body.splitlines()[1:]])
    lines = "".join(" ".join(row) + "\n" for row in rows)
    return f"{head}${name}\n{len(rows)}\n{lines}$End{name}{tail}"


def with_gapped_tags(text):
    def stretch(tag):
        return str(int(tag) * 10**12 + 7)

    text = edit_section(
        text,
        "Nodes",
        lambda rows: [[stretch(r[0]), *r[1:]] for r in reversed(rows)] + [["1", "5", "5", "5"]],
    )
    return edit_section(
        text, "Elements", lambda rows: [r[:5] + [stretch(n) for n in r[5:]] for r in rows]
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: "\ufeff" + text,
        lambda text: text.replace("$Nodes", "$Notes\n$Nodes is next\n$EndNotes\n\n$Nodes", 1)
        + "$Periodic\n0\n$EndPeriodic",
        with_gapped_tags,
        lambda text: text.replace('"floor"', '"floor" remark').replace("\n", "\r"),
    ],
    ids=[
        "CRLF",
        "byte-order mark",
        "extra sections",
        "gapped tags and an unused node",
        "CR and a remark",
    ],
)
def test_so_does_an_edited_file(change, clean, tmp_path):
    (tmp_path / "mesh.msh").write_bytes(change(clean[0]).encode())
    assert_same(tmp_path / "mesh.msh", clean)


def test_so_do_mirrored_cells(clean, tmp_path):
    mirrored = edit_section(
        clean[0], "Nodes", lambda rows: [[*r[:3], str(-float(r[3]))] for r in rows]
    )
    (tmp_path / "mesh.msh").write_text(mirrored)
    report = solve(on(tmp_path / "mesh.msh"), changes={"coefficients.f": "[-z, x*y, -1]"})
    assert report["functionals"] == pytest.approx(clean[1], rel=1e-9)


def interpolated_ring_volume(order):
    """With each of the three arcs replaced by its polynomial interpolant."""
    angles = np.linspace(0, np.pi / 6, order + 1)
    x, y = (np.polynomial.Polynomial.fit(angles, f(angles), order) for f in (np.cos, np.sin))
    sector = (x * y.deriv() - y * x.deriv()).integ()
    return 3 * (2**2 - 1**2) * (sector(angles[-1]) - sector(0)) / 2


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("incomplete", [0, 1])
def test_curved_cells_and_their_children_have_the_right_volume(order, incomplete, tmp_path):
    mesh = gmsh(
        tmp_path, RING + f"Mesh.SecondOrderIncomplete = {incomplete};", "-order", str(order)
    )
    report = solve(on(mesh, SMALL, functionals={"volume": "1*dx"}), changes={"mesh.refine": 1})
    assert report["functionals"]["volume"] == pytest.approx(
        interpolated_ring_volume(order), rel=1e-9
    )


def test_an_interior_surface_takes_data_but_is_no_boundary(tmp_path):
    mesh = gmsh(tmp_path, RING + GROUPS)
    form = on(
        mesh,
        SMALL,
        linear="0*v*dx",
        bilinear="inner(grad(u), grad(v))*dx",
        probes={"u": {"at": [1, 1, 0.5], "value": "u"}},
    )
    held = solve({**form, "dirichlet": [{"on": ["sheet"], "value": 2}, {"on": ["floor"]}]})
    assert held["functionals"]["total"] == pytest.approx(1.5 * 2.25)
    outside = solve({**form, "dirichlet": [{"on": "boundary", "value": "(z - 0.5)^2"}]})
    assert outside["probes"]["u"] > 0.01


def test_overlapping_regions_may_not_disagree(tmp_path):
    mesh = gmsh(tmp_path, RING + GROUPS + EXTRAS["two groups"])
    assert_fails(riesz("check", on(mesh), changes={"coefficients.beta.all": 5}), 2, "share cells")


def test_blocks_that_touch_get_a_warning(tmp_path):
    apart = (
        "Geometry.AutoCoherence = 0;"
        + RING
        + RING.replace("Point(1) = {1, 0, 0}", "Point(500) = {1, 0, 1}").replace(
            "Point{1}", "Point{500}"
        )
    )
    done = riesz("check", on(gmsh(tmp_path, apart), SMALL))
    assert (
        done.returncode == 0
        and "warning" in done.stderr
        and "touch without sharing nodes" in done.stderr
    )


BOX = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Mesh.MeshSizeMin = 2;'


@pytest.mark.parametrize(
    "geometry, fragments",
    [
        (BOX + "Recombine Surface{1};", ["pyramid", "RecombineAll = 0"]),
        (RING + "Physical Surface(1) = {b[1], d[0]};", ["is a Physical Volume missing?"]),
    ],
    ids=["pyramids", "surfaces only"],
)
def test_other_kinds_of_mesh_are_refused(geometry, fragments, tmp_path):
    assert_fails(
        riesz("solve", on(gmsh(tmp_path, geometry), SMALL), ranks=2), 2, "mesh.msh", *fragments
    )


TWO_CELLS = (ROOT / "tests/fuzz/corpus/gmsh/ascii-22.msh").read_text()


def with_third_cell(text):
    cell = text.split("$EndElements")[0].splitlines()[-1].split()
    nodes = {
        row.split()[0]: row.split()[1:]
        for row in text.split("$Nodes\n")[1].split("$End")[0].splitlines()[1:]
    }
    far = [n for n in cell[5:] if float(nodes[n][0]) == 1]
    text = edit_section(
        text, "Nodes", lambda rows: rows + [["10" + n, "2", *nodes[n][1:]] for n in far]
    )
    return edit_section(
        text,
        "Elements",
        lambda rows: rows + [["77", *cell[1:5], *("10" + n if n in far else n for n in cell[5:])]],
    )


@pytest.mark.parametrize(
    "text, fragments",
    [
        (TWO_CELLS.replace("\n1 0 0 0\n", "\n1 0.9 0.9 0.9\n"), ["element 3", "tangled"]),
        (
            edit_section(TWO_CELLS, "Nodes", lambda rows: [[*r[:3], "0"] for r in rows]),
            ["element 3", "flat"],
        ),
        (with_third_cell(TWO_CELLS), ["shared by three cells", "77"]),
        (
            edit_section(TWO_CELLS, "Nodes", lambda rows: rows[1:]),
            ["mesh.msh:", "uses node 1, which is missing"],
        ),
        (TWO_CELLS[:-40], ["mesh.msh:", "truncated"]),
        (TWO_CELLS.replace("\n1 0 0 0\n", "\n1 nan 0 0\n"), ["not finite"]),
        ("solid part\n", ["not a Gmsh mesh"]),
    ],
    ids=["tangled", "flat", "three cells", "missing node", "truncated", "NaN", "not Gmsh"],
)
def test_a_broken_mesh_is_refused(text, fragments, tmp_path):
    (tmp_path / "mesh.msh").write_text(text)
    assert_fails(riesz("solve", on(tmp_path / "mesh.msh", SMALL)), 2, *fragments)
