"""A mesh on its way to the library: blocks of elements, and groups of them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _library
from ._calls import c_text
from ._cell_types import Shape, in_gmsh_order, shape_named, shape_with
from ._errors import BadInput

Cells = ArrayLike | Mapping[str, ArrayLike]


def _indices(values: ArrayLike, limit: int, what: str) -> NDArray[np.intc]:
    array = np.asarray(values)
    if array.size and array.dtype.kind not in "iu":
        raise BadInput(f"the given mesh: {what} must be integers")
    if array.size and not 0 <= array.min() <= array.max() < limit:
        raise BadInput(f"the given mesh: {what} must be from 0 to {limit - 1}")
    return np.ascontiguousarray(array, dtype=np.intc)


class ElementList:
    """Elements are numbered in the order in which they are added."""

    def __init__(self, points: ArrayLike) -> None:
        given = np.asarray(points, dtype=np.float64)
        if given.ndim != 2 or given.shape[1] not in (2, 3) or not len(given):
            raise BadInput(f"the given mesh: the points have shape {given.shape}, and not (n, 3)")
        self.points = np.ascontiguousarray(np.pad(given, [(0, 0), (0, 3 - given.shape[1])]))
        self.blocks: list[tuple[Shape, NDArray[np.intc]]] = []
        self.groups: list[tuple[str | None, int, NDArray[np.intc]]] = []
        self.count = 0

    @property
    def dim(self) -> int:
        return max((shape.dim for shape, nodes in self.blocks if len(nodes)), default=0)

    def add_block(self, kind: str | int, cells: ArrayLike) -> NDArray[np.intc]:
        """`kind` is meshio's type, or else a dimension. Returns the elements' numbers."""
        nodes = _indices(cells, len(self.points), "the elements' nodes")
        if nodes.ndim != 2:
            raise BadInput("the given mesh: elements must be an array with a row of nodes for each")
        count = nodes.shape[1]
        shape = shape_named(kind, count) if isinstance(kind, str) else shape_with(kind, count)
        self.blocks.append((shape, in_gmsh_order(shape, nodes, self.points)))
        self.count += len(nodes)
        return np.arange(self.count - len(nodes), self.count, dtype=np.intc)

    def add_blocks(self, dim: int, cells: Cells) -> NDArray[np.intc]:
        first = self.count
        blocks: Iterable[tuple[str | int, ArrayLike]] = (
            cells.items() if isinstance(cells, Mapping) else [(dim, cells)]
        )
        for kind, nodes in blocks:
            self.add_block(kind, nodes)
        return np.arange(first, self.count, dtype=np.intc)

    def add_group(self, name: str | None, tag: int, elements: ArrayLike) -> None:
        """With a tag of 0, the library chooses one."""
        if not 0 <= tag < 2**31:
            raise BadInput(f"the given mesh: the tag {tag} is out of range")
        members = _indices(elements, self.count, f'the cells of the group "{name or tag}"')
        self.groups.append((name, tag, members.ravel()))

    def for_library(self) -> _library.Elements:
        """It points into this list's arrays."""
        blocks = [
            _library.Block(shape.gmsh_types[nodes.shape[1]], len(nodes), nodes.ctypes.data)
            for shape, nodes in self.blocks
        ]
        groups = [
            _library.Group(c_text(name) if name else None, tag, len(members), members.ctypes.data)
            for name, tag, members in self.groups
        ]
        return _library.Elements(
            len(self.points),
            len(blocks),
            len(groups),
            self.points.ctypes.data,
            (_library.Block * len(blocks))(*blocks),
            (_library.Group * len(groups))(*groups),
        )


def _name_and_tag(key: str | int) -> tuple[str | None, int]:
    return (key, 0) if isinstance(key, str) else (None, int(key))


def from_arrays(
    points: ArrayLike,
    cells: Cells,
    volumes: Mapping[Any, ArrayLike],
    surfaces: Mapping[Any, Cells],
) -> ElementList:
    elements = ElementList(points)
    extent = np.ptp(elements.points, axis=0)
    elements.add_blocks(3 if extent[2] > 1e-10 * extent.max() else 2, cells)
    for key, chosen in volumes.items():
        members = np.asarray(chosen)
        if members.dtype == bool and members.shape != (elements.count,):
            raise BadInput(f'the given mesh: the mask of "{key}" needs an entry for each cell')
        elements.add_group(
            *_name_and_tag(key), np.flatnonzero(members) if members.dtype == bool else members
        )
    dim = elements.dim
    for key, facets in surfaces.items():
        elements.add_group(*_name_and_tag(key), elements.add_blocks(dim - 1, facets))
    return elements
