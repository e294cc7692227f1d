"""The key `accuracy`, its estimates, and the output field error_indicator."""

import csv
import json
import math
import sys

import meshio
import numpy as np
import pytest
from running import (
    FORMS,
    IS_SANITIZED,
    PROGRAM,
    ROOT,
    assert_fails,
    import_riesz,
    riesz,
    run,
    solve,
)

sys.path.insert(0, str(ROOT / "benchmarks"))

from known_answers import square_middle, square_total  # noqa: E402

# The square's torsion function, whose corners make it converge as a power of the degree.
SQUARE = {
    "mesh": {"box": {"cells": [2, 2]}},
    "fields": {"u": {"space": "H1", "test": "v"}},
    "bilinear": "inner(grad(u), grad(v))*dx",
    "linear": "v*dx",
    "dirichlet": [{"on": "boundary"}],
    "functionals": {"total": "u*dx"},
    "accuracy": {"rtol": 1e-4},
}

# The square [-1, 1]^2 less the quadrant x > 0 > y, in three cells.
L_MESH = """$MeshFormat
2.2 0 8
$EndMeshFormat
$Nodes
8
1 -1 -1 0
2 0 -1 0
3 -1 0 0
4 0 0 0
5 1 0 0
6 -1 1 0
7 0 1 0
8 1 1 0
$EndNodes
$Elements
3
1 3 2 1 1 1 2 4 3
2 3 2 1 1 3 4 7 6
3 3 2 1 1 4 5 8 7
$EndElements
"""


@pytest.fixture
def corner(tmp_path):
    """u = r^(2/3) cos(2a/3), where a is the angle from the L-shape's line of symmetry."""
    (tmp_path / "l.msh").write_text(L_MESH)
    return SQUARE | {
        "mesh": {"file": str(tmp_path / "l.msh")},
        "linear": 0,
        "dirichlet": [
            {"on": "boundary", "value": "(x^2 + y^2)^(1/3)*cos(2/3*atan2(-x - y, y - x))"}
        ],
        "functionals": {},
        "probes": {"near": {"at": [-0.1, 0.1], "value": "u"}},
    }


def assert_estimated(report, kind, name, exact):
    value, estimate = report[kind][name], report["estimates"][kind][name]
    assert max(abs(value - exact), estimate) <= report["accuracy"]["rtol"] * abs(exact)
    assert abs(value - exact) <= 3 * estimate  # which is a likely error, and no bound


def missed(form, *fragments):
    done = riesz("solve", form, "--json")
    assert_fails(done, 1, *fragments)
    report = json.loads(done.stdout)
    assert not report["converged"]
    assert not report["accuracy"]["met"]
    return report


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_corner_gets_layers_and_the_chosen_settings_repeat_the_answer(corner, ranks):
    report = solve(corner, ranks=ranks)
    assert_estimated(report, "probes", "near", 0.02 ** (1 / 3))
    chosen = report["accuracy"]
    assert chosen["layers"] >= 3
    again = solve(corner, changes={"accuracy": None, **chosen["set"]})
    assert again["dofs"] == report["dofs"]
    assert again["probes"]["near"] == pytest.approx(report["probes"]["near"], rel=1e-5)


def test_a_change_that_is_zero_by_parity_does_not_end_the_search():
    report = solve(SQUARE, changes={"mesh.box.cells": [1, 1]})
    first, second = (stage["functionals"]["total"] for stage in report["accuracy"]["stages"][:2])
    assert first == pytest.approx(second, rel=1e-6)
    assert_estimated(report, "functionals", "total", square_total())


@pytest.mark.parametrize(("space", "d"), [("Hcurl", "curl"), ("Hdiv", "div")])
def test_a_solution_is_carried_to_a_mesh_with_more_layers(corner, space, d):
    form = corner | {
        "fields": {"u": {"space": space, "test": "v"}},
        "bilinear": f"({d}(u)*{d}(v) + inner(u, v))*dx",
        "linear": "inner([1, x], v)*dx",
        "dirichlet": [{"on": "boundary"}],
        "probes": {},
        "functionals": {"size": "inner(u, u)*dx"},
        "solver": {"strategy": "multigrid", "rtol": 1e-8},
        "accuracy": {"rtol": 1e-4},
    }
    report = solve(form)
    before, last = report["accuracy"]["stages"][-2:]
    assert last["cells"] > before["cells"]
    cold = solve(form, changes={"accuracy": None, **report["accuracy"]["set"]})
    assert last["iterations"] < cold["iterations"]


