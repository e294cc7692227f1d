"""Draws the pictures of docs/frequency.md and docs/vectors.md."""

import argparse
import tempfile
from pathlib import Path

from bench_pictures import draw, sample_plane, solve_to
from harness import DOCS
from matplotlib.figure import Figure


def draw_frequency(folder: Path) -> None:
    figure = Figure(figsize=(11, 3.2), layout="constrained")
    wire, guide, cavity = figure.subplots(1, 3, width_ratios=(1, 1.7, 1.15))
    path = solve_to(folder, "wire-impedance", {"J": "abs(sigma*E[2])"})
    draw(wire, "|J| in the wire", sample_plane(path, "J", (0, 1), ((0, 1e-3), (0, 1e-3)), 4e-4))
    path = solve_to(folder, "waveguide-step", {"E": "real(E)"})
    spans = ((0, 0.06), (0, 0.02286))
    draw(guide, "|Re E| in the guide", sample_plane(path, "E", (2, 0), spans, 0.004))
    path = solve_to(folder, "lossy-cavity", {"E": "real(E)"})
    spans = ((0, 0.04), (0, 0.03))
    draw(cavity, "|E| of mode 2", sample_plane(path, "E_2", (2, 0), spans, 0.004))
    for axis in (wire, guide, cavity):
        axis.set(xticks=[], yticks=[])
    figure.savefig(DOCS / "images/frequency.png", dpi=80)


def draw_beam(folder: Path) -> None:
    path = solve_to(folder, "beam", {"stress": "stress[0, 0]"})
    x, z, stress = sample_plane(path, "stress", (0, 2), ((0, 1), (0, 0.1)), 0.045)
    figure = Figure(figsize=(9, 1.7), layout="constrained")
    axis = figure.subplots()
    image = axis.pcolormesh(x, z, stress[..., 0] / 1e6, cmap="RdBu_r", vmin=-2.5, vmax=2.5)
    axis.set(title="The stress along x, in MPa", aspect="equal")
    figure.colorbar(image, ax=axis)
    figure.savefig(DOCS / "images/beam.png", dpi=80)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        draw_frequency(Path(folder))
        draw_beam(Path(folder))


if __name__ == "__main__":
    main()
