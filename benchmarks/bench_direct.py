"""The direct strategy beside NGSolve's condensed sparse factor, and its estimate of memory.

NGSOLVE_PYTHON is a Python that has ngsolve. The table goes to docs/performance.md.
"""

import argparse
import os
import sys
from statistics import median

from harness import (
    ROOT,
    SPACES,
    UNSTRUCTURED,
    last_json_line,
    machine,
    publish,
    riesz,
    solve_seconds,
    table,
)


def compare(python: str, space: str, degree: int, turns: int) -> str:
    changes = {"degree": degree, "solver.strategy": "direct"}
    peer = [python, ROOT / "benchmarks/peers/ngsolve_direct.py", UNSTRUCTURED, space, degree]
    ratios = []
    for _ in range(turns):
        ours, theirs = riesz(space, changes, kernels="tcc"), last_json_line(peer)
        if abs(ours["functionals"]["work"] / theirs["work"] - 1) > 1e-2:
            sys.exit(f"the two answers differ in {space} at degree {degree}")
        ratios.append((theirs["setup"] + theirs["solve"]) / solve_seconds(ours))
    estimate = riesz(space, changes, command="check")["estimated_memory_bytes"]
    memory = estimate / ours["peak_memory_bytes"]
    return f"{median(ratios):.1f} ({solve_seconds(ours):.2g} s, {memory:.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=3, help="of each code; the median counts")
    turns = parser.parse_args().turns
    python = os.environ.get("NGSOLVE_PYTHON")
    if not python:
        sys.exit("set NGSOLVE_PYTHON to a Python that has ngsolve")
    rows = ([p, *(compare(python, space, p, turns) for space in SPACES)] for p in range(2, 6))
    text = table(["p", *SPACES], rows)
    publish("performance.md", "direct", f"{text}\n\nTurns: {turns}. Machine: {machine()}.")


if __name__ == "__main__":
    main()
