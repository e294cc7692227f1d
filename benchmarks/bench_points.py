"""The CPU time that a million scattered points take to locate and evaluate."""

import argparse
import importlib
import os
import sys
import time

import numpy as np
from harness import FORMS, ROOT, Report, machine, publish, table

POINTS = 1_000_000

# A name, a form of the gallery with its changes, and the expression.
CASES: list[tuple[str, str, Report, str]] = [
    ("curved hexahedra", "wire", {"degree": 7}, "curl(u)"),
    ("curved tetrahedra", "capacitor", {"degree": 3}, "grad(V)"),
    ("a box", "riesz-h1", {"degree": 2, "mesh": {"box": {"cells": [40, 40, 40]}}}, "u"),
]


def measure(name: str, form: str, changes: Report, expression: str) -> list[object]:
    """The points fill the mesh's bounding box. The first search builds the index."""
    problem = importlib.import_module("riesz").Problem(FORMS / f"{form}.json")
    for path, value in {**changes, "output": None, "probes": None, "solver.rtol": 0.1}.items():
        problem.set(path, value)
    report = problem.solve()
    corners = problem.sample({}, divisions=1).points
    points = np.random.default_rng(1).uniform(corners.min(0), corners.max(0), (POINTS, 3))
    start = time.process_time()
    values = problem.evaluate(expression, points)
    seconds = time.process_time() - start
    inside = np.isfinite(values.reshape(POINTS, -1)[:, 0]).mean()
    sizes = [f"{report['cells']:,}", report["degree"]]
    return [name, *sizes, f"`{expression}`", f"{inside:.0%}", f"{seconds:.1f}"]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    os.environ["RIESZ_LIBRARY"] = str(ROOT / "build/libriesz.so")
    sys.path.insert(0, str(ROOT / "python"))
    processor = machine()
    heading = ["mesh", "cells", "degree", "expression", "points inside", "CPU seconds"]
    results = table(heading, (measure(*case) for case in CASES))
    publish("python.md", "points", f"{results}\n\nOn one rank of: {processor}.")


if __name__ == "__main__":
    main()
