"""Draws the figures of docs/method.md."""

import argparse

import numpy as np
from harness import DOCS
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.polynomial import Legendre

DEGREE = 5


def inner_products(rows: list[Legendre], columns: list[Legendre]) -> list[list[float]]:
    return [[float((f * g).integ(lbnd=-1)(1)) for g in columns] for f in rows]


def slopes(functions: list[Legendre]) -> list[Legendre]:
    return [f.deriv() for f in functions]


def combine(weights: list[float], functions: list[Legendre]) -> Legendre:
    return sum((w * f for w, f in zip(weights, functions, strict=True)), Legendre([0]))


def fdm_bases(degree: int) -> tuple[list[Legendre], list[Legendre]]:
    """The s basis, with its two end functions first, and the r basis."""
    bubbles = [Legendre.basis(n) - Legendre.basis(n - 2) for n in range(2, degree + 1)]
    whiten = np.linalg.inv(np.linalg.cholesky(inner_products(bubbles, bubbles)))
    stiffness = np.array(inner_products(slopes(bubbles), slopes(bubbles)))
    values, vectors = np.linalg.eigh(whiten @ stiffness @ whiten.T)
    inside = [combine(list(weights), bubbles) for weights in vectors.T @ whiten]
    inside = [s * float(np.sign(s.deriv()(-1))) for s in inside]
    lines = [Legendre([0.5, -0.5]), Legendre([0.5, 0.5])]
    ends = [line - combine(inner_products([line], inside)[0], inside) for line in lines]
    scaled = [f / float(np.sqrt(v)) for f, v in zip(slopes(inside), values, strict=True)]
    return ends + inside, [Legendre([0.5**0.5]), *scaled]


def plot_basis(axes: Axes, name: str, functions: list[Legendre]) -> None:
    x = np.linspace(-1, 1, 200)
    for i, f in enumerate(functions):
        axes.plot(x, f(x), label=f"${name}_{i}$")
    axes.set(title=f"The {name} basis", xticks=[-1, 0, 1], ylim=(-3.6, 3))
    axes.legend(ncols=3, loc="lower center", frameon=False, columnspacing=1, handlelength=1)


def draw_bases() -> None:
    s, r = fdm_bases(DEGREE)
    figure = Figure(figsize=(11, 3), layout="constrained")
    plot_basis(figure.add_subplot(1, 4, 1), "s", s)
    plot_basis(figure.add_subplot(1, 4, 2), "r", r)
    for place, title, functions in ((3, "$(s_i, s_j)$", s), (4, "$(s_i', s_j')$", slopes(s))):
        axes = figure.add_subplot(1, 4, place)
        axes.spy(
            np.array(inner_products(functions, functions)),
            precision=1e-10,
            marker="s",
            markersize=20,
        )
        axes.xaxis.tick_bottom()
        axes.set_title(f"Nonzeros of {title}")
    figure.savefig(DOCS / "images/bases.png", dpi=90)


def draw_mesh(axes: Axes, title: str, star: Rectangle) -> None:
    for line in range(5):
        axes.plot([0, 4], [line, line], [line, line], [0, 4], color="0.6", linewidth=1)
    star.set(color="C0", alpha=0.25, linewidth=0)
    axes.add_patch(star)
    axes.set(title=title, aspect="equal")
    axes.set_axis_off()


def draw_stars() -> None:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    vertex, edge, pruned = (figure.add_subplot(1, 3, place) for place in (1, 2, 3))
    draw_mesh(vertex, "The star of a vertex", Rectangle((1, 1), 2, 2))
    vertex.plot([1, 3], [2, 2], [2, 2], [1, 3], color="C0", linewidth=3)
    vertex.plot(2, 2, "o", color="C3", markersize=10)
    for axes, title in ((edge, "The star of an edge"), (pruned, "A field in its pruned part")):
        draw_mesh(axes, title, Rectangle((1, 1), 1, 2))
        axes.plot([1, 2], [2, 2], color="C3", linewidth=3)
    x, y = np.meshgrid(np.linspace(1.1, 1.9, 5), [1.3, 1.7, 2.3, 2.7])
    pruned.quiver(x, y, 0 * x, np.sin(np.pi * (x - 1)), pivot="middle", scale=13, width=0.008)
    figure.savefig(DOCS / "images/stars.png", dpi=90, bbox_inches="tight")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    draw_bases()
    draw_stars()
