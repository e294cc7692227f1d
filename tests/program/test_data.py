"""Given fields: from a table of cells, from a state file, and from another form."""

import json
import shutil

import pytest
from running import ROOT, assert_fails, riesz, solve

SKEWED = {"box": {"cells": [3, 2, 2], "map": "[x + 0.2*y, y - 0.1*z, z + 0.3*x]"}, "refine": 1}

# Projections of polynomials that lie in the spaces at degree 3.
SCALAR, VECTOR, FLUX = "x^3 - y*z + 1j*x*y", "[y^2, 1j*x*z, x - z^2]", "[x*y, 2j*z^2]"
PROJECTION = {
    "mesh": SKEWED,
    "degree": 3,
    "fields": {
        "u": {"space": "H1", "test": "v"},
        "E": {"space": "Hcurl", "test": "F"},
        "p": {"space": "L2", "components": 2, "test": "q"},
    },
    "coefficients": {"a": SCALAR, "b": VECTOR, "c": FLUX},
    "bilinear": "(inner(u, v) + inner(E, F) + inner(p, q))*dx",
    "linear": "(inner(a, v) + inner(b, F) + inner(c, q))*dx",
    "solver": {"rtol": 1e-12},
}

TWO_TETRAHEDRA = """$MeshFormat
2.2 0 8
$EndMeshFormat
$Nodes
5
1 0 0 0
2 1 0 0
3 0 1 0
4 0 0 1
5 0 0 -2
$EndNodes
$Elements
3
4 2 2 1 1 1 2 4
9 4 2 1 1 1 2 3 4
7 4 2 1 1 1 3 2 5
$EndElements
"""


def write(path, content):
    path.write_text(content if isinstance(content, str) else json.dumps(content))
    return str(path)


def diffusion(mesh, given, **more):
    return {
        "mesh": mesh,
        "degree": 2,
        "fields": {"u": {"space": "H1", "test": "v"}},
        "given": given,
        "bilinear": "(k*inner(grad(u), grad(v)) + u*v)*dx",
        "linear": "v*dx",
        **more,
    }


def test_layers_from_a_table_conduct_in_series(tmp_path):
    layers = [1e-12, 3e-9, 2e-15, 5e-13]
    rows = [f"{n};{k:.1e};{n}".replace(".", ",") for n, k in enumerate(layers * 6)]
    table = write(tmp_path / "k.csv", "\r\n".join(["cell;k;mark", *rows]))
    form = diffusion(
        {"box": {"cells": [4, 3, 2], "upper": [400, 3, 2]}, "refine": 1},
        {"k": {"cells": table}, "number": {"cells": table, "field": "mark"}},
        bilinear="k*inner(grad(u), grad(v))*dx",
        linear="1e-15*v*ds(xmax)",
        dirichlet=[{"on": ["xmin"]}],
        functionals={"head": "u/6*ds(xmax)"},
        probes={"cell": {"at": [250, 1.5, 1.5], "value": "number"}},
    )
    report = solve(form, ranks=2)
    assert report["functionals"]["head"] == pytest.approx(sum(1e-13 / k for k in layers), rel=1e-7)
    assert report["probes"]["cell"] == pytest.approx(2 + 4 * 1 + 12 * 1)
    assert_fails(
        riesz("check", form, changes={"mesh.box.cells": [4, 3, 3]}), 2, "24 rows", "36 cells"
    )


def test_a_row_serves_all_the_pieces_of_a_tetrahedron(tmp_path):
    form = diffusion(
        {"file": write(tmp_path / "two.msh", TWO_TETRAHEDRA)},
        {"k": {"cells": write(tmp_path / "k.csv", "6,1,0,0,6,0,0,0,6\n30,0,0,2,30,0,0,0,30\n")}},
        bilinear="(inner(k*grad(u), grad(v)) + u*v)*dx",
        functionals={"xx": "k[0, 0]*dx", "xy": "k[0, 1]*dx", "yx": "k[1, 0]*dx"},
    )
    assert solve(form)["functionals"] == pytest.approx({"xx": 11, "xy": 1 / 6, "yx": 2 / 3})


def test_check_judges_symmetry_without_the_values(tmp_path):
    form = diffusion(
        {"box": {"cells": [2, 1]}}, {"k": {"cells": write(tmp_path / "k.csv", "1\n2\n")}}
    )
    for more, is_symmetric in (("", True), (" + k*grad(u)[0]*v*dx", False)):
        done = riesz("check", form, "--json", changes={"bilinear": form["bilinear"] + more})
        assert json.loads(done.stdout)["symmetric"] is is_symmetric


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("state") / "saved.h5"
    solve({**PROJECTION, "output": {"state": str(path)}}, ranks=2)
    return path


def reader(path, mesh=SKEWED, degree=4):
    """Its solution is the real part of the saved u, which it also takes as its boundary values."""
    names = {"u0": "u", "E": "E", "p": "p"}
    misses = ["u0 - a", "grad(u0 - a)", "E - b", "curl(E - b)", "p - c", "u - real(a)"]
    return diffusion(
        mesh,
        {name: {"state": str(path), "field": field} for name, field in names.items()},
        degree=degree,
        coefficients=PROJECTION["coefficients"],
        bilinear="(1 + abs(u0)^2)*u*v*dx",
        linear="(1 + abs(u0)^2)*real(u0)*v*dx",
        dirichlet=[{"on": "boundary", "value": "real(u0)"}],
        functionals={f"miss{n}": f"real(inner({e}, {e}))*dx" for n, e in enumerate(misses)},
        solver={"rtol": 1e-12},
    )


