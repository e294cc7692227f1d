import json
import os
import subprocess
import time
from pathlib import Path

import pytest
from running import FORMS, PROGRAM, SMALL, launcher, succeed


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


def listening_sockets(pid):
    held = {os.readlink(path) for path in Path(f"/proc/{pid}/fd").iterdir()}
    rows = [
        line.split()
        for name in ("tcp", "tcp6")
        if (table := Path(f"/proc/{pid}/net/{name}")).exists()
        for line in table.read_text().splitlines()[1:]
    ]
    return [row for row in rows if f"socket:[{row[9]}]" in held]


def test_native_kernels_take_over_between_solves(tmp_path):
    environment = {**os.environ, "RIESZ_CACHE_DIR": str(tmp_path / "cache")}
    with subprocess.Popen(
        [PROGRAM, "serve"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=environment,
    ) as server:

        def ask():
            print(json.dumps({"form": SMALL}), file=server.stdin, flush=True)
            return json.loads(server.stdout.readline())

        first = reply = ask()
        assert first["kernels"]["backend"] == "tcc"
        assert listening_sockets(server.pid) == []
        for _ in range(1500):
            reply = ask()
            if reply["kernels"]["backend"] == "native":
                break
            time.sleep(0.2)
        server.stdin.close()
    assert server.returncode == 0
    assert reply["kernels"]["backend"] == "native" and reply["setup_reused"]
    assert reply["functionals"] == pytest.approx(first["functionals"], rel=1e-13)
