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


def test_petsc_offers_other_methods_in_time():
    ours, bdf = (solve(COOLING, *flags)["probes"]["T"] for flags in ([], ["-ts_type", "bdf"]))
    assert 1e-6 < abs(bdf - ours) < 0.1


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