@pytest.mark.parametrize(("ranks", "degree"), [(1, 5), (3, 4)])
def test_a_state_is_read_on_other_ranks_at_another_degree(saved, ranks, degree):
    report = solve(reader(saved, degree=degree), ranks=ranks, env={"RIESZ_SIMD": "plain"})
    assert max(report["functionals"].values()) < 1e-17


def test_a_state_of_the_first_version_is_still_read():
    """The file holds PROJECTION's solution on this mesh."""
    mesh = {"box": {**SKEWED["box"], "cells": [2, 1, 1]}}
    report = solve(reader(ROOT / "tests/data/state-1.h5", mesh))
    assert max(report["functionals"].values()) < 1e-17


def test_a_state_of_something_else_is_refused(saved, tmp_path):
    def check(path=saved, ranks=1, **changes):
        return riesz("solve", reader(path), changes=changes, ranks=ranks)

    assert_fails(check(**{"mesh.refine": 0}), 2, "another mesh, with 96 cells")
    assert_fails(check(ranks=2, **{"mesh.box.upper": [1, 1, 1.001]}), 2, "another mesh: the cell")
    assert_fails(check(**{"given.E.field": "H"}), 2, 'no field "H"')
    whole = saved.read_bytes()
    copy = tmp_path / "copy.h5"
    copy.write_bytes(whole[: len(whole) // 2])
    assert_fails(check(copy), 2, "not a whole HDF5 file")
    middle = len(whole) // 2
    copy.write_bytes(whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :])
    assert_fails(check(copy), 2, "damaged")


def test_a_run_goes_on_from_its_state(tmp_path):
    path = str(tmp_path / "half.h5")
    form = {
        "mesh": {"box": {"cells": [2, 2]}},
        "degree": 4,
        "fields": {"u": {"space": "H1", "test": "v"}},
        "residual": "(Dt(u)*v + (1 + u^2)*inner(grad(u), grad(v))/9 - t*x*v)*dx",
        "dirichlet": [{"on": ["xmin"], "value": "sin(t)*y"}],
        "time": {"end": 1, "step": 0.25},
        "functionals": {"heat": "u*dx"},
        "solver": {"rtol": 1e-11},
    }
    whole = solve(form)
    solve(form, changes={"time.end": 0.5, "output.state": path})
    restart = {"given.u0": {"state": path, "field": "u"}, "initial.u": "u0", "time.start": 0.5}
    restart |= {"output.state": path, "functionals.start": "u0*dx"}
    rest = solve(form, changes=restart, ranks=2)["functionals"]
    assert rest["start"] == pytest.approx(whole["rows"][1]["functionals"]["heat"], rel=1e-10)
    # A run's first step has a scheme of its own, so the two differ by a part of one step's error.
    assert rest["heat"] == pytest.approx(whole["functionals"]["heat"], rel=3e-5)
    assert [file.name for file in tmp_path.iterdir()] == ["half.h5"]


def test_a_failed_run_leaves_the_old_state(saved, tmp_path):
    copy = shutil.copy(saved, tmp_path / "copy.h5")
    form = {**reader(copy, degree=2), "output": {"state": str(copy)}}
    done = riesz("solve", form, changes={"linear": "sqrt(-1 - abs(u0))*v*dx"})
    assert_fails(done, 2, "linear", "not finite")
    assert copy.read_bytes() == saved.read_bytes()
    unfinished = {"solver.strategy": "multigrid", "solver.max_iterations": 1}
    assert riesz("solve", form, changes=unfinished).returncode == 1
    assert copy.read_bytes() == saved.read_bytes()
    solve(form)
    assert copy.read_bytes() != saved.read_bytes()


def test_a_state_that_h5py_wrote_is_read():
    """The file has u = x + 2y on the unit square. Its texts are in UTF-8, of variable length."""
    given = {"k": {"state": str(ROOT / "tests/data/state-h5py.h5"), "field": "u"}}
    form = diffusion({"box": {"cells": [1, 1]}}, given, functionals={"miss": "(k - x - 2*y)^2*dx"})
    assert solve(form)["functionals"]["miss"] < 1e-28


def test_instances_with_equal_labels_have_rows_and_names_of_their_own(tmp_path):
    mesh = {"file": str(ROOT / "tests/fuzz/corpus/abaqus/short-words.inp")}
    form = diffusion(
        mesh,
        {"k": {"cells": write(tmp_path / "k.csv", "1\n5\n")}},
        coefficients={"c": {"v1.range": 1, "default": 0}},
        functionals={"total": "k*c*dx"},
        sweep={"coefficients.c.v1.range": [1]},
    )
    changes = {"coefficients.c.v1.0.set.1": 100, "sweep.coefficients.c.v1.range": [2, 3]}
    rows = solve(form, changes=changes)["rows"]
    assert [row["functionals"]["total"] for row in rows] == pytest.approx([110, 115])


def test_a_chain_of_forms_keeps_to_one_mesh_and_ends(tmp_path):
    first = write(tmp_path / "first.json", {**PROJECTION, "mesh": {"box": {"cells": [2, 1, 1]}}})
    form = reader("", mesh={"box": {"cells": [2, 1, 1]}})
    form["given"] = {
        name: {"form": first, "field": g["field"]} for name, g in form["given"].items()
    }
    assert max(solve(form, ranks=2)["functionals"].values()) < 1e-17
    assert_fails(riesz("solve", form, changes={"mesh.box.cells": [1, 2, 1]}), 2, "another mesh")
    write(tmp_path / "first.json", {**PROJECTION, "given": {"w": {"form": "./first.json"}}})
    assert_fails(riesz("check", form), 2, "needs its own solution")
