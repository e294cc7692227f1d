"""However a solve ends, the program gives its report."""

import json
import resource
import signal
import subprocess

import pytest
from running import PROGRAM, SMALL, assert_fails, riesz, solve

STEPS = {
    "mesh": {"box": {"cells": [2, 1]}},
    "degree": 1,
    "fields": {"u": {"space": "H1", "test": "v"}},
    "residual": "(Dt(u) - 1)*v*dx",
    "time": {"end": 50_000, "step": 1},
    "functionals": {"total": "u*dx"},
}


def with_signals():
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)


def interrupted(form, numbers, *options, once_it_prints, cwd):
    """Returns the exit status, and all that was printed after the signals."""
    (cwd / "form.json").write_text(json.dumps(form))
    command = [PROGRAM, "solve", "form.json", *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, cwd=cwd, preexec_fn=with_signals, **pipes) as process:
        next(line for line in process.stdout if once_it_prints in line)
        for number in numbers:
            process.send_signal(number)
        rest = process.stdout.read()
    return process.returncode, rest


@pytest.mark.parametrize(
    "numbers, ranks", [([signal.SIGINT] * 2, "1"), ([signal.SIGTERM], "1"), ([signal.SIGINT], "2")]
)
def test_a_signal_stops_the_steps_and_the_summary_follows(numbers, ranks, tmp_path):
    """Two signals at once are what timeout(1) sends."""
    form = {**STEPS, "output": {"state": "last.h5"}}
    status, rest = interrupted(
        form, numbers, "--ranks", ranks, once_it_prints="t = 3", cwd=tmp_path
    )
    assert status == -numbers[0]
    assert "  total = " in rest and "wrote last.h5" in rest and "riesz: interrupted" in rest


def test_a_fault_in_a_later_step_leaves_the_earlier_ones():
    changes = {"residual": "(Dt(u) - 1 + 0.5*sqrt(3.5 - t) - sqrt(0.875 - t/4))*v*dx"}
    done = riesz("solve", STEPS, "--json", changes=changes)
    assert_fails(done, 1, "not finite")
    report = json.loads(done.stdout)
    assert not report["converged"] and "not finite" in report["rows"][-1]["error"]
    totals = [row["functionals"]["total"] for row in report["rows"] if row["converged"]]
    assert totals == pytest.approx([1, 2, 3])


def test_a_fault_before_any_work_prints_no_report():
    done = riesz("solve", SMALL, "--json", changes={"linear": "gard(v)*dx"})
    assert (done.returncode, done.stdout) == (2, "")


def with_little_room():
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))


@pytest.mark.parametrize("output", [{"file": "u.vtu"}, {"file": "u.pvd"}, {"state": "u.h5"}])
def test_a_full_disk_at_the_last_write_loses_no_result(output, tmp_path):
    form = {**SMALL, "output": {**output, "table": "u.csv"}}
    done = riesz("solve", form, "--json", cwd=tmp_path, preexec_fn=with_little_room)
    assert_fails(done, 3, "File too large")
    report = json.loads(done.stdout)
    assert report["functionals"] == pytest.approx(solve(SMALL)["functionals"])
    assert report["error"]["status"] == 3 and not {"output", "state"} & set(report)
    assert [path.name for path in tmp_path.iterdir()] == [report["table"]]
