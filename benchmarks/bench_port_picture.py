"""Draws the picture of the recipe for ports."""

import argparse
import math
import tempfile
from pathlib import Path

from bench_pictures import draw, sample_flat, sample_plane, solve_to
from harness import DOCS, riesz
from matplotlib.axes import Axes
from matplotlib.figure import Figure


def draw_field(axis: Axes, folder: Path) -> None:
    path = folder / "two-port.vtu"
    output = {"file": str(path), "fields": {"size": "sqrt(abs(inner(E, E)))"}}
    riesz("two-port", {"sweep": None, "output": output}, kernels="tcc")
    x, y, size = sample_plane(path, "size", (0, 1), ((0, 0.015), (-0.006, 0.006)), 0.0005)
    x *= 1e3
    y *= 1e3
    draw(axis, "|E| in the substrate, at 3 GHz", (x, y, size))
    axis.set(xlabel="mm")


def draw_mode(axis: Axes, folder: Path) -> None:
    path = solve_to(folder, "microstrip-mode", {"e": "e"})
    y, z, mode = sample_flat(path, "e_1", (-0.004, 0.004))
    y *= 1e3
    z *= 1e3
    draw(axis, "The wave port's mode", (y, z, mode), (0, 1))
    axis.set(xlabel="mm", ylim=(0, 4))


def draw_matrix(axis: Axes) -> None:
    rows = riesz("two-port", {"sweep.coefficients.port": [1]}, kernels="tcc")["rows"]
    for name, label in ("b1", "S11"), ("b2", "S21"):
        axis.plot(
            [row["set"]["coefficients.f"] / 1e9 for row in rows],
            [20 * math.log10(math.hypot(*row["results"][name].values())) for row in rows],
            label=label,
        )
    axis.set(xlabel="GHz", ylabel="dB")
    axis.legend()


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    figure = Figure(figsize=(11.5, 3), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    with tempfile.TemporaryDirectory() as folder:
        draw_field(left, Path(folder))
        draw_mode(middle, Path(folder))
    draw_matrix(right)
    figure.savefig(DOCS / "images/two-port.png", dpi=80)


if __name__ == "__main__":
    main()
