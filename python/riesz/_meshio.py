"""A meshio.Mesh as a list of elements. Each of its formats keeps groups in a way of its own."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._cell_types import corners_in
from ._elements import ElementList
from ._errors import BadInput

# The cell data in which a format keeps its tags. The first that a mesh has counts.
_TAG_ARRAYS = (
    "gmsh:physical medit:ref netgen:index nastran:ref tetgen:ref su2:tag ugrid:ref "
    "avsucd:material cell_tags CellEntityIds region"
).split()

Numbers = list[NDArray[np.intc]]  # of the elements, block by block


def _named_tags(mesh: Any) -> dict[str, tuple[int, int]]:
    """Gmsh's and Netgen's names, each with its tag and dimension."""
    entries = {name: np.asarray(entry) for name, entry in mesh.field_data.items()}
    return {
        name: (int(entry[0]), int(entry[1]))
        for name, entry in entries.items()
        if entry.shape == (2,) and entry.dtype.kind in "iu"
    }


def _add_tagged_groups(elements: ElementList, mesh: Any, numbers: Numbers) -> None:
    key = next((key for key in _TAG_ARRAYS if key in mesh.cell_data), None)
    if key is None:
        return
    names = {place: name for name, place in _named_tags(mesh).items()}
    families = getattr(mesh, "cell_tags", {})  # in MED, a tag stands for a list of names
    members: dict[tuple[str | None, int, int], Numbers] = {}
    for (shape, _), own, tags in zip(elements.blocks, numbers, mesh.cell_data[key], strict=True):
        for tag in map(int, np.unique(tags)):
            groups = [(name, 0) for name in families.get(tag, [])]
            if tag > 0 and not groups:
                groups = [(names.get((tag, shape.dim)), tag)]
            for name, number in groups:
                members.setdefault((name, number, shape.dim), []).append(own[np.ravel(tags) == tag])
    for (name, tag, _), parts in members.items():
        elements.add_group(name, tag, np.concatenate(parts))


def _add_cell_sets(elements: ElementList, mesh: Any, numbers: Numbers) -> None:
    """Gmsh's tags give an element's first group alone, and its sets give all."""
    tags = _named_tags(mesh)
    for name, by_block in mesh.cell_sets.items():
        if name.startswith("gmsh:"):
            continue
        try:
            parts = [
                own[np.asarray(chosen, dtype=np.int64)]
                for own, chosen in zip(numbers, by_block, strict=False)
                if chosen is not None
            ]
            members = np.concatenate([np.empty(0, np.intc), *parts])
        except (IndexError, ValueError):
            raise BadInput(f'the given mesh: the set "{name}" does not fit its cells') from None
        elements.add_group(name, tags.get(name, (0, 0))[0], members)


def _exterior_facets(elements: ElementList) -> list[NDArray[np.intc]]:
    """An array for each count of corners. A facet is exterior if only one cell has it."""
    sides: dict[int, list[NDArray[np.intc]]] = {}
    for shape, nodes in elements.blocks:
        for word in shape.sides.split() if shape.dim == elements.dim else []:
            sides.setdefault(len(word), []).append(nodes[:, corners_in(word)])
    exterior = []
    for facets in map(np.concatenate, sides.values()):
        _, first, uses = np.unique(np.sort(facets), axis=0, return_index=True, return_counts=True)
        exterior.append(facets[first[uses == 1]])
    return exterior


def _add_point_sets(elements: ElementList, mesh: Any) -> None:
    """meshio drops the surfaces of Abaqus and Exodus files, so sets of nodes stand in for them."""
    dim, exterior = elements.dim, _exterior_facets(elements)
    dims = np.repeat([s.dim for s, _ in elements.blocks], [len(n) for _, n in elements.blocks])
    surfaces = {name for name, _, members in elements.groups if np.any(dims[members] == dim - 1)}
    for name, nodes in mesh.point_sets.items():
        if name in surfaces or not exterior:
            continue
        covered = [facets[np.isin(facets, nodes).all(axis=1)] for facets in exterior]
        members = [elements.add_block(dim - 1, facets) for facets in covered]
        elements.add_group(name, 0, np.concatenate(members))


def from_meshio(mesh: Any) -> ElementList:
    if getattr(mesh, "gmsh_periodic", None):
        raise BadInput(
            "the given mesh is periodic, which set_mesh() does not support; name its file in "
            "mesh.file"
        )
    elements = ElementList(mesh.points)
    numbers = [elements.add_block(block.type, block.data) for block in mesh.cells]
    _add_tagged_groups(elements, mesh, numbers)
    _add_cell_sets(elements, mesh, numbers)
    if mesh.point_sets:
        _add_point_sets(elements, mesh)
    return elements
