"""The Python package beside all else that a script does: files, threads, signals and children."""

import json
import os
import signal
import subprocess
import sys

import pytest
from running import IS_SANITIZED, SMALL, import_riesz, launcher, succeed

pytestmark = pytest.mark.skipif(IS_SANITIZED, reason="Python cannot load a sanitized library")

riesz = import_riesz()

CELL = {
    "mesh": {"box": {"cells": [1, 1]}},
    "degree": 1,
    "fields": {"u": {"space": "H1", "test": "v"}},
    "bilinear": "u*v*dx",
    "linear": "k*v*dx",
    "functionals": {"total": "u*dx"},
}
STEPS = {
    **{key: CELL[key] for key in ("mesh", "degree", "fields", "functionals")},
    "residual": "(Dt(u) - 1)*v*dx",
    "time": {"end": 5, "step": 1},
}


def total(problem):
    return problem.solve()["functionals"]["total"]


@pytest.mark.parametrize("source", ["table", "form", "table of a form", "state"])
def test_a_given_file_counts_as_it_is_at_each_solve(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = {"cells": "k.csv"}
    (tmp_path / "reader.json").write_text(json.dumps({**CELL, "given": {"k": table}}))
    given = {
        "table": table,
        "form": {"form": "writer.json", "field": "u"},
        "table of a form": {"form": "reader.json", "field": "u"},
        "state": {"state": "k.h5", "field": "u"},
    }[source]
    problem = riesz.Problem({**CELL, "given": {"k": given}, "bilinear": "k^2*u*v*dx"})
    for k in (2, 5):
        writer = {**CELL, "coefficients": {"k": k}, "output": {"state": "k.h5"}}
        (tmp_path / "writer.json").write_text(json.dumps(writer))
        (tmp_path / "k.csv").write_text(f"{k}\n")
        if source == "state":
            riesz.Problem("writer.json").solve()
        assert total(problem) == pytest.approx(1 / k)
    assert problem.solve()["setup_reused"]


def test_so_does_the_mesh_file(tmp_path):
    mesh = tmp_path / "square.inp"
    problem = riesz.Problem({**CELL, "mesh": {"file": mesh}, "coefficients": {"k": 1}})
    for side in (2, 3):
        nodes = f"1, 0, 0\n2, {side}, 0\n3, {side}, {side}\n4, 0, {side}\n"
        mesh.write_text(f"*NODE\n{nodes}*ELEMENT, TYPE=CPS4\n1, 1, 2, 3, 4\n")
        assert total(problem) == pytest.approx(side**2)
    mesh.unlink()
    with pytest.raises(riesz.BadInput, match="square.inp"):
        problem.solve()


@pytest.mark.parametrize(
    "use",
    [lambda p: p.evaluate("u", [0.5, 0.5]), lambda p: p.solve(), lambda p: p.set("degree", 2)],
)
def test_a_callback_cannot_use_its_own_problem(use):
    watched = []
    problem = riesz.Problem(STEPS, progress=lambda _line: [use(p) for p in watched])
    problem.solve()
    watched.append(problem)
    with pytest.raises(riesz.BadInput, match="in the middle of another call"):
        problem.solve()
    watched.clear()
    assert total(problem) == pytest.approx(5)


def test_a_callback_may_use_another_problem_or_close_its_own():
    other, totals = riesz.Problem(SMALL), []
    assert total(riesz.Problem(STEPS, progress=lambda _line: totals.append(total(other)))) == (
        pytest.approx(5)
    )
    assert len(totals) >= 5 and totals == pytest.approx([4 / 3] * len(totals))
    problem = riesz.Problem(STEPS, progress=lambda _line: problem.close())
    with pytest.raises(riesz.BadInput, match="closed"):
        problem.solve()


def test_there_is_no_end_to_the_expressions():
    """Together they have more operations than one model can hold."""
    problem = riesz.Problem({**STEPS, "coefficients": {"c": "3*t"}})
    problem.solve()
    for start in range(0, 72_000, 100):
        terms = " + ".join(f"{k}.5*u" for k in range(start, start + 100))
        value = problem.evaluate(f"{terms} + c", [0.5, 0.5])
        assert value == pytest.approx(5 * (100 * start + 5000) + 15)


UNEVEN_POINTS = """
import os, riesz

problem = riesz.Problem({form})
problem.solve()
is_first = os.environ.get("OMPI_COMM_WORLD_RANK", os.environ.get("PMI_RANK")) == "0"
values = problem.evaluate("[u, x]", [[0.25, 0.5]] if is_first else [])
assert values.round(9).tolist() == ([[2, 0.25]] if is_first else [])
try:
    problem.evaluate("u", [[0.25, 0.5]] if is_first else [[1, 2, 3, 4]])
except riesz.BadInput as error:
    assert "(1, 4)" in str(error) and not error.is_local
    print("passed")
"""


def test_one_rank_may_have_no_points_or_faulty_ones():
    form = {**CELL, "mesh": {"box": {"cells": [2, 1]}}, "coefficients": {"k": 2}}
    command = [*launcher(2), sys.executable, "-c", UNEVEN_POINTS.format(form=form)]
    assert succeed(command, timeout=120).count("passed") == 2


def run_plainly(script):
    """With none of the settings for MPI and threads that the tests themselves run under."""
    tuning = ("OMPI_MCA_", "PRTE_", "HWLOC_", "OPENBLAS_NUM", "OMP_")
    plain = {name: value for name, value in os.environ.items() if not name.startswith(tuning)}
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, env=plain, text=True, timeout=120)


