"""Iterations of elasticity and Stokes flow, for docs/vectors.md."""

import argparse

from harness import DISTORTED, Report, iterations, publish, riesz, table

DEGREES = [3, 5, 7, 9]
MULTIGRID: Report = {"solver.strategy": "multigrid"}


def stokes(viscosity: float) -> Report:
    """A cavity that its lid drives."""
    return {
        "mesh": DISTORTED,
        "fields.p": {"space": "L2", "degree_offset": -1, "test": "q"},
        "coefficients": {"mu": viscosity},
        "bilinear": "(2*mu*inner(sym(grad(u)), grad(v)) - p*div(v) - q*div(u))*dx",
        "linear": 0,
        "dirichlet": [{"field": "u", "on": "boundary", "value": "[z*x*(1 - x)*y*(1 - y), 0, 0]"}],
        "probes": None,
    }


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    problems: dict[str, Report] = {
        "the beam, 10 : 1": {},
        "the beam, 100 : 1": {"mesh.box.upper.0": 10, "mesh.box.cells.0": 20},
        "Stokes, 27 distorted cubes, viscosity 1e-5": stokes(1e-5),
        "the same, viscosity 1e21": stokes(1e21),
    }
    rows = (
        [
            name,
            *(
                iterations(riesz("beam", {**changes, **MULTIGRID, "degree": p}, kernels="tcc"))
                for p in DEGREES
            ),
        ]
        for name, changes in problems.items()
    )
    publish("vectors.md", "iterations", table(["problem", *(f"p = {p}" for p in DEGREES)], rows))


if __name__ == "__main__":
    main()
