"""Newton's method, time steps, sweeps and chains, through the program and the server."""

import csv
import json
import math
import signal
import subprocess
import xml.etree.ElementTree as xml

import pytest
from running import PROGRAM, SMALL, assert_fails, launcher, riesz, solve, succeed

# A plate that radiates as it cools, in SI units.
COOLING = {
    "mesh": {"box": {"cells": [3, 2], "upper": [0.06, 0.02]}},
    "degree": 3,
    "fields": {"T": {"space": "H1", "test": "v"}},
    "residual": "(3.6e6*Dt(T)*v + 45*inner(grad(T), grad(v)))*dx + 5e-8*T^4*v*ds(xmax)",
    "dirichlet": [{"on": ["xmin"], "value": "1000 - t"}],
    "initial": {"T": 1000},
    "time": {"end": 40, "step": 2},
    "probes": {"T": {"at": [0.06, 0], "value": "T"}},
}


def write(path, form):
    path.write_text(json.dumps(form))
    return path


def test_a_run_goes_on_from_its_state_on_other_ranks(tmp_path):
    state = str(tmp_path / "half.h5")
    solve(COOLING, changes={"time.end": 20, "output": {"state": state}}, ranks=2)
    restart = {"given.T0": {"state": state, "field": "T"}, "initial.T": "T0", "time.start": 20}
    second, whole = solve(COOLING, changes=restart), solve(COOLING)
    assert [row["t"] for row in second["rows"]] == list(range(22, 42, 2))
    assert second["probes"]["T"] == pytest.approx(whole["probes"]["T"], abs=1e-3)
    assert whole["probes"]["T"] < 990


