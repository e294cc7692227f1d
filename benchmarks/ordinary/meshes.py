"""Draws a mesh and a degree: a block of layers along x, or a ring."""

import itertools
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from . import gmsh
from .dice import Dice
from .resolution import Needs, cells_needed, interpolation_error, order_held

SOLVER_ERROR = 1e-5  # What `converged` promises of a field at the default rtol.
GALERKIN_FACTOR = 3  # A Galerkin solution's error at a point, over the interpolant's.
ATTEMPTS_FOR_A_KIND = 10  # or the kinds that need few cells would take nearly all draws
GRADING = 3  # The most by which the cells of one layer differ in size.
DISTORTION = 0.15  # How far a node moves, in units of the shortest edge.
MOST_SPLIT_ASPECT = 30  # Mesh generators make no flatter simplices.

# The geometry's degree for each kind of mesh, where 0 means affine cells.
KINDS = {"even": 0, "graded": 0, "distorted": 1, "curved": 2, "simplices": 1, "prisms": 1}


class Point(NamedTuple):
    x: float
    y: float
    z: float
    layer: int = 0

    @property
    def radius(self) -> float:
        return math.hypot(self.x, self.y)


@dataclass
class Mesh:
    kind: str
    dim: int
    degree: int
    size: Sequence[float]
    error: float
    samples: list[Point]  # Random points, some in each layer.
    source: dict[str, Any]  # The form's key `mesh`.
    files: dict[str, str] = field(default_factory=dict)

    @property
    def tolerance(self) -> float:
        """Of a field or its derivative, relative to its size."""
        return SOLVER_ERROR + GALERKIN_FACTOR * self.error

    @property
    def is_affine(self) -> bool:
        return KINDS.get(self.kind) == 0

    @property
    def section(self) -> float:
        """The area of a block's cut across x."""
        return math.prod(self.size[1:])

    def vector(self, *entries: object) -> str:
        """An expression, with zeros for the entries that are not given."""
        return "[" + ", ".join(map(str, [*entries, 0, 0][: self.dim])) + "]"

    def by_layer(self, values: Sequence[object]) -> object:
        return values[0] if len(values) == 1 else {f"layer{i}": v for i, v in enumerate(values)}

    def curl_z(self, name: str) -> str:
        return f"curl({name})" if self.dim == 2 else f"curl({name})[2]"

    def sides(self, axes: str) -> list[str]:
        return [axis + end for axis in axes if axis in "xyz"[: self.dim] for end in ("min", "max")]


class Grid(NamedTuple):
    kind: str
    degree: int
    cells: list[list[int]]  # Along each axis, for each of its layers.
    error: float
    is_periodic: bool


def draw_grid(
    dice: Dice, kind: str, spans: Sequence[Sequence[float]], needs: Needs, attempt: int
) -> Grid | None:
    """One attempt. `spans` has the layers' thicknesses for each axis."""
    dim = len(spans)
    if (kind == "prisms" and dim == 2) or (kind == "curved" and len(spans[0]) > 1):
        return None
    degree = dice.randint(1, 8 if dim == 2 else 6)
    held = order_held(needs.space, dim, degree, KINDS[kind])
    derivative_order = degree - 1 if KINDS[kind] == 0 else held - 1
    if held < needs.order or derivative_order < 0:
        return None

    stretch = {"even": 1, "graded": 2}.get(kind, 1 + 2 * DISTORTION)
    waves = [needs.waves or [0] * len(spans[0]), *[[needs.across]] * (dim - 1)]
    cells: list[list[int]] = []
    error = 0.0
    for axis in range(dim):
        phases = [stretch * k * span for k, span in zip(waves[axis], spans[axis], strict=True)]
        least = max(needs.least_cells, dice.randint(1, 4 if dim == 2 or axis == 0 else 2))
        counts = [max(least, cells_needed(p, derivative_order, needs.error)) for p in phases]
        cells.append(counts)
        largest = max(phase / count for phase, count in zip(phases, counts, strict=True))
        error += interpolation_error(largest, derivative_order)

    edges = [s / n for a in range(dim) for s, n in zip(spans[a], cells[a], strict=True)]
    pieces = {"simplices": 6 if dim == 2 else 24, "prisms": 12}.get(kind, 1)
    if pieces > 1 and max(edges) > MOST_SPLIT_ASPECT * min(edges):
        return None
    if not needs.is_affordable(dim, degree, pieces * math.prod(map(sum, cells)), attempt):
        return None
    return Grid(kind, degree, cells, error, needs.is_periodic)


def find_grid(
    dice: Dice, layers: Sequence[float], needs: Needs, widths: Sequence[float] | None
) -> tuple[Sequence[float], Grid]:
    """The widths and the grid of the first attempt that meets the needs within the budget."""
    attempts = itertools.count()
    while True:
        dim, kind = 3 if dice.chance(0.6) else 2, dice.choice(list(KINDS))
        for attempt in itertools.islice(attempts, ATTEMPTS_FOR_A_KIND):
            across = widths or [sum(layers) * dice.log(0.05, 3) for _ in range(dim - 1)]
            if grid := draw_grid(dice, kind, [layers, *([w] for w in across)], needs, attempt):
                return across, grid


