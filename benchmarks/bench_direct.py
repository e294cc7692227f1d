"""The direct strategy beside NGSolve's condensed sparse factor, and its estimate of memory.

usage: NGSOLVE_PYTHON=PYTHON ./dev bench direct

NGSOLVE_PYTHON is a Python that has ngsolve. The table goes to docs/performance.md.
"""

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

TURNS = 3


def compare(python: str, space: str, degree: int) -> str:
    changes = {"degree": degree, "solver.strategy": "direct"}
    peer = [python, ROOT / "benchmarks/peers/ngsolve_direct.py", UNSTRUCTURED, space, degree]
    ratios = []
    for _ in range(TURNS):
        ours, theirs = riesz(space, changes, kernels="tcc"), last_json_line(peer)
        if abs(ours["functionals"]["work"] / theirs["work"] - 1) > 1e-2:
            sys.exit(f"the two answers differ in {space} at degree {degree}")
        ratios.append((theirs["setup"] + theirs["solve"]) / solve_seconds(ours))
    estimate = riesz(space, changes, command="check")["estimated_memory_bytes"]
    memory = estimate / ours["peak_memory_bytes"]
    return f"{median(ratios):.1f} ({solve_seconds(ours):.2g} s, {memory:.2f})"


def main() -> None:
    python = os.environ.get("NGSOLVE_PYTHON")
    if not python or "--help" in sys.argv:
        sys.exit(__doc__)
    rows = ([p, *(compare(python, space, p) for space in SPACES)] for p in range(2, 6))
    text = table(["p", *SPACES], rows)
    publish("performance.md", "direct", f"{text}\n\nMachine: {machine()}.")


if __name__ == "__main__":
    main()
