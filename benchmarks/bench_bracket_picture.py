"""Draws the modes of the gallery's bracket."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import vtk
from harness import DOCS, riesz
from matplotlib import colormaps
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection  # type: ignore[import-untyped]
from vtk.util.numpy_support import vtk_to_numpy

AMPLITUDE = 8e-3  # Metres, in the picture.


def read_skin(path: Path) -> vtk.vtkPolyData:
    """The triangles of the cells' faces."""
    reader, surface = vtk.vtkXMLUnstructuredGridReader(), vtk.vtkDataSetSurfaceFilter()
    triangles = vtk.vtkTriangleFilter()
    reader.SetFileName(str(path))
    surface.SetInputConnection(reader.GetOutputPort())
    triangles.SetInputConnection(surface.GetOutputPort())
    triangles.Update()
    return triangles.GetOutput()


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "bracket.vtu"
        modes = riesz("bracket", {"output": {"file": str(path)}}, kernels="tcc")["modes"]
        skin = read_skin(path)
    corners = vtk_to_numpy(skin.GetPolys().GetConnectivityArray()).reshape(-1, 3)
    points = vtk_to_numpy(skin.GetPoints().GetData())
    figure = Figure(figsize=(11, 2.9), layout="constrained")
    for number, mode in enumerate(modes, 1):
        u = vtk_to_numpy(skin.GetPointData().GetArray(f"u_{number}"))
        sizes = np.linalg.norm(u, axis=1)
        moved = points + AMPLITUDE * u / sizes.max()
        colours = colormaps["viridis"](sizes[corners].mean(axis=1) / sizes.max())
        axis: Any = figure.add_subplot(1, len(modes), number, projection="3d")
        axis.add_collection3d(
            Poly3DCollection(moved[corners], facecolors=colours, edgecolors=colours, linewidths=0.3)
        )
        axis.set(xlim=(0, 0.06), ylim=(-0.015, 0.045), zlim=(-0.035, 0.015))
        axis.set_title(f"{mode['results']['hertz']:,.0f} Hz")
        axis.set_axis_off()
    figure.savefig(DOCS / "images/bracket.png", dpi=80)


if __name__ == "__main__":
    main()
