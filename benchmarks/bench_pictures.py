"""Draws the pictures of the docs, from VTU files that VTK reads and samples."""

import argparse
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import vtk
from harness import DOCS, PROGRAM, riesz
from hexmesh import Reals
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy

Span = tuple[float, float]


def sample_plane(
    path: Path, name: str, axes: tuple[int, int], spans: tuple[Span, Span], level: float
) -> tuple[Reals, Reals, Reals]:
    """The two coordinates and the field on a grid, with NaN outside the mesh."""
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    step = (spans[0][1] - spans[0][0]) / 260
    a, b = np.meshgrid(*(np.arange(low, high, step) for low, high in spans))
    points = np.full((a.size, 3), level)
    points[:, axes[0]], points[:, axes[1]] = a.ravel(), b.ravel()
    cloud, probe = vtk.vtkPolyData(), vtk.vtkProbeFilter()
    cloud.SetPoints(vtk.vtkPoints())
    cloud.GetPoints().SetData(numpy_to_vtk(points))
    probe.SetInputData(cloud)
    probe.SetSourceConnection(reader.GetOutputPort())
    probe.SetFindCellStrategy(vtk.vtkCellLocatorStrategy())
    probe.Update()
    arrays = probe.GetOutput().GetPointData()
    values = vtk_to_numpy(arrays.GetArray(name)).reshape(*a.shape, -1).astype(float)
    values[vtk_to_numpy(arrays.GetArray("vtkValidPointMask")).reshape(a.shape) == 0] = np.nan
    return a, b, values


def sample_flat(path: Path, name: str, span: Span) -> tuple[Reals, Reals, Reals]:
    """For a 2D mesh, through triangles: VTK's probe mislocates points among tiny flat cells."""
    reader, surface, triangles = (
        vtk.vtkXMLUnstructuredGridReader(),
        vtk.vtkDataSetSurfaceFilter(),
        vtk.vtkTriangleFilter(),
    )
    reader.SetFileName(str(path))
    surface.SetInputConnection(reader.GetOutputPort())
    triangles.SetInputConnection(surface.GetOutputPort())
    triangles.Update()
    mesh = triangles.GetOutput()
    corners = vtk_to_numpy(mesh.GetPolys().GetConnectivityArray()).reshape(-1, 3)
    points = vtk_to_numpy(mesh.GetPoints().GetData())[corners, :2]
    field = vtk_to_numpy(mesh.GetPointData().GetArray(name))[corners]
    line = np.linspace(*span, 260)
    a, b = np.meshgrid(line, line)
    values = np.full((*a.shape, 3), np.nan)
    for triangle, at_corners in zip(points, field, strict=True):
        low, high = (
            np.searchsorted(line, triangle.min(axis=0)),
            np.searchsorted(line, triangle.max(axis=0)),
        )
        box = np.s_[low[1] : high[1], low[0] : high[0]]
        to_weights = np.linalg.inv(np.column_stack([triangle, np.ones(3)]))
        weights = np.stack([a[box], b[box], np.ones_like(a[box])], axis=-1) @ to_weights
        inside = (weights > -1e-9).all(axis=-1)
        values[box][inside] = weights[inside] @ at_corners
    return a, b, values


def draw(
    axis: Axes, title: str, grid: tuple[Reals, Reals, Reals], lines: tuple[int, int] | None = None
) -> None:
    a, b, values = grid
    size = np.linalg.norm(values, axis=2)
    image = axis.pcolormesh(a, b, size, cmap="inferno", vmax=np.nanpercentile(size, 99.5))
    if lines:
        axis.streamplot(
            a,
            b,
            values[..., lines[0]],
            values[..., lines[1]],
            color="white",
            linewidth=0.5,
            arrowsize=0.6,
            density=1.2,
        )
    axis.set(title=title, aspect="equal")
    axis.figure.colorbar(image, ax=axis, shrink=0.8)


def solve_to(folder: Path, form: str, fields: dict[str, str]) -> Path:
    path = folder / f"{form}.vtu"
    riesz(form, {"output": {"file": str(path), "fields": fields}}, kernels="tcc")
    return path


def draw_wire(folder: Path) -> None:
    path = solve_to(folder, "wire", {"B": "curl(u)"})
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw(
        left,
        "|B| in the plane of the ring",
        sample_plane(path, "B", (0, 1), ((-1.75, 1.75), (-1.75, 1.75)), 0.01),
    )
    draw(
        right,
        "B in a section",
        sample_plane(path, "B", (0, 2), ((0.25, 1.75), (-0.75, 0.75)), 0.01),
        (0, 2),
    )
    figure.savefig(DOCS / "images/wire.png", dpi=90)


def draw_modes(folder: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    square = ((-1.02, 1.02), (-1.02, 1.02))
    draw(
        left,
        "Pillbox: E of mode 2, TE111",
        sample_plane(solve_to(folder, "pillbox", {"E": "E"}), "E_2", (0, 1), square, 0.49),
        (0, 1),
    )
    draw(
        right,
        "L-shape: E of mode 1",
        sample_flat(solve_to(folder, "l-shape", {"E": "E"}), "E_1", square[0]),
        (0, 1),
    )
    figure.savefig(DOCS / "images/modes.png", dpi=90)


def draw_tutorial(folder: Path) -> None:
    saved = r"<!-- save: (\S+) -->\n.*?```\w+\n(.*?)```"
    for name, text in re.findall(saved, (DOCS / "tutorial.md").read_text(), re.S):
        (folder / name).write_text(text)
    for command in (["gmsh", "-3", "pipe.geo"], [str(PROGRAM), "solve", "pipe.json"]):
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    figure = Figure(figsize=(5, 4), layout="constrained")
    draw(
        figure.subplots(),
        "T at z = 0.4",
        sample_plane(folder / "pipe.vtu", "T", (0, 1), ((0, 2.05), (0, 2.05)), 0.4),
    )
    figure.savefig(DOCS / "images/pipe.png", dpi=90)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for picture in (draw_wire, draw_modes, draw_tutorial):
            picture(Path(folder))


if __name__ == "__main__":
    main()
