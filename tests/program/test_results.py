"""Reports with complex values and rows, their summaries, tables and series."""

import csv
import json
import subprocess
import time
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from running import PROGRAM, assert_fails, riesz, run, solve
from test_output import read

# The solution is the linear form's own factor of v.
PLANE = {
    "mesh": {"box": {"cells": [2, 2]}},
    "degree": 2,
    "fields": {"u": {"space": "H1", "test": "v"}},
    "coefficients": {"c": 1},
    "bilinear": "u*v*dx",
    "linear": "sqrt(c)*x*v*dx",
    "functionals": {"total": "u*dx"},
    "solver": {"rtol": 1e-12},
}

# The solution is (1 + t) x.
RAMP = {key: PLANE[key] for key in ("mesh", "degree", "fields", "functionals", "solver")} | {
    "residual": "(Dt(u) - x)*v*dx",
    "initial": {"u": "x"},
    "time": {"end": 0.75, "step": 0.25},
}


def table_in(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def frames_of(path):
    entries = ElementTree.parse(path).iter("DataSet")
    return [(float(entry.get("timestep")), path.parent / entry.get("file")) for entry in entries]


def test_a_complex_vector_is_reported_and_written_by_its_own_name(tmp_path):
    form = PLANE | {
        "fields": {"E": {"space": "H1", "test": "v", "components": 2}},
        "bilinear": "inner(E, v)*dx",
        "linear": "inner([x + 2j*y, -3j], v)*dx",
        "exact": {"E": "[x + 2j*y + 3, -3j + 4j]"},
        "functionals": {"Z": "E[0]*dx", "size": "abs(E[1])*dx"},
        "probes": {"p": {"at": [1, 0.25], "value": "E"}},
        "output": {
            "file": str(tmp_path / "out.vtu"),
            "fields": {"E": "E", "G": "grad(E)"},
            "table": str(tmp_path / "out.csv"),
        },
    }
    reply = run([PROGRAM, "serve"], input=json.dumps({"form": form}))
    report = json.loads(reply.stdout)
    assert report["functionals"]["Z"] == pytest.approx({"re": 0.5, "im": 1})
    assert report["functionals"]["size"] == pytest.approx(3)
    assert report["probes"]["p"] == {"re": pytest.approx([1, 0]), "im": pytest.approx([0.5, -3])}
    assert report["errors"] == {"E": pytest.approx({"l2": 5, "d": 0}, abs=1e-9)}
    mesh = meshio.read(report["output"])
    assert list(mesh.point_data) == ["E_re", "E_im", "G_re", "G_im"]
    assert mesh.point_data["E_im"] == pytest.approx(mesh.points[:, [1]] * [2, 0, 0] + [0, -3, 0])
    assert mesh.point_data["G_im"][7] == pytest.approx([0, 2, *[0] * 7], abs=1e-9)
    (line,) = table_in(report["table"])
    assert float(line["Z_im"]) == report["functionals"]["Z"]["im"]
    assert float(line["p_im_1"]) == report["probes"]["p"]["im"][1]
    assert "Z = 0.5 + 1j" in riesz("solve", form).stdout


def test_a_table_marks_a_failed_point_and_keeps_names_as_text(tmp_path):
    names = ["=1+1", "-2", 'a,"b"', "residual", "1e3", "Ω"]
    form = PLANE | {
        "functionals": dict.fromkeys(names, "u*dx"),
        "sweep": {"coefficients.c": [-1, 4, "+3*3"]},
        "output": {"table": str(tmp_path / "out.csv")},
    }
    done = riesz("solve", form, "--json")
    report = json.loads(done.stdout)
    assert (done.returncode, report["converged"]) == (1, False)
    assert [row["converged"] for row in report["rows"]] == [False, True, True]
    assert report["functionals"] == report["rows"][-1]["functionals"]
    lines = table_in(tmp_path / "out.csv")
    assert [line["coefficients.c"] for line in lines] == ["-1", "4", "'+3*3"]
    assert "not finite" in lines[0]["error"]
    for heading in ["'=1+1", "'-2", 'a,"b"', "functionals.residual", "'1e3", "Ω"]:
        assert lines[0][heading] == ""
        assert [float(line[heading]) for line in lines[1:]] == pytest.approx([1, 1.5])


def test_a_sweep_over_the_degree_shows_how_results_settle():
    """The projections of x^2 onto lines and parabolas have the squared norms 7/36 and 1/5."""
    form = PLANE | {
        "mesh": {"box": {"cells": [1, 1]}},
        "linear": "c*x^2*v*dx",
        "functionals": {"square": "u^2*dx"},
        "sweep": {"degree": [1, 2], "coefficients.c": [1, 3]},
    }
    summary = riesz("solve", form).stdout
    assert "degree = 2, coefficients.c = 3: 1.8, a relative change of 2.8e-02" in summary
    assert "4 of 4 points converged" in summary


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_series_has_a_frame_for_the_start_and_each_step(ranks, tmp_path):
    path = tmp_path / "a & b.pvd"
    report = solve(RAMP | {"output": {"file": str(path)}}, ranks=ranks)
    assert [row["t"] for row in report["rows"]] == [0.25, 0.5, 0.75]
    assert report["output"] == str(path)
    frames = frames_of(path)
    assert [t for t, _ in frames] == [0, 0.25, 0.5, 0.75]
    for t, frame in frames:
        assert read(frame).GetPointData().GetArray("u").GetRange()[1] == pytest.approx(1 + t)


def test_a_killed_run_leaves_its_finished_steps(tmp_path):
    form = RAMP | {"time": {"end": 1e5, "step": 1}, "output": {"file": "a.pvd", "table": "a.csv"}}
    (tmp_path / "form.json").write_text(json.dumps(form))
    with subprocess.Popen([PROGRAM, "solve", "form.json", "--json"], cwd=tmp_path) as process:
        while process.poll() is None and not (tmp_path / "a-0005.vtu").exists():
            time.sleep(0.01)
        process.kill()
    frames, lines = frames_of(tmp_path / "a.pvd"), table_in(tmp_path / "a.csv")
    assert len(lines) >= 4 and len(frames) - len(lines) in (1, 2)
    t, frame = frames[-1]
    assert meshio.read(frame).point_data["u"].max() == pytest.approx(1 + t)
    found = np.array([[line["t"], line["total"]] for line in lines], dtype=float)
    assert found[:, 1] == pytest.approx((1 + found[:, 0]) / 2)


def test_a_table_that_cannot_be_written_is_refused_before_the_solve(tmp_path):
    table = tmp_path / "k.csv"
    table.write_text("1\n2\n3\n4\n")
    form = PLANE | {"given": {"k": {"cells": str(table)}}}
    done = riesz("check", form, changes={"output.table": f"{tmp_path}/./k.csv"})
    assert_fails(done, 2, "would replace", "given.k")
    done = riesz("check", form, changes={"output.table": str(tmp_path / "absent/out.csv")})
    assert_fails(done, 2, "absent/out.csv: cannot write")
