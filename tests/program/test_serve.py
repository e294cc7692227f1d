"""`riesz serve`: its replies, and what it leaves running."""

import json
import os
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest
from running import FORMS, PROGRAM, QUICK_CC, SMALL, launcher, succeed


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_server_reuses_what_it_can_and_survives_errors(ranks):
    requests = [
        {"id": 1, "form": SMALL},
        {"id": "two", "form": SMALL, "set": {"coefficients.beta": 2}},
        {"id": 3, "form": SMALL, "set": {"bilinear": "u*u*dx"}},
        "{not JSON",
        {"id": 5, "form": "absent.json"},
        {"id": 6, "form": SMALL, "set": {"solver.max_iterations": 1}},
        {"id": 7, "form": SMALL},
        {"id": 8, "form": str(FORMS / "l-shape.json"), "set": {"degree": 4, "output": None}},
    ]
    lines = "\n\n".join(r if isinstance(r, str) else json.dumps(r) for r in requests)
    out = succeed([*launcher(ranks), PROGRAM, "serve", "-ksp_monitor"], input=lines)
    replies = [json.loads(line) for line in out.splitlines()]
    assert [reply["id"] for reply in replies] == [1, "two", 3, None, 5, 6, 7, 8]
    assert ["error" in reply for reply in replies] == [
        False,
        False,
        True,
        True,
        True,
        True,
        False,
        False,
    ]
    assert "nonlinear" in replies[2]["error"]["message"]
    assert replies[1]["kernels"]["compiled"] == 0
    assert replies[1]["functionals"]["total"] == pytest.approx(2 / 3)
    assert replies[6]["setup_reused"] and replies[6]["functionals"] == pytest.approx(
        replies[0]["functionals"]
    )
    assert replies[7]["eigenvalues"][0] == pytest.approx(1.4756, abs=1e-3)


def serve(*requests):
    lines = "\n".join(json.dumps(request) for request in requests)
    out = succeed([PROGRAM, "serve", "--kernels", "tcc"], input=lines)
    return [json.loads(line) for line in out.splitlines()]


def test_each_form_has_its_own_previous_solution():
    """Each step of these forms adds a constant to the one before."""
    ones, tens = ({**SMALL, "linear": f"({rise} + previous(u))*v*dx"} for rise in (1, 10))
    replies = serve(
        {"form": ones},
        {"form": tens},
        {"form": ones},
        {"form": tens},
        {"form": ones, "set": {"degree": 3}},
        {"form": tens, "history": "shared"},
        {"form": ones, "history": "shared"},
    )
    totals = [reply["functionals"]["total"] for reply in replies]
    assert totals == pytest.approx([1, 10, 2, 20, 1, 10, 11])
    assert [len(reply["warnings"]) for reply in replies] == [0, 1, 0, 0, 1, 1, 0]
    assert "previous() starts from zero" in replies[4]["warnings"][0]


def test_long_integers_are_read_and_an_id_comes_back_whole():
    ids = [2**63 - 1, 2**63, 2**64 + 1, -(10**30) - 7]
    requests = [{"set": {"coefficients.beta": 2**63}, "form": SMALL, "id": i} for i in ids]
    replies = serve(*requests, {"id": 2**70 + 1})
    assert [reply["id"] for reply in replies] == [*ids, 2**70 + 1]
    assert replies[0]["functionals"]["total"] * 2**63 == pytest.approx(4 / 3)


def start_server(**variables):
    """With none of the settings for MPI and threads that the tests themselves run under."""
    tuning = ("OMPI_MCA_", "PRTE_", "HWLOC_", "OPENBLAS_NUM", "OMP_")
    plain = {name: value for name, value in os.environ.items() if not name.startswith(tuning)}
    return subprocess.Popen(
        [PROGRAM, "serve"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env={**plain, **{name: str(value) for name, value in variables.items()}},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def ask(server):
    print(json.dumps({"form": SMALL}), file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def eventually(condition):
    deadline = time.monotonic() + 300
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.1)
    return condition()


def listening_sockets(pid):
    links = Path(f"/proc/{pid}/fd").iterdir()
    held = {os.readlink(path) for path in links if path.exists()}
    rows = [
        line.split()
        for name in ("tcp", "tcp6")
        if (table := Path(f"/proc/{pid}/net/{name}")).exists()
        for line in table.read_text().splitlines()[1:]
    ]
    return [row for row in rows if f"socket:[{row[9]}]" in held]


def test_a_lone_server_listens_on_no_port_and_keeps_its_processors(tmp_path):
    with socket.create_server(("127.0.0.1", 0)):
        assert listening_sockets(os.getpid()) != []
    with start_server(CC=tmp_path / "absent") as server:
        assert ask(server)["converged"]
        assert listening_sockets(server.pid) == []
        assert os.sched_getaffinity(server.pid) == os.sched_getaffinity(0)


def test_native_kernels_take_over_between_solves(tmp_path):
    with start_server(RIESZ_CACHE_DIR=tmp_path / "cache", CC=QUICK_CC) as server:
        first = ask(server)
        assert first["kernels"]["backend"] == "tcc"
        assert eventually(lambda: ask(server)["kernels"]["backend"] == "native")
        reply = ask(server)
    assert server.returncode == 0 and reply["setup_reused"]
    assert reply["functionals"] == pytest.approx(first["functionals"], rel=1e-13)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_server_leaves_no_compiler_and_no_folder(ending, tmp_path):
    compiler, note, work = tmp_path / "slow-cc", tmp_path / "pid", tmp_path / "work"
    compiler.write_text(
        f"#!/bin/sh\nsleep 600 &\necho $! > {note}.new\nmv {note}.new {note}\nwait\n"
    )
    compiler.chmod(0o700)
    work.mkdir()
    with start_server(CC=compiler, TMPDIR=work, RIESZ_CACHE_DIR=tmp_path / "cache") as server:
        ask(server)
        assert eventually(note.exists) and list(work.glob("riesz-*"))
        server.send_signal(ending)
        assert server.wait() == -ending
    stage = int(note.read_text())
    assert eventually(lambda: not is_running(stage) and not list(work.glob("riesz-*")))
