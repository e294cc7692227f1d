"""Writes a grid of layers as a Gmsh 2.2 file, with its nodes and elements in random order."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

from .dice import Dice

Index = tuple[int, ...]
Element = list[Index]

# Gmsh's type of element, by dimension and number of nodes.
TYPES = {(1, 2): 1, (2, 3): 2, (2, 4): 3, (3, 4): 4, (3, 8): 5, (3, 6): 6}
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
CORNERS: dict[int, Sequence[Index]] = {
    2: SQUARE,
    3: [(*corner, top) for top in (0, 1) for corner in SQUARE],
}
# The faces of each shape, by dimension and number of nodes.
FACES: dict[tuple[int, int], Sequence[Index]] = {
    (2, 3): [(0, 1), (1, 2), (2, 0)],
    (2, 4): [(0, 1), (1, 2), (2, 3), (3, 0)],
    (3, 4): list(itertools.combinations(range(4), 3)),
    (3, 6): [(0, 1, 2), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    (3, 8): [(0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}


def pieces(dice: Dice, dim: int, kind: str) -> list[Element]:
    """The elements that fill the unit cube, in a way that matches between neighbours."""
    if kind == "simplices":
        # Kuhn's splitting has a simplex for each order in which a path takes the axes.
        return [
            dice.shuffled(tuple(int(a in order[:n]) for a in range(dim)) for n in range(dim + 1))
            for order in itertools.permutations(range(dim))
        ]
    if kind == "prisms":
        triangles = pieces(dice, 2, "simplices")
        return [[(*node, top) for top in (0, 1) for node in nodes] for nodes in triangles]
    turn = [(axis, dice.randrange(2)) for axis in dice.shuffled(range(dim))]
    return [[tuple(corner[axis] ^ flip for axis, flip in turn) for corner in CORNERS[dim]]]


def faces_in_plane(elements: Sequence[Element], axis: int, level: int) -> Iterator[Element]:
    seen = set()
    for element in elements:
        for corners in FACES[len(element[0]), len(element)]:
            face = [element[corner] for corner in corners]
            if all(node[axis] == level for node in face) and frozenset(face) not in seen:
                seen.add(frozenset(face))
                yield face


def write(
    dice: Dice, nodes: Mapping[Index, Sequence[float]], layer_starts: Sequence[int], kind: str
) -> str:
    """Layer i is the volume `layer{i}`, and starts at the surface `interface{i}` if i > 0."""
    counts = max(nodes)
    dim = len(counts)
    elements = [
        [tuple(i + step for i, step in zip(cell, node, strict=True)) for node in piece]
        for cell in dice.shuffled(itertools.product(*map(range, counts)))
        for piece in pieces(dice, dim, kind)
    ]
    planes = {f"interface{i}": (0, start) for i, start in enumerate(layer_starts) if i > 0}
    for axis, letter in enumerate("xyz"[:dim]):
        planes |= {f"{letter}min": (axis, 0), f"{letter}max": (axis, counts[axis])}
    groups = [
        (dim - 1, name, list(faces_in_plane(elements, *plane))) for name, plane in planes.items()
    ]
    for i, (start, end) in enumerate(itertools.pairwise([*layer_starts, counts[0]])):
        groups.append((dim, f"layer{i}", [e for e in elements if start <= min(e)[0] < end]))

    numbers = {index: number for number, index in enumerate(dice.shuffled(nodes), 1)}
    names = [f'{d} {tag} "{name}"' for tag, (d, name, _) in enumerate(groups, 1)]
    places = [" ".join(map(repr, [n, *nodes[i], 0][:4])) for i, n in numbers.items()]
    rows = [
        f"{TYPES[d, len(element)]} 2 {tag} {tag} " + " ".join(str(numbers[i]) for i in element)
        for tag, (d, _, members) in enumerate(groups, 1)
        for element in members
    ]
    rows = [f"{number} {row}" for number, row in enumerate(rows, 1)]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    for section, body in ("PhysicalNames", names), ("Nodes", places), ("Elements", rows):
        lines += [f"${section}", str(len(body)), *body, f"$End{section}"]
    return "\n".join(lines) + "\n"
