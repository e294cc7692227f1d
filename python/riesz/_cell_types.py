"""meshio's types of cell, as the library takes them: with Gmsh's numbers and order of nodes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._errors import BadInput


@dataclass(frozen=True)
class Shape:
    dim: int
    corner_count: int
    gmsh_types: dict[int, int]  # by the count of nodes
    sides: str = ""  # a word of corners for each
    # Where the nodes after the corners lie in a quadratic cell, as words of the corners that each
    # is midway between: in Gmsh's order, in VTK's, and in Exodus's.
    orders: tuple[str, ...] = ()


# fmt: off
SHAPES = {
    "vertex": Shape(0, 1, {1: 15}),
    "line": Shape(1, 2, {2: 1, 3: 8, 4: 26, 5: 27, 6: 28, 7: 62, 8: 63, 9: 64, 10: 65}),
    "triangle": Shape(
        2, 3, {3: 2, 6: 9, 10: 21, 15: 23, 21: 25, 28: 42, 36: 43, 45: 44, 55: 45}, "01 12 20"),
    "quad": Shape(
        2, 4, {4: 3, 8: 16, 9: 10, 16: 36, 25: 37, 36: 38, 49: 47, 64: 48, 81: 49, 100: 50},
        "01 12 23 30"),
    "tetra": Shape(
        3, 4, {4: 4, 10: 11, 20: 29, 35: 30, 56: 31, 84: 71, 120: 72, 165: 73, 220: 74},
        "021 013 032 123",
        ("01 12 02 03 23 13",
         "01 12 02 03 13 23")),
    "pyramid": Shape(3, 5, {5: 7, 13: 19, 14: 14}),  # so that the library can say what to do
    "wedge": Shape(
        3, 6, {6: 6, 15: 18, 18: 13, 40: 90, 75: 91, 126: 106, 196: 107, 288: 108, 405: 109},
        "021 345 0143 1254 2035",
        ("01 02 03 12 14 25 34 35 45 0134 0235 1245",
         "01 12 02 34 45 35 03 14 25 0134 1245 0235",
         "01 12 02 03 14 25 34 45 35 0134 1245 0235")),
    "hexahedron": Shape(
        3, 8, {8: 5, 20: 17, 27: 12, 64: 92, 125: 93, 216: 94, 343: 95, 512: 96, 729: 97, 1000: 98},
        "0321 4567 0154 1265 2376 3047",
        ("01 03 04 12 15 23 26 37 45 47 56 67 0123 0145 0347 1256 2367 4567 01234567",
         "01 12 23 03 45 56 67 47 04 15 26 37 0347 1256 0145 2367 0123 4567 01234567",
         "01 12 23 03 04 15 26 37 45 56 67 47 01234567 0123 4567 0347 1256 0145 2367")),
}
# fmt: on


def corners_in(word: str) -> list[int]:
    return [int(digit) for digit in word]


def shape_named(cell_type: str, node_count: int) -> Shape:
    shape = SHAPES.get(cell_type.rstrip("0123456789"))
    if shape is None or node_count not in shape.gmsh_types:
        raise BadInput(
            f'the given mesh: cells of type "{cell_type}" with {node_count} nodes are not supported'
        )
    return shape


def shape_with(dim: int, node_count: int) -> Shape:
    """Of cells that come with no type. 20 nodes are a hexahedron's, and not a tetrahedron's."""
    for shape in reversed(SHAPES.values()):
        if shape.dim == dim and node_count in shape.gmsh_types:
            return shape
    raise BadInput(f"the given mesh: no cell of dimension {dim} has {node_count} nodes")


def in_gmsh_order(
    shape: Shape, nodes: NDArray[np.intc], points: NDArray[np.float64]
) -> NDArray[np.intc]:
    """meshio leaves quadratic cells in VTK's order or in the file's, by format and by version.

    The right order is the one that puts the nodes nearest to the middles of their parts.
    """
    corners, extra = shape.corner_count, nodes.shape[1] - shape.corner_count
    orders = [order.split()[:extra] for order in shape.orders]
    if not orders or not 0 < extra == len(orders[0]):
        return nodes
    x = points[nodes[:: len(nodes) // 1000 + 1]]

    def misfit(order: list[str]) -> float:
        middles = np.stack([x[:, corners_in(word)].mean(axis=1) for word in order], axis=1)
        return float(np.sum((x[:, corners:] - middles) ** 2))

    best = min(orders, key=misfit)
    columns = [*range(corners), *(corners + best.index(word) for word in orders[0])]
    return np.ascontiguousarray(nodes[:, columns])
