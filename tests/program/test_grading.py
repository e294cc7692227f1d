"""The key mesh.grade: what it finds, what it gains, and how it pairs with the other keys."""

import json
import math

import pytest
from running import FORMS, assert_fails, riesz, solve
from test_meshes import gmsh

POISSON = {
    "degree": 1,
    "fields": {"u": {"space": "H1", "test": "v"}},
    "bilinear": "inner(grad(u), grad(v))*dx",
    "linear": "v*dx",
    "dirichlet": [{"on": "boundary"}],
}
SOLID = {
    **POISSON,
    "fields": {"u": {"space": "H1", "test": "v", "components": 2}},
    "bilinear": "(inner(sym(grad(u)), sym(grad(v))) + div(u)*div(v))*dx",
    "linear": "v[1]*ds(ymax)",
}
ONE_WALL = {"dirichlet": [{"on": ["xmin"]}]}
SQUARE = {"box": {"cells": [2, 2]}}
OCC = 'SetFactory("OpenCASCADE"); Mesh.MeshSizeMin = 1; Mesh.MeshSizeMax = 1;\n'
CUT = "BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}\n"
L_SHAPE = OCC + "Rectangle(1) = {-1, -1, 0, 2, 2}; Rectangle(2) = {0, -1, 0, 1, 1};" + CUT
CHECKERS = "conditional((x - 0.5)*(y - 0.5) > 0, 4, 1)"
CURRENT = {
    **POISSON,
    "degree": 5,
    "bilinear": f"{CHECKERS}*inner(grad(u), grad(v))*dx",
    "linear": 0,
    "dirichlet": [{"on": ["xmin"]}, {"on": ["xmax"], "value": 1}],
    "functionals": {"power": f"{CHECKERS}*inner(grad(u), grad(u))*dx"},
}


def graded(form, mesh, **grade):
    source = mesh if isinstance(mesh, dict) else {"file": str(mesh)}
    return {**form, "mesh": {**source, "grade": grade}}


def wrapped(form, mesh):
    """How many vertices or cell edges get layers, by cause."""
    done = riesz("check", graded(form, mesh, layers=1), "--json")
    assert done.returncode == 0, done.stderr
    return {
        choice["choice"].removeprefix("grading at "): int(choice["reason"].split()[0])
        for choice in json.loads(done.stdout)["plan"]
        if choice["choice"].startswith("grading at") and choice["value"] != "no layers"
    }


@pytest.mark.parametrize(
    ("form", "found"),
    [
        (POISSON, {}),
        ({**SOLID, **ONE_WALL}, {"changes of boundary condition": 2}),
        (
            {**SOLID, "dirichlet": [{"on": [a + "min"], "component": "xy".index(a)} for a in "xy"]},
            {},
        ),
        (
            {**POISSON, "dirichlet": [{"on": "boundary"}, {"on": ["ymax"], "value": 1}]},
            {"jumps in boundary data": 2},
        ),
        ({**POISSON, "dirichlet": [{"on": "boundary"}, {"on": ["ymax"], "value": "x - x^2"}]}, {}),
        ({**POISSON, **ONE_WALL, "linear": "v*ds(ymax)"}, {"jumps in boundary data": 1}),
        ({**POISSON, **ONE_WALL, "linear": "x*v*ds(ymax)"}, {}),
        ({**SOLID, "linear": "v[0]*ds(ymax)", "dirichlet": None}, {"jumps in boundary data": 2}),
        (CURRENT, {"corners of materials": 1}),
        ({**POISSON, "bilinear": "conditional(x < 0.5, 9, 1)*inner(grad(u), grad(v))*dx"}, {}),
        ({**POISSON, "bilinear": "(x - 0.5)^2*CellDiameter*inner(grad(u), grad(v))*dx"}, {}),
    ],
)
def test_the_form_decides_what_is_singular(form, found):
    assert wrapped(form, SQUARE) == found


