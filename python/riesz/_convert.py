"""The command `riesz-convert IN OUT`: any mesh that meshio reads, as a Gmsh file with its groups.

meshio's own Gmsh writer drops sets, and all groups of an element but one.
"""

import contextlib
import io
import itertools
import sys
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from ._elements import ElementList
from ._meshio import from_meshio

_BAD_INPUT, _DECLINED = 2, 3


def _tagged_groups(elements: ElementList) -> list[tuple[str | None, int, NDArray[np.intc]]]:
    """A group that has no tag takes one after all the others."""
    unused = itertools.count(1 + max((tag for _, tag, _ in elements.groups), default=0))
    tags = {name: tag for name, tag, _ in elements.groups if name and tag}
    groups = []
    for name, tag, members in elements.groups:
        own_tag = tag or tags.get(name or "") or next(unused)
        groups.append((name, own_tag, members))
    return groups


def _in_full(point: NDArray[np.float64]) -> str:
    return " ".join(f"{coordinate:.17g}" for coordinate in point)


def write_gmsh(elements: ElementList, file: TextIO) -> None:
    """In format 2.2, where an element has a line for each group that it is in."""
    tags_of: list[list[int]] = [[] for _ in range(elements.count)]
    rows = [(shape, row) for shape, nodes in elements.blocks for row in nodes + 1]
    names = {}
    for name, tag, members in _tagged_groups(elements):
        for member in map(int, members):
            if tag not in tags_of[member]:
                tags_of[member].append(tag)
            if name:
                names[rows[member][0].dim, tag] = name.replace('"', "'")
    lines = [
        f"{number} {shape.gmsh_types[len(row)]} 2 {tag} 1 {' '.join(map(str, row))}"
        for number, ((shape, row), tags) in enumerate(zip(rows, tags_of, strict=True), start=1)
        for tag in tags or [0]
    ]
    sections = {
        "PhysicalNames": [f'{dim} {tag} "{name}"' for (dim, tag), name in names.items()],
        "Nodes": [f"{i + 1} {_in_full(elements.points[i])}" for i in range(len(elements.points))],
        "Elements": lines,
    }
    file.write("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n")
    for section, items in sections.items():
        print(f"${section}", len(items), *items, f"$End{section}", sep="\n", file=file)


def _give_up(status: int, message: str) -> int:
    print(" ".join(message.split()), file=sys.stderr)
    return status


def main() -> int:
    if len(sys.argv) != 3:
        return _give_up(_BAD_INPUT, "usage: riesz-convert MESH OUT.msh")
    source, target = map(Path, sys.argv[1:])
    try:
        import meshio
    except ImportError:
        return _give_up(_DECLINED, "converting a mesh needs meshio: pip install meshio")
    if not source.name.lower().endswith(tuple(meshio.extension_to_filetypes)):
        return _give_up(_DECLINED, f"meshio knows no format by the name of {source}")
    remarks = io.StringIO()
    try:
        with contextlib.redirect_stdout(remarks), contextlib.redirect_stderr(remarks):
            elements = from_meshio(meshio.read(source))
        with target.open("w", encoding="utf-8") as file:
            write_gmsh(elements, file)
    except (Exception, SystemExit) as error:  # meshio's readers fail in any way, and some exit
        cause = remarks.getvalue() if isinstance(error, SystemExit) else str(error) or repr(error)
        return _give_up(_BAD_INPUT, f"converting it with meshio failed: {cause}")
    return 0