def test_a_skin_is_found_and_a_complex_result_meets_the_goal():
    skin = {
        "bilinear": "(inner(grad(u), grad(v)) + 2e6j*inner(u, v))*dx",
        "linear": 0,
        "dirichlet": [{"on": ["xmin"], "value": 1}],
        "accuracy": {"rtol": 1e-6},
    }
    report = solve(SQUARE | skin)
    total = complex(*report["functionals"]["total"].values())
    assert abs(total - 1 / (1000 + 1000j)) <= report["estimates"]["functionals"]["total"] <= 1e-9
    assert list(report["accuracy"]["set"]["mesh.grade"]["toward"]) == ["xmin"]


def test_each_newton_solve_starts_from_the_last():
    form = {key: SQUARE[key] for key in ("mesh", "fields", "dirichlet")} | {
        "residual": "((1 + u)*inner(grad(u), grad(v)) - 10*v)*dx",
        "probes": {"middle": {"at": [0.5, 0.5], "value": "u"}},
        "accuracy": {"rtol": 1e-3},
    }
    report = solve(form)
    assert_estimated(report, "probes", "middle", math.sqrt(1 + 20 * square_middle()) - 1)
    cold = solve(form, changes={"accuracy": None, **report["accuracy"]["set"]})
    assert report["newton_iterations"] < cold["newton_iterations"] - 1


def test_the_error_of_a_given_form_counts(tmp_path):
    (tmp_path / "first.json").write_text(json.dumps(SQUARE | {"degree": 1}))
    second = SQUARE | {
        "given": {"w": {"form": str(tmp_path / "first.json"), "field": "u"}},
        "functionals": {"total": "w*dx"},
    }
    assert_estimated(solve(second), "functionals", "total", square_total())
    alone = solve(second, changes={"accuracy": None, "degree": 2})
    assert "no effect in a given form" in alone["warnings"][0]


def test_each_point_of_a_sweep_has_its_own_search(tmp_path):
    table = tmp_path / "table.csv"
    sweep = {"sweep": {"accuracy.rtol": [1e-2, 1e-5]}, "output": {"table": str(table)}}
    loose, tight = solve(SQUARE | sweep)["rows"]
    for row in loose, tight:
        assert_estimated(row, "functionals", "total", square_total())
    assert loose["degree"] < tight["degree"]
    last = list(csv.DictReader(table.read_text().splitlines()))[-1]
    assert float(last["estimates_functionals_total"]) == tight["estimates"]["functionals"]["total"]


@pytest.mark.slow
def test_modes_start_from_a_mesh_that_is_too_coarse_for_them():
    modes = {
        "linear": None,
        "mesh.box.cells": [1, 1],
        "eigenproblem": {"mass": "u*v*dx", "count": 3},
    }
    report = solve(SQUARE, changes=modes)
    errors = np.abs(np.array(report["eigenvalues"]) - np.array([2, 5, 5]) * math.pi**2)
    assert np.all(errors <= report["estimates"]["eigenvalues"])
    assert max(report["estimates"]["eigenvalues"]) <= 1e-4 * 5 * math.pi**2


def test_a_result_that_is_zero_by_symmetry_is_accepted_with_a_warning():
    skewed = {"mesh.box.map": ["x + 0.2*x*(1 - x)", "y"], "functionals.moment": "(x - 0.5)*u*dx"}
    report = solve(SQUARE, changes=skewed)
    assert (
        abs(report["functionals"]["moment"]) <= report["estimates"]["functionals"]["moment"] < 1e-6
    )
    assert '"moment" cannot be told from zero' in report["warnings"][0]


def test_a_small_result_is_not_taken_for_zero():
    report = solve(SQUARE, changes={"functionals": {"moment": "(x - 0.5 + 1e-7)*u*dx"}})
    assert_estimated(report, "functionals", "moment", 1e-7 * square_total())