def box_source(dice: Dice, size: Sequence[float], grid: Grid) -> dict[str, Any]:
    """The built-in box, with a map that keeps each side in its plane."""
    counts = [cells[0] for cells in grid.cells]
    box: dict[str, Any] = {"cells": counts, "upper": list(size)}
    shares = [f"{letter}/{length!r}" for letter, length in zip("xyz", size, strict=False)]
    if grid.kind == "graded":
        rates = [dice.sign() * dice.uniform(0.3, math.log(GRADING)) for _ in size]
        box["map"] = [
            f"{length!r}*(exp({rate!r}*{share}) - 1)/(exp({rate!r}) - 1)"
            for length, rate, share in zip(size, rates, shares, strict=True)
        ]
    elif grid.kind != "even":
        shift = DISTORTION * min(min(s / n, s / 2) for s, n in zip(size, counts, strict=True))
        box["degree"] = KINDS[grid.kind]
        bend = "0.5*cos(2*pi" if grid.is_periodic else "cos(pi"
        box["map"] = [
            f"{letter} + {shift!r}*4*{share}*(1 - {share})*{bend}*{shares[axis - 1]})"
            for axis, (letter, share) in enumerate(zip("xyz", shares, strict=False))
        ]
    return {"box": box}


def grid_nodes(
    dice: Dice, spans: Sequence[Sequence[float]], grid: Grid
) -> dict[gmsh.Index, list[float]]:
    """The nodes' places. Those on a side or an interface stay in its plane."""
    ticks, planes = [], []
    for layers, counts in zip(spans, grid.cells, strict=True):
        ratio = GRADING ** (2 / 3) if grid.kind == "graded" else 1
        edges = [e for s, n in zip(layers, counts, strict=True) for e in dice.split(s, n, ratio)]
        ticks.append([0.0, *itertools.accumulate(edges)])
        planes.append({0, *itertools.accumulate(counts)})
    shortest = min(b - a for line in ticks for a, b in itertools.pairwise(line))
    shift = DISTORTION * shortest * KINDS[grid.kind]
    moves = {
        index: [0 if i in planes[a] else dice.uniform(-shift, shift) for a, i in enumerate(index)]
        for index in itertools.product(*(range(len(line)) for line in ticks))
    }
    periods = [len(line) - grid.is_periodic for line in ticks]
    return {
        index: [
            ticks[axis][i] + moves[tuple(map(operator.mod, index, periods))][axis]
            for axis, i in enumerate(index)
        ]
        for index in moves
    }


def block(
    dice: Dice, layers: Sequence[float], needs: Needs, widths: Sequence[float] | None = None
) -> Mesh:
    """A block with a corner at the origin. One width makes it plane, and two make it solid."""
    across, grid = find_grid(dice, layers, needs, widths)
    spans, size = [layers, *([width] for width in across)], [sum(layers), *across]
    samples = []
    for layer, start in enumerate(itertools.accumulate([0.0, *layers[:-1]])):
        for _ in range(3 if len(layers) == 1 else 2):
            x, y, z = (dice.uniform(0.02, 0.98) * s for s in [layers[layer], *across, 0][:3])
            samples.append(Point(start + x, y, z, layer))
    mesh = Mesh(grid.kind, len(size), grid.degree, size, grid.error, samples, {})
    is_split = grid.kind in ("simplices", "prisms")
    if grid.kind == "curved" or (len(layers) == 1 and not is_split and dice.chance(0.7)):
        mesh.source = box_source(dice, size, grid)
        return mesh
    unit = dice.choice([1, 1e-3])
    nodes = {i: [c / unit for c in place] for i, place in grid_nodes(dice, spans, grid).items()}
    starts = [0, *itertools.accumulate(grid.cells[0][:-1])]
    mesh.source = {"file": "mesh.msh", "scale": unit}
    mesh.files = {"mesh.msh": gmsh.write(dice, nodes, starts, grid.kind)}
    return mesh


def draw_widths(dice: Dice, least: float, most: float) -> list[float]:
    """For a family that must know a block's widths before it has the mesh."""
    return [dice.log(least, most) for _ in range(dice.randint(1, 2))]


def ring(dice: Dice, inner: float, outer: float, angle: float, needs: Needs) -> Mesh:
    """A sector of a ring about z, closed if the angle is 2 pi. Its walls are xmin and xmax.

    The map is r = inner (outer/inner)^x, so powers of r are exponentials in x. The cells resolve
    powers of r up to the second, and the second harmonic of the angle.
    """
    phases = [2 * math.log(outer / inner), 2 * angle]
    for attempt in itertools.count():
        dim, degree = dice.randint(2, 3), dice.randint(3, 8)
        cells = [max(needs.least_cells, cells_needed(p, degree - 1, needs.error)) for p in phases]
        if needs.is_affordable(dim, degree, math.prod(cells), attempt):
            break
    error = sum(interpolation_error(p / n, degree - 1) for p, n in zip(phases, cells, strict=True))
    height = outer * dice.log(0.1, 3)
    radius = f"{inner!r}*{outer / inner!r}^x"
    box = {
        "cells": [*cells, 1][:dim],
        "upper": [1, angle, height][:dim],
        "map": [f"{radius}*cos(y)", f"{radius}*sin(y)", "z"][:dim],
        "degree": degree,
        "periodic": ["y"] if angle == 2 * math.pi else None,
    }
    samples = []
    for _ in range(3):
        r = inner + dice.uniform(0.1, 0.9) * (outer - inner)
        turn, z = (dice.uniform(0.1, 0.9) * most for most in (angle, height))
        samples.append(Point(r * math.cos(turn), r * math.sin(turn), z))
    return Mesh("ring", dim, degree, [outer, angle, height][:dim], error, samples, {"box": box})