BUSY_NUMPY = """
import threading, numpy, riesz

is_busy, is_done = threading.Event(), threading.Event()

def multiply():
    a = numpy.ones((600, 600))
    while not is_done.is_set():
        assert (a @ a == 600).all()
        is_busy.set()
    print("multiplied")

threading.Thread(target=multiply).start()
is_busy.wait()
riesz.initialize()
is_done.set()
"""


def test_riesz_starts_beside_a_busy_numpy():
    assert run_plainly(BUSY_NUMPY) == "multiplied\n"


CHILDREN = """
import subprocess, riesz

before = subprocess.check_output("env")
riesz.Problem({form}).solve()
assert sorted(subprocess.check_output("env").split()) == sorted(before.split())
print("passed")
"""


def test_children_inherit_the_script_s_own_environment():
    assert run_plainly(CHILDREN.format(form=SMALL)) == "passed\n"


@pytest.mark.parametrize("number", [signal.SIGALRM, signal.SIGTERM, signal.SIGUSR1])
def test_the_exception_of_any_signal_s_handler_stops_a_solve(number):
    def give_up(_number, _frame):
        raise TimeoutError("enough")

    def send_later(_line):  # so that the signal comes while the library is at work
        if not senders:
            senders.append(subprocess.Popen(["kill", f"-{int(number)}", str(os.getpid())]))

    senders = []
    earlier = signal.signal(number, give_up)
    try:
        problem = riesz.Problem({**STEPS, "time": {"end": 50_000, "step": 1}}, progress=send_later)
        with pytest.raises(TimeoutError, match="enough"):
            problem.solve()
        assert signal.getsignal(number) is give_up
        assert problem.report["error"]["message"].startswith("interrupted")
    finally:
        senders[0].wait()
        signal.signal(number, earlier)


def test_a_script_starts_ranks_of_its_own(tmp_path, monkeypatch):
    def stop_once(line):
        lines.append(line)
        if "t = 3" in line and not stops:
            stops.append(line)
            raise TimeoutError

    lines, stops = [], []
    form = {**STEPS, "mesh": {"box": {"cells": [2, 1]}}, "time": {"end": 50_000, "step": 1}}
    with riesz.Problem(form, ranks=2, progress=stop_once) as problem:
        with pytest.raises(TimeoutError):
            problem.solve()
        assert "2 ranks" in lines[0] and problem.report["error"]["status"] == 4
        monkeypatch.chdir(tmp_path)
        problem.set("time.end", 2)
        problem.set("initial.u", "x")
        problem.set("output.table", "steps.csv")
        assert total(problem) == pytest.approx(2.5) and (tmp_path / "steps.csv").exists()
        assert problem.evaluate("u", [[0.1, 0.5], [0.9, 0.5]]) == pytest.approx([2.1, 2.9])
        grid = problem.sample()
        centres = sorted(grid.fields["u"][grid.cells].mean(axis=1))
        assert centres == pytest.approx([2.25, 2.75])
        with pytest.raises(riesz.BadInput, match="gard"):
            problem.evaluate("gard(u)", [0, 0])
    with pytest.raises(riesz.BadInput, match="closed"):
        problem.solve()
