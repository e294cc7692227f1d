"""Draws the pictures of the pages on nonlinear problems, steps in time and sweeps."""

import argparse
import math
import tempfile
from pathlib import Path

from bench_pictures import draw, sample_flat, solve_to
from harness import DOCS, riesz
from matplotlib.figure import Figure


def draw_iron(folder: Path) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    x, y, flux = sample_flat(solve_to(folder, "iron-core", {"B": "B"}), "B", (-0.042, 0.042))
    x *= 1e3
    y *= 1e3
    draw(left, "B in teslas, at 4,000 ampere-turns", (x, y, flux), (0, 1))
    left.set(xlabel="mm")
    currents = {"coefficients.ampere_turns": {"from": 250, "to": 6000, "count": 24}}
    rows = riesz("iron-core", {"sweep": currents}, kernels="tcc")["rows"]
    for place in ("back", "gap"):
        right.plot(
            [row["set"]["coefficients.ampere_turns"] for row in rows],
            [row["probes"][place] for row in rows],
            label=f"in the {place}",
        )
    right.set(xlabel="ampere-turns", ylabel="teslas")
    right.legend()
    figure.savefig(DOCS / "images/iron-core.png", dpi=80)


def draw_ring() -> None:
    rows = riesz("ring-transient", {"time.end": 0.01}, kernels="tcc")["rows"]
    figure = Figure(figsize=(9, 2.8), layout="constrained")
    for axis, unit in zip(figure.subplots(1, 2), ("amperes", "watts"), strict=True):
        axis.plot(
            [0, *(1e3 * row["t"] for row in rows)],
            [0, *(row["functionals"][unit] for row in rows)],
            marker=".",
        )
        axis.set(xlabel="milliseconds", ylabel=unit)
    figure.savefig(DOCS / "images/ring-transient.png", dpi=80)


def draw_window() -> None:
    rows = riesz("waveguide-sweep", {}, kernels="tcc")["rows"]
    figure = Figure(figsize=(6, 2.8), layout="constrained")
    axis = figure.subplots()
    for name in ("S11", "S21"):
        axis.plot(
            [row["set"]["coefficients.f"] / 1e9 for row in rows],
            [20 * math.log10(math.hypot(*row["functionals"][name].values())) for row in rows],
            label=name,
        )
    axis.set(xlabel="GHz", ylabel="dB")
    axis.legend()
    figure.savefig(DOCS / "images/waveguide-sweep.png", dpi=80)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        draw_iron(Path(folder))
    draw_ring()
    draw_window()


if __name__ == "__main__":
    main()
