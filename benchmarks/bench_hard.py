"""Iteration counts of the default solver on stretched cells, in 2D, and for eigenproblems."""

import argparse

from harness import DISTORTED, SPACES, Report, iterations, publish, riesz, table

RANDOM: Report = {"linear": {"random": 1}, "functionals": None}
SHAPES = {
    "flat": "[x, y, z/{a}]",
    "needles": "[x, y/{a}, z/{a}]",
    "flat and sheared": "[x + 0.3*z, y, z/{a}]",
}
RATIOS = [1, 10, 100, 1000]
DEGREES = [3, 7, 11, 15]
SQUARE = {
    "box": {
        "cells": [6, 6],
        "map": "[x + 0.05*sin(pi*x)*sin(2*pi*y), y + 0.05*sin(pi*y)*sin(2*pi*x)]",
    }
}


def count(form: str, changes: Report) -> str:
    return iterations(riesz(form, changes, kernels="tcc"))


def stretched(shape: str, ratio: int) -> str:
    mesh = {"box": {"cells": [4, 4, 4], "map": SHAPES[shape].format(a=ratio)}}
    return ", ".join(count(space, {**RANDOM, "mesh": mesh, "degree": 6}) for space in SPACES)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    rows = ([shape, *(stretched(shape, ratio) for ratio in RATIOS)] for shape in SHAPES)
    publish(
        "preconditioner.md",
        "stretched",
        table(["cells", *(f"aspect {ratio}" for ratio in RATIOS)], rows),
    )

    cavity = {"eigenproblem.count": 5, "dirichlet.0.on": "boundary"}
    cases: dict[str, tuple[str, Report]] = {
        f"{space}, 36 distorted squares": (space, {**RANDOM, "mesh": SQUARE}) for space in SPACES
    }
    cases["5 Maxwell modes, 36 distorted squares"] = ("pillbox", {**cavity, "mesh": SQUARE})
    cases["5 Maxwell modes, 27 distorted cubes"] = ("pillbox", {**cavity, "mesh": DISTORTED})
    cases["5 Maxwell modes, the L-shape"] = ("l-shape", {})
    rows = (
        [name, *(count(form, {**changes, "degree": p}) for p in DEGREES)]
        for name, (form, changes) in cases.items()
    )
    publish("solvers.md", "degrees", table(["iterations", *(f"p = {p}" for p in DEGREES)], rows))


if __name__ == "__main__":
    main()