def test_facets_of_a_round_hole_are_no_corners_but_a_shallow_bend_is(tmp_path):
    plate = """Point(1) = {-3, -3, 0}; Point(2) = {0, -2.5, 0}; Point(3) = {3, -3, 0};
        Point(4) = {3, 3, 0}; Point(5) = {-3, 3, 0};
        For i In {1:5}
          Line(i) = {i, i % 5 + 1};
        EndFor
        Curve Loop(1) = {1:5}; Plane Surface(1) = {1}; Disk(2) = {0, 0, 0, 0.5};"""
    assert wrapped(POISSON, gmsh(tmp_path, OCC + plate + CUT, dim=2)) == {"re-entrant corners": 1}


def test_a_strip_on_an_interface_has_two_ends(tmp_path):
    strip = """Rectangle(1) = {-2, -1, 0, 4, 1}; Rectangle(2) = {-2, 0, 0, 4, 1};
        Point(20) = {-1, 0, 0}; Point(21) = {1, 0, 0}; Line(20) = {20, 21};
        BooleanFragments{Surface{1, 2}; Delete;}{Curve{20}; Delete;}
        Physical Surface("below") = {1}; Physical Surface("above") = {2};
        Physical Curve("strip") = Curve In BoundingBox{-1.1, -0.1, -1, 1.1, 0.1, 1};"""
    form = {
        **POISSON,
        "coefficients": {"eps": {"below": 10, "above": 1}},
        "bilinear": "eps*inner(grad(u), grad(v))*dx",
        "dirichlet": [{"on": ["boundary", "strip"]}],
    }
    assert wrapped(form, gmsh(tmp_path, OCC + strip, dim=2)) == {"ends of sheets": 2}


def test_the_error_falls_exponentially_on_the_l_shape(tmp_path):
    mesh = gmsh(tmp_path, L_SHAPE, dim=2)
    form = {**POISSON, "linear": None, "eigenproblem": {"mass": "u*v*dx", "count": 1}}
    for layers, bound in (2, 1e-3), (5, 3e-6):
        report = solve(graded({**form, "degree": layers + 1}, mesh, layers=layers))
        assert 0 < report["eigenvalues"][0] / 9.6397238440219 - 1 < bound


def test_a_polar_sector_is_graded_towards_its_axis():
    """The lowest mode of three quarters of a disc is the first zero of J_(2/3), squared."""
    box = {"cells": [1, 3], "upper": [1, 1.5 * math.pi], "degree": 8, "map": "[x*cos(y), x*sin(y)]"}
    form = {**POISSON, "degree": 6, "linear": None, "eigenproblem": {"mass": "u*v*dx", "count": 1}}
    report = solve(graded(form, {"box": box}, layers=6))
    assert report["cells"] == 3 * 7
    assert report["eigenvalues"][0] == pytest.approx(3.3756106526936**2, rel=1e-6)


def test_the_fichera_corner_gains_two_digits():
    form = {**POISSON, "degree": 3, "functionals": {"work": "u*dx", "volume": "1*dx"}}
    form["bilinear"] = "(inner(grad(u), grad(v)) + u*v)*dx"
    report = solve(graded(form, FORMS / "meshes/fichera.msh", layers=2))
    assert report["functionals"]["work"] == pytest.approx(0.366844, rel=1e-4)
    assert report["functionals"]["volume"] == pytest.approx(7, rel=1e-13)


