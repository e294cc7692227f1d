"""Iterations of eddy currents and waves, for docs/frequency.md."""

import argparse
import math
from collections.abc import Iterator

from harness import Report, iterations, publish, riesz, table

DEGREES = [3, 5, 7, 11]
MULTIGRID: Report = {"solver.strategy": "multigrid"}
MU = 1.25663706212e-6
COPPER = 5.8e7
EDDY_FORM = "(inner(curl(A), curl(v))/mu + 2j*pi*f*sigma*inner(A, v))*dx"
DISTORTION = "[x + 0.05*sin(pi*x)*sin(2*pi*y), y + 0.05*sin(pi*y)*sin(2*pi*z), z]"


def eddy_currents(frequency: float, has_air: bool) -> Report:
    """A copper block of 2 x 2 x 2 cells of 1 cm in a uniform field, or copper throughout."""
    block = "max(abs(x), max(abs(y), abs(z))) < 0.01" if has_air else "0 < 1"
    return {
        "mesh": {"box": {"cells": [4, 4, 4], "lower": [-0.02] * 3, "upper": [0.02] * 3}},
        "coefficients": {"mu": MU, "f": frequency, "sigma": f"conditional({block}, {COPPER}, 0)"},
        "bilinear": EDDY_FORM,
        "linear": 0,
        "dirichlet": [{"on": "boundary", "value": "[-y, x, 0]/2"}],
        "functionals": None,
    }


def guide(wavelengths: int) -> Report:
    """The gallery's guide with no filling, in cells of half a wavelength."""
    wavelength = (
        2 * math.pi / math.sqrt((2e10 * math.pi / 299792458) ** 2 - (math.pi / 0.02286) ** 2)
    )
    return {
        "mesh.box.cells.2": 2 * wavelengths,
        "mesh.box.upper.2": wavelengths * wavelength,
        "coefficients.filling": 1,
    }


def closed_box(loss: str) -> Report:
    return {
        "mesh": {"box": {"cells": [4, 4, 4], "map": DISTORTION}},
        "coefficients": {"k": 4.03 * math.pi},
        "bilinear": f"(inner(curl(E), curl(F)) - k^2*{loss}*inner(E, F))*dx",
        "linear": "inner([sin(y + 2*z) + x, cos(3*x)*z, exp(x*y)], F)*dx",
        "dirichlet": [{"on": "boundary"}],
        "functionals": None,
    }


def rows() -> Iterator[list[object]]:
    thin_skin = 1 / (math.pi * MU * COPPER * 0.0025**2)
    problems = {
        "copper, 1 Hz": ("wire-impedance", eddy_currents(1, False)),
        "copper, a skin of a quarter cell": ("wire-impedance", eddy_currents(thin_skin, False)),
        "copper in air, 1 Hz": ("wire-impedance", eddy_currents(1, True)),
        "copper in air, a skin of a quarter cell": (
            "wire-impedance",
            eddy_currents(thin_skin, True),
        ),
        "a guide of 2 wavelengths": ("waveguide-step", guide(2)),
        "a guide of 8 wavelengths": ("waveguide-step", guide(8)),
        "a closed box, 2 wavelengths a side": ("waveguide-step", closed_box("1")),
        "the same with a loss tangent of 0.001": ("waveguide-step", closed_box("(1 - 0.001j)")),
    }
    for name, (form, changes) in problems.items():
        counts = (
            ", ".join(
                iterations(
                    riesz(form, {**changes, **MULTIGRID, "degree": p}, kernels="tcc", ranks=ranks)
                )
                for ranks in (1, 2)
            )
            for p in DEGREES
        )
        yield [name, *counts]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    heading = ["H(curl)", *(f"p = {p}" for p in DEGREES)]
    publish("frequency.md", "iterations", table(heading, rows()))


if __name__ == "__main__":
    main()
