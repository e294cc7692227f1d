"""Draws the band diagram of the gallery's photonic crystal."""

import argparse

from harness import DOCS, riesz
from matplotlib.figure import Figure


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    path = [0.001, *(i / 16 for i in range(1, 48)), 2.999]
    rows = riesz("bands", {"sweep": {"coefficients.s": path}}, kernels="tcc")["rows"]
    frequencies = [[mode["results"]["frequency"] for mode in row["modes"]] for row in rows]
    gap = max(f[0] for f in frequencies), min(f[1] for f in frequencies)
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axis = figure.subplots()
    axis.plot(path, frequencies, color="C0")
    axis.axhspan(*gap, color="C1", alpha=0.25, linewidth=0)
    axis.text(1.5, sum(gap) / 2, "band gap", ha="center", va="center")
    axis.set_xticks(range(4), ["(0, 0)", "(π, 0)", "(π, π)", "(0, 0)"])
    axis.set(xlim=(0, 3), ylim=(0, None), xlabel="wave vector", ylabel="frequency × period / c")
    axis.grid(axis="x")
    figure.savefig(DOCS / "images/bands.png", dpi=80)
    print(f"the gap is from {gap[0]:.4f} to {gap[1]:.4f}")


if __name__ == "__main__":
    main()