@pytest.mark.parametrize("has_triangles", [False, True])
def test_skins_meet_at_corners(tmp_path, has_triangles):
    """With u = 1 on the sides of the unit square, u dx is 4 d - 16 d^2 / pi, to rounding."""
    depth = 1 / 1000
    form = {
        **POISSON,
        "degree": 7,
        "bilinear": f"({depth}^2*inner(grad(u), grad(v)) + u*v)*dx",
        "linear": 0,
        "dirichlet": [{"on": "boundary", "value": 1}],
        "functionals": {"total": "u*dx"},
    }
    mesh = (
        gmsh(tmp_path, OCC + "Rectangle(1) = {0, 0, 0, 1, 1};", dim=2) if has_triangles else SQUARE
    )
    report = solve(graded(form, mesh, layers=0, skin_layers=4, toward=["boundary"]))
    assert has_triangles or report["cells"] == 10 * 10
    assert report["functionals"]["total"] == pytest.approx(
        4 * depth - 16 * depth**2 / math.pi, rel=1e-6
    )


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_chain_is_graded_for_all_its_forms(tmp_path, ranks):
    """The reader has no singular corner. By Keller's duality the given form's power is 2."""
    (tmp_path / "current.json").write_text(json.dumps({**CURRENT, "mesh": SQUARE}))
    reader = {
        **POISSON,
        "given": {"V": {"form": str(tmp_path / "current.json"), "field": "u"}},
        "functionals": {"power": f"{CHECKERS}*inner(grad(V), grad(V))*dx"},
    }
    form = graded({**reader, "degree": 5}, SQUARE, layers=7)
    assert solve(form, ranks=ranks)["functionals"]["power"] == pytest.approx(2, rel=1e-5)


def test_a_state_brings_its_own_layers(tmp_path):
    state = str(tmp_path / "state.h5")
    saved = solve(graded({**CURRENT, "output": {"state": state}}, SQUARE, layers=3))
    reader = {
        **POISSON,
        "degree": 5,
        "given": {"V": {"state": state, "field": "u"}},
        "functionals": {"power": f"{CHECKERS}*inner(grad(V), grad(V))*dx"},
    }
    again = solve(graded(reader, SQUARE, layers=3))
    assert again["functionals"] == pytest.approx(saved["functionals"], rel=1e-12)
    assert_fails(riesz("check", graded(reader, SQUARE, layers=4)), 2, "saved on another mesh")


def test_pieces_and_their_children_keep_the_row_of_their_cell(tmp_path):
    (tmp_path / "k.csv").write_text("1\n10\n100\n1000\n")
    form = {
        **POISSON,
        "given": {"k": {"cells": str(tmp_path / "k.csv")}},
        "functionals": {"moment": "k*x*dx"},
    }
    report = solve(graded(form, {**SQUARE, "refine": 1}, layers=2, edges="all"))
    assert report["cells"] == 4 * 4 * 5
    assert report["functionals"]["moment"] == pytest.approx((101 + 3 * 1010) / 16, rel=1e-13)


def test_a_corner_on_periodic_sides_is_graded_on_all_of_them():
    """An endless checkerboard conducts as the geometric mean of its two materials."""
    form = {
        **CURRENT,
        "linear": f"-{CHECKERS}*grad(v)[0]*dx",
        "dirichlet": None,
        "functionals": {"mean": f"{CHECKERS}*(1 + grad(u)[0])*dx"},
    }
    report = solve(graded(form, {"box": {"cells": [2, 2], "periodic": ["x", "y"]}}, layers=8))
    assert report["functionals"]["mean"] == pytest.approx(2, rel=1e-5)


@pytest.mark.parametrize(
    ("grade", "fragment"),
    [
        (3, 'mesh.grade: expected an object, such as {"layers": 3}'),
        ({"layers": -1}, "mesh.grade.layers"),
        ({"toward": ["wal"]}, 'no surface "wal"'),
        ({"toward": {"xmin": 99}}, "mesh.grade.toward.xmin"),
        ({"layers": 16}, "ask for fewer layers"),
    ],
)
def test_bad_input_is_refused(grade, fragment):
    far = {"cells": [2, 2], "lower": [1e6, 0], "upper": [1e6 + 1, 1]}
    form = {**SOLID, **ONE_WALL, "mesh": {"box": far, "grade": grade}}
    assert_fails(riesz("check", form), 2, fragment)
