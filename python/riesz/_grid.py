"""A solution, cut into small straight cells for drawing."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import BadInput

_VTK_TYPES = {"quad": 9, "hexahedron": 12}


@dataclass(frozen=True)
class Grid:
    """Each cell of the mesh has points of its own, so a field may jump between cells."""

    points: NDArray[np.float64]
    """Of shape (points, 3)."""
    cells: NDArray[np.int64]
    """The corners of each small cell, in VTK's order: 8 in 3D, and 4 in 2D."""
    regions: NDArray[np.intc]
    """For each small cell, the tag of its volume, or 0."""
    fields: dict[str, NDArray[Any]]
    """The values at the points, real or complex."""

    @property
    def cell_type(self) -> str:
        return "hexahedron" if self.cells.shape[1] == 8 else "quad"

    def to_pyvista(self) -> Any:
        """A pyvista.UnstructuredGrid, with arrays that are named as in riesz's output files."""
        import pyvista

        grid = pyvista.UnstructuredGrid({_VTK_TYPES[self.cell_type]: self.cells}, self.points)
        for name, values in self._point_data().items():
            grid.point_data[name] = values
        grid.cell_data["region"] = self.regions
        return grid

    def to_meshio(self) -> Any:
        """A meshio.Mesh, likewise."""
        import meshio

        return meshio.Mesh(
            self.points,
            [(self.cell_type, self.cells)],
            point_data=self._point_data(),
            cell_data={"region": [self.regions]},
        )

    def _point_data(self) -> dict[str, NDArray[np.float64]]:
        data: dict[str, NDArray[np.float64]] = {}
        for name, values in self.fields.items():
            is_complex = np.iscomplexobj(values)
            parts = {"_re": values.real, "_im": values.imag} if is_complex else {"": values}
            for ending, part in parts.items():
                if name + ending in data:
                    raise BadInput(f'two arrays would have the name "{name}{ending}"')
                data[name + ending] = _padded(part)
        return data


def joined(grids: list[Grid]) -> Grid:
    """The grids of several ranks, as one."""
    starts = np.cumsum([0] + [len(grid.points) for grid in grids[:-1]])
    return Grid(
        points=np.concatenate([grid.points for grid in grids]),
        cells=np.concatenate([g.cells + start for g, start in zip(grids, starts, strict=True)]),
        regions=np.concatenate([grid.regions for grid in grids]),
        fields={name: np.concatenate([g.fields[name] for g in grids]) for name in grids[0].fields},
    )


def _padded(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """VTK takes vectors of 3, and matrices of 3 x 3 as rows of 9."""
    padded = np.pad(values, [(0, 0)] + [(0, max(0, 3 - length)) for length in values.shape[1:]])
    return padded.reshape(-1, padded.shape[1] * padded.shape[2]) if padded.ndim == 3 else padded


def small_cells(dim: int, divisions: int, cell_count: int) -> NDArray[np.int64]:
    """Their corners, where each cell has an even grid of points, its first axis fastest."""
    n = divisions + 1
    nodes = np.arange(cell_count * n**dim, dtype=np.int64).reshape(cell_count, *[n] * dim)
    first_corners = nodes[(slice(None), *[slice(divisions)] * dim)].reshape(-1, 1)
    square = [0, 1, n + 1, n]
    steps = square if dim == 2 else square + [n * n + step for step in square]
    return first_corners + np.array(steps, dtype=np.int64)
