"""The straight hexahedra of a Gmsh 2.2 file, in the shapes that the peers take."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Indices = NDArray[np.int64]

HEXAHEDRON = 5
TENSOR_ORDER = [0, 1, 3, 2, 4, 5, 7, 6]  # Gmsh's corners with x fastest; its own inverse


def read_corners(path: Path) -> Reals:
    """Each cell's corners, as [cell][z][y][x][coordinate]."""
    lines = path.read_text().splitlines()

    def section(name: str) -> list[list[str]]:
        start, end = lines.index(f"${name}"), lines.index(f"$End{name}")
        return [line.split() for line in lines[start + 2 : end]]

    nodes = {row[0]: [float(x) for x in row[1:]] for row in section("Nodes")}
    cells = [row[-8:] for row in section("Elements") if int(row[1]) == HEXAHEDRON]
    corners = [[nodes[cell[i]] for i in TENSOR_ORDER] for cell in cells]
    return np.array(corners).reshape(-1, 2, 2, 2, 3)


def sample(corners: Reals, points: Reals) -> Reals:
    """Each cell's trilinear map on a tensor grid of points in [-1, 1]."""
    hats = np.stack([1 - points, 1 + points], axis=1) / 2
    grid: Reals = np.einsum("ck,bj,ai,nkjix->ncbax", hats, hats, hats, corners, optimize=True)
    return grid


def refine(corners: Reals, levels: int) -> Reals:
    for _ in range(levels):
        grid = sample(corners, np.array([-1.0, 0.0, 1.0]))
        children = [grid[:, k : k + 2, j : j + 2, i : i + 2] for k, j, i in np.ndindex(2, 2, 2)]
        corners = np.stack(children, axis=1).reshape(-1, 2, 2, 2, 3)
    return corners


def lobatto_points(degree: int) -> Reals:
    inner = np.polynomial.Legendre.basis(degree).deriv().roots()
    return np.concatenate([[-1.0], inner, [1.0]])


def number_nodes(grid: Reals) -> tuple[Reals, Indices]:
    """The distinct points, in the order that the cells meet them, and each cell's numbers."""
    points = grid.reshape(-1, 3)
    keys = np.floor(points * 1e7 + 0.3141).astype(np.int64)
    _, first, inverse = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return points[first[order]], np.argsort(order)[inverse.ravel()].reshape(len(grid), -1)
