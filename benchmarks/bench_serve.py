"""How soon the server is ready for a new form, and whether its memory levels off."""

import argparse
import json
import random
import re
import statistics
import subprocess
import tempfile
from pathlib import Path

from harness import FORMS, ONE_CORE, PROGRAM, SPACES, Report, publish, table

REQUESTS, DISTINCT_FORMS = 2000, 200


def request(number: int, beta: float) -> Report:
    """The number inside the expression makes the form, and so its kernels, distinct."""
    changes = {
        "mesh": {"box": {"cells": [2, 2, 1 + number % 5]}},
        "coefficients.alpha": f"1 + {number + 1}*x*y/1000",
        "coefficients.beta": beta,
    }
    return {"form": str(FORMS / f"riesz-{SPACES[number % 3].lower()}.json"), "set": changes}


def spoil(good: Report, choice: random.Random) -> str:
    faults: list[Report] = [
        {"bilinear": "u*u*dx"},
        {"degre": 1},
        {"mesh": {"file": "absent.msh"}},
        {"coefficients.beta": "log(0.98 - x)^2"},
        {"solver.max_iterations": 1},
    ]
    text = json.dumps({**good, "set": {**good["set"], **choice.choice(faults)}})
    return text[:-9] if choice.random() < 0.2 else text


def resident_megabytes(pid: int) -> float:
    match = re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    assert match
    return int(match[1]) * 1024 / 1e6


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    choice, seen = random.Random(1), set()
    latencies, memory, recompiled, errors = [], [], 0, 0
    with (
        tempfile.TemporaryDirectory() as cache,
        subprocess.Popen(
            [PROGRAM, "serve"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env={**ONE_CORE, "RIESZ_CACHE_DIR": cache},
        ) as server,
    ):

        def ask(line: str) -> Report:
            assert server.stdin and server.stdout
            print(line, file=server.stdin, flush=True)
            reply: Report = json.loads(server.stdout.readline())
            return reply

        for turn in range(REQUESTS // 4):
            number = turn if turn < DISTINCT_FORMS else choice.randrange(DISTINCT_FORMS)
            reply = ask(json.dumps(request(number, 1)))
            if number not in seen:
                latencies.append(1e3 * reply["seconds"]["compile"])
            seen.add(number)
            recompiled += sum(
                ask(json.dumps(request(number, choice.uniform(1, 9))))["kernels"]["compiled"]
                for _ in range(2)
            )
            errors += "error" in ask(spoil(request(number, 1), choice))
            if (turn + 1) % (REQUESTS // 20) == 0:
                memory.append(f"{resident_megabytes(server.pid):.0f}")
    rows: list[list[object]] = [
        [
            f"from {len(latencies)} new forms at p = 7 to runnable kernels",
            f"median {statistics.median(latencies):.0f} ms, slowest {max(latencies):.0f} ms",
        ],
        [f"compilations in {REQUESTS // 2} requests that change a number", recompiled],
        [f"error replies to {REQUESTS // 4} bad requests", errors],
        [f"resident MB after each {REQUESTS // 5} requests", ", ".join(memory)],
    ]
    publish("library.md", "serve", table(["measure", "result"], rows))


if __name__ == "__main__":
    main()
