"""Iteration counts of the multigrid on stretched cells, at high degrees and on common systems."""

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
SYSTEMS: dict[str, tuple[str, Report]] = {
    "A-V in volts, 50 Hz": ("a-v", {}),
    "A-V, a time step": ("a-v-in-time", {}),
    "absorbing layer, H1, 2D": ("layer-h1-2d", {}),
    "absorbing layer, H(curl), 2D": ("layer-hcurl-2d", {}),
    "absorbing layer, H1, 3D": ("layer-h1-3d", {}),
    "absorbing layer, H(curl), 3D": ("layer-hcurl-3d", {}),
    "metal film": ("film", {}),
    "hyperbolic film": ("film", {"coefficients.along": 4, "coefficients.across": -3}),
    "damped beam, 50 : 1, 50 Hz": ("vibrating-beam", {}),
    "undamped beam, 2 kHz": ("vibrating-beam", {"coefficients.loss": 0, "coefficients.f": 2000}),
    "Maxwell in A and E, a time step": ("maxwell-in-time", {}),
    "Maxwell, tests exchanged": ("maxwell-in-time", {"fields.A.test": "F", "fields.E.test": "v"}),
    "damped bar, a time step": ("bar-in-time", {}),
    "the bar, tests exchanged": ("bar-in-time", {"fields.u.test": "s", "fields.w.test": "v"}),
    "sound, a time step": ("sound-in-time", {}),
}


def count(form: str, changes: Report) -> str:
    return iterations(riesz(form, {**changes, "solver.strategy": "multigrid"}, kernels="tcc"))


def stretched(shape: str, ratio: int) -> str:
    mesh = {"box": {"cells": [4, 4, 4], "map": SHAPES[shape].format(a=ratio)}}
    return ", ".join(count(space, {**RANDOM, "mesh": mesh, "degree": 6}) for space in SPACES)


def publish_stretched() -> None:
    rows = ([shape, *(stretched(shape, ratio) for ratio in RATIOS)] for shape in SHAPES)
    publish(
        "preconditioner.md",
        "stretched",
        table(["cells", *(f"aspect {ratio}" for ratio in RATIOS)], rows),
    )


def publish_degrees() -> None:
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
    publish(
        "preconditioner.md", "degrees", table(["iterations", *(f"p = {p}" for p in DEGREES)], rows)
    )


def publish_systems() -> None:
    settings: dict[str, Report] = {f"p = {p}": {"degree": p} for p in (3, 5, 7)}
    settings["p = 3, refined"] = {"degree": 3, "mesh.refine": 1}
    rows = (
        [
            name,
            *(
                count(f"../tests/cases/systems/{form}", {**changes, **more})
                for more in settings.values()
            ),
        ]
        for name, (form, changes) in SYSTEMS.items()
    )
    publish("preconditioner.md", "systems", table(["iterations", *settings], rows))


def main() -> None:
    tables = {
        "stretched": publish_stretched,
        "degrees": publish_degrees,
        "systems": publish_systems,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=tables, help="make this table alone")
    only = parser.parse_args().only
    for name in [only] if only else tables:
        tables[name]()


if __name__ == "__main__":
    main()