def test_a_field_at_a_reentrant_corner_is_named_and_the_rest_is_reported(corner):
    corner["probes"]["peak"] = {"at": [0, 0], "value": "grad(u)"}
    report = missed(corner | {"accuracy": {"rtol": 1e-2}}, '"peak" does not converge')
    assert_estimated(report, "probes", "near", 0.02 ** (1 / 3))


def test_a_search_that_runs_out_of_time_writes_its_best_answer(tmp_path):
    hurried = {
        "accuracy": {"rtol": 1e-9, "max_seconds": 1e-9},
        "output": {"file": str(tmp_path / "u.vtu")},
    }
    report = missed(SQUARE | hurried, "max_seconds")
    assert report["functionals"]["total"] == pytest.approx(square_total(), rel=1e-2)
    assert report["estimates"]["functionals"]["total"] is None
    assert (tmp_path / "u.vtu").exists()


@pytest.mark.slow
def test_the_program_prints_each_stage_and_the_server_reports_them():
    printed = riesz("solve", SQUARE).stdout
    report = json.loads(run([PROGRAM, "serve"], input=json.dumps({"form": SQUARE})).stdout)
    for number, stage in enumerate(report["accuracy"]["stages"], 1):
        assert f"stage {number}: degree {stage['degree']}" in printed
    assert f"--set degree={report['degree']}" in printed


@pytest.mark.skipif(IS_SANITIZED, reason="Python cannot load a sanitized library")
def test_python_evaluates_the_last_stage():
    with import_riesz().Problem(SQUARE) as problem:
        problem.set("probes.middle", {"at": [0.5, 0.5], "value": "u"})
        middle = problem.solve()["probes"]["middle"]
        assert problem.evaluate("u", [[0.5, 0.5]])[0] == pytest.approx(middle, rel=1e-12)


@pytest.mark.parametrize(
    ("command", "changes", "fragment"),
    [
        ("check", {"accuracy.of": ["totl"]}, 'Did you mean "total"'),
        ("check", {"functionals": None}, "no result to make accurate"),
        ("check", {"time": {"end": 1, "step": 1}}, 'cannot be combined with "time"'),
        ("check", {"quadrature.points": 4}, "quadrature.points"),
        ("check", {"linear": "previous(u)*v*dx"}, "cannot read previous()"),
        ("bench", {}, '"accuracy"'),
    ],
)
def test_what_cannot_be_searched_is_refused(command, changes, fragment):
    assert_fails(riesz(command, SQUARE, changes=changes), 2, fragment)


def test_the_indicator_is_the_share_of_the_highest_terms(tmp_path):
    """The gradient of x^3 on [-1, 1] is 1 + 2 P_2, and the field is linear beyond x = 1."""
    path = tmp_path / "u.vtu"
    form = SQUARE | {
        "mesh": {"box": {"cells": [2, 1], "lower": [-1, 0], "upper": [3, 3]}},
        "degree": 3,
        "bilinear": "u*v*dx",
        "linear": "conditional(x < 1, x^3, 1)*v*dx",
        "dirichlet": [],
        "accuracy": None,
        "output": {"file": str(path), "fields": {"where": "error_indicator", "u": "u"}},
    }
    solve(form)
    grid = meshio.read(path)
    weight = (4 / 5) ** 2  # of the values, from the mesh's diameter
    tail, whole = 4 / 5 + weight * 4 / 175, 9 / 5 + weight * (1 / 7 + 1)
    assert sorted(grid.cell_data["where"][0].ravel()) == pytest.approx(
        [0, math.sqrt(tail / whole)], abs=1e-6
    )
    assert grid.point_data["u"].max() == pytest.approx(1)


@pytest.mark.slow
def test_each_mode_has_its_indicator(tmp_path):
    output = {"file": str(tmp_path / "E.vtu"), "fields": {"where": "error_indicator"}}
    solve(FORMS / "l-shape.json", changes={"degree": 3, "eigenproblem.count": 2, "output": output})
    assert {"where_1", "where_2"} <= set(meshio.read(tmp_path / "E.vtu").cell_data)