def test_an_interrupted_run_leaves_its_steps(tmp_path):
    output = {"file": "run.pvd", "table": "run.csv"}
    path = write(
        tmp_path / "form.json", {**COOLING, "time": {"end": 900, "step": 0.01}, "output": output}
    )
    with subprocess.Popen(
        [PROGRAM, "solve", path], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as run:
        next(line for line in run.stdout if line.startswith("step 5 of 90000"))
        run.send_signal(signal.SIGKILL)
    rows = list(csv.DictReader((tmp_path / "run.csv").read_text().splitlines()))
    assert float(rows[4]["t"]) == pytest.approx(0.05)
    frames = xml.parse(tmp_path / "run.pvd").findall(".//DataSet")
    assert len(frames) >= 6
    for frame in frames:
        assert (tmp_path / frame.get("file")).read_bytes().rstrip().endswith(b"</VTKFile>")


FILES = {"file": "run.pvd", "table": "run.csv", "state": "run.h5"}
RESUMED = {"given.T0": {"state": "run.h5", "field": "T"}, "initial.T": "T0"}


def table_of(folder):
    return list(csv.DictReader((folder / "run.csv").read_text().splitlines()))


def times_in_files(folder):
    """Those of the table, once those of the series have been found to match."""
    times = [float(row["t"]) for row in table_of(folder) if row["converged"] == "true"]
    frames = xml.parse(folder / "run.pvd").findall(".//DataSet")
    assert [float(frame.get("timestep")) for frame in frames[1:]] == pytest.approx(times)
    assert all(frame.get("file").startswith(f"run-{i:04}.") for i, frame in enumerate(frames))
    return times


def test_a_run_that_meets_a_nan_is_resumed_from_its_last_good_step(tmp_path):
    path = write(tmp_path / "form.json", {**COOLING, "output": FILES})
    spoilt = {"residual": "(3.6e6*Dt(T)*v + inner(grad(T), grad(v)) - sqrt(6 - t)*v)*dx"}
    done = riesz("solve", path, "--json", changes=spoilt)
    assert_fails(done, 1, "in the step to t = 8", "not finite")
    report = json.loads(done.stdout)
    assert [row["converged"] for row in report["rows"]] == [True, True, True, False]
    assert report["state"].endswith("run.h5")
    more = {**RESUMED, "time.end": 10, "probes.cold": {"at": [0, 0], "value": "T"}}
    assert solve(path, changes=more, ranks=2)["warnings"] == []
    assert times_in_files(tmp_path) == [2, 4, 6, 8, 10]
    assert [row["cold"] and round(float(row["cold"])) for row in table_of(tmp_path)] == [
        *["", "", ""],
        *[992, 990],
    ]


def test_other_runs_keep_the_old_files_until_they_have_a_row(tmp_path):
    path = write(tmp_path / "form.json", {**COOLING, "output": FILES})
    solve(path, changes={"time.end": 4})
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert_fails(riesz("solve", path, changes={"solver.max_newton_iterations": 1}), 1, "t = 2")
    assert_fails(riesz("check", path, changes={**RESUMED, "time.end": 4}), 2, "starts at t = 4")
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
    report = solve(path, changes={**RESUMED, "time.start": 0, "time.end": 2})
    assert "was saved at t = 4" in report["warnings"][0]
    assert times_in_files(tmp_path) == [2]


def stopped_by_ctrl_c(path, cue):
    command = [PROGRAM, "solve", path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as run:
        next(line for line in run.stdout if cue in line)
        run.send_signal(signal.SIGINT)
        run.stdout.read()
    assert run.returncode == -signal.SIGINT


def test_ctrl_c_saves_the_state_of_the_last_row(tmp_path):
    time = {"end": 9e4, "step": 1}
    path = write(tmp_path / "form.json", {**COOLING, "time": time, "output": FILES})
    stopped_by_ctrl_c(path, "step 3 of")
    last = times_in_files(tmp_path)[-1]
    assert [row["t"] for row in solve(path, changes={**RESUMED, "time.end": last + 1})["rows"]] == [
        last + 1
    ]
    assert times_in_files(tmp_path) == list(range(1, int(last) + 2))


def test_ctrl_c_saves_the_last_point_of_a_sweep(tmp_path):
    form = {key: SMALL[key] for key in ("mesh", "degree", "fields", "functionals")}
    swept = {
        "residual": "(inner(grad(u), grad(v)) + (u - c)*v)*dx",
        "sweep": {"coefficients.c": {"from": 1, "to": 90000, "count": 90000}},
        "output": {"table": "run.csv", "state": "run.h5"},
    }
    stopped_by_ctrl_c(write(tmp_path / "form.json", {**form, **swept}), "total = 3")
    saved = {"given.g": {"state": str(tmp_path / "run.h5"), "field": "u"}, "linear": "g*v*dx"}
    total = solve(SMALL, changes=saved)["functionals"]["total"]
    assert total == pytest.approx(len(table_of(tmp_path)), rel=1e-6)


def test_a_frame_that_cannot_be_written_loses_no_row_and_no_state(tmp_path):
    path = write(tmp_path / "form.json", {**COOLING, "output": FILES})
    (tmp_path / "run-0002.vtu").mkdir()
    done = riesz("solve", path, "--json")
    assert done.returncode in (2, 3)
    assert "run-0002.vtu" in done.stderr
    report = json.loads(done.stdout)
    assert [row["t"] for row in report["rows"]] == [2, 4]
    assert not report["converged"]
    (tmp_path / "run-0002.vtu").rmdir()
    assert solve(path, changes={**RESUMED, "time.end": 6})["rows"][0]["t"] == 6
    assert [row["t"] for row in table_of(tmp_path)] == ["2", "4", "6"]


# u = exp(-t)
DECAY = {
    "mesh": {"box": {"cells": [1, 1]}},
    "degree": 1,
    "fields": SMALL["fields"],
    "residual": "(Dt(u)*v + inner(grad(u), grad(v)) + u*v)*dx",
    "initial": {"u": 1},
    "time": {"end": 1, "step": 0.1},
    "functionals": SMALL["functionals"],
}


def test_each_method_in_time_takes_its_own_steps():
    def history(method):
        return [row["functionals"]["total"] for row in solve(DECAY, "-ts_type", method)["rows"]]

    euler, trapezoid, bdf = history("beuler"), history("cn"), history("bdf")
    assert euler[-1] == pytest.approx(1.1**-10)
    assert trapezoid[-1] / trapezoid[-2] == pytest.approx(0.95 / 1.05)
    assert 1.6 * bdf[-1] == pytest.approx(2 * bdf[-2] - 0.5 * bdf[-3])
    assert [trapezoid[-1], bdf[-1]] == pytest.approx([math.exp(-1)] * 2, rel=5e-3)


def test_the_options_of_ts_and_snes_work_or_are_refused():
    for option in (["-ts_type", "rk"], ["-ts_dt", "1"], ["-snes_linesearch_type", "bt"]):
        assert_fails(riesz("solve", DECAY, *option), 2, option[0], "is not supported")
    done = riesz("solve", COOLING, "-ts_monitor", "-snes_monitor", changes={"time.end": 2})
    assert "1 TS dt 2. time 2." in done.stdout
    assert "1 SNES Function norm" in done.stdout
    assert_fails(riesz("solve", COOLING, "-snes_max_it", "1"), 1, "limit on steps")


def test_newton_fails_with_its_history():
    form = {key: SMALL[key] for key in ("mesh", "degree", "fields")}
    form["residual"] = "(inner(grad(u), grad(v)) - 50*exp(u)*v)*dx"
    form["dirichlet"] = [{"on": "boundary"}]
    assert_fails(riesz("solve", form), 1, "Newton's residuals were", "There may be no solution")


def chain(folder):
    """All are constants: 3 in the first form, 1.5 in the second, and log(1.5 c) in the last."""
    bare = {"degree": 1, "fields": SMALL["fields"]}
    stiffness = "inner(grad(u), grad(v))"
    write(folder / "u.json", {**bare, "residual": f"({stiffness} + (u - 3)*v)*dx"})
    middle = {
        "given": {"g": {"form": "u.json", "field": "u"}},
        "bilinear": f"({stiffness} + 2*u*v)*dx",
        "linear": "g*v*dx",
    }
    write(folder / "w.json", {**bare, **middle})
    last = {
        "mesh": {"box": {"cells": [2, 2]}},
        "given": {"w": {"form": "w.json", "field": "u"}},
        "residual": f"({stiffness} + (exp(u) - c*w)*v)*dx",
        "functionals": SMALL["functionals"],
        "sweep": {"coefficients.c": [1, 2], "mesh.refine": [0, 1]},
    }
    return write(folder / "last.json", {**bare, **last})


def assert_chain_solved(report):
    totals = [row["functionals"]["total"] for row in report["rows"]]
    assert totals == pytest.approx([math.log(1.5)] * 2 + [math.log(3)] * 2, rel=1e-7)


def test_a_swept_chain_runs_ahead_of_time(tmp_path):
    path, folder = chain(tmp_path), tmp_path / "kernels"
    succeed([PROGRAM, "compile", path, "-o", folder])
    library = folder / "k.so"
    succeed(["cc", "-O0", "-shared", "-fPIC", *folder.glob("*.c"), "-lm", "-o", library])
    report = solve(path, "--kernels", library)
    assert report["kernels"]["backend"] == "aot"
    assert_chain_solved(report)


def test_a_chain_that_is_broken_says_where(tmp_path):
    path = chain(tmp_path)
    write(
        tmp_path / "u.json",
        {**SMALL, "mesh": {"box": {"cells": [2, 2]}}, "solver": {"max_iterations": 1}},
    )
    assert_fails(riesz("solve", path), 1, "u.json, which did not converge")
    write(tmp_path / "u.json", {**SMALL, "linear": "q*v*dx"})
    assert_fails(riesz("check", path), 2, "u.json", '"q"')
    write(tmp_path / "u.json", {**SMALL, "given": {"a": {"form": "last.json", "field": "u"}}})
    assert_fails(riesz("solve", path, ranks=2), 2, "needs its own solution")


def test_the_server_runs_studies(tmp_path):
    requests = [
        {"form": str(chain(tmp_path))},
        {"form": COOLING, "set": {"time.end": 4}},
        {"form": SMALL, "set": {"sweep": {"coefficients.beta": [0, 1]}}},
        {"form": COOLING, "set": {"time.end": 4}},
    ]
    out = succeed([*launcher(2), PROGRAM, "serve"], input="\n".join(map(json.dumps, requests)))
    chained, stepped, failed, again = (json.loads(line) for line in out.splitlines())
    assert_chain_solved(chained)
    assert [row["converged"] for row in failed["rows"]] == [False, True]
    assert failed["error"]["status"] == 1
    assert again["probes"] == pytest.approx(stepped["probes"], rel=1e-12)
