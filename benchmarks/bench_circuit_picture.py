"""Draws the picture of the recipe for a coil in a circuit."""

import argparse
import tempfile
from pathlib import Path

from bench_pictures import draw, sample_flat
from harness import DOCS, riesz
from matplotlib.axes import Axes
from matplotlib.figure import Figure


def draw_flux(axis: Axes, folder: Path) -> None:
    path = folder / "coil-circuit.vtu"
    output = {"file": str(path), "fields": {"B": "1e3*real(curl(A))"}}
    riesz("coil-circuit", {"sweep": None, "coefficients.f": 1600, "output": output}, kernels="tcc")
    x, y, flux = sample_flat(path, "B", (-0.042, 0.042))
    x *= 1e3
    y *= 1e3
    draw(axis, "B in milliteslas, at 1,600 Hz", (x, y, flux), (0, 1))
    axis.set(xlabel="mm")


def draw_current(axis: Axes) -> None:
    sweep = {"coefficients.f": {"from": 1000, "to": 2200, "count": 61}}
    rows = riesz("coil-circuit", {"sweep": sweep, "output": None}, kernels="tcc")["rows"]
    hertz = [row["set"]["coefficients.f"] for row in rows]
    axis.plot(hertz, [row["results"]["amperes"] for row in rows], label="|I|")
    for part, label in ("re", "real part"), ("im", "imaginary part"):
        axis.plot(hertz, [row["globals"]["I"][part] for row in rows], "--", label=label)
    axis.set(xlabel="Hz", ylabel="amperes")
    axis.legend()


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    with tempfile.TemporaryDirectory() as folder:
        draw_flux(left, Path(folder))
    draw_current(right)
    figure.savefig(DOCS / "images/coil-circuit.png", dpi=80)


if __name__ == "__main__":
    main()
