"""VTU and legacy VTK meshes, as VTK, meshio, Gmsh and riesz itself write them."""

import itertools
import json

import meshio
import numpy as np
import pytest
from running import SMALL, assert_fails, riesz, solve
from test_meshes import GROUPS, RING, gmsh, on
from vtkmodules import vtkCommonDataModel as model
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints, vtkStringArray
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter


def measure(mesh, changes=None, warnings=0, **functionals):
    form = on(mesh, SMALL, degree=1, functionals=functionals, quadrature={"points": 5})
    report = solve(form, "--kernels", "tcc", changes=changes)
    assert len(report["warnings"]) == warnings, report["warnings"]
    return report["functionals"]


def grid_of(points, cells, **arrays):
    """A cell is its type and the numbers of its points."""
    grid, holder = model.vtkUnstructuredGrid(), vtkPoints()
    holder.SetData(numpy_to_vtk(np.array(points), deep=True))
    grid.SetPoints(holder)
    for kind, numbers in cells:
        grid.InsertNextCell(kind, len(numbers), list(numbers))
    for name, values in arrays.items():
        array = numpy_to_vtk(np.array(values), deep=True)
        array.SetName(name)
        grid.GetCellData().AddArray(array)
    return grid


def save(grid, path, **settings):
    writer = (
        vtkXMLUnstructuredGridWriter() if path.suffix == ".vtu" else vtkUnstructuredGridWriter()
    )
    for name, value in settings.items():
        getattr(writer, f"Set{name}")(value)
    writer.SetInputData(grid)
    writer.SetFileName(str(path))
    assert writer.Write()
    return path


def two_bricks():
    """A voxel and a hexahedron, a pixel between them, and much that is no part of the mesh."""
    points = [(x, y, z) for z in (0, 1) for y in (0, 2) for x in (-1, 0, 3)]
    cells = [
        (1, [0]),
        (11, [0, 1, 3, 4, 6, 7, 9, 10]),
        (8, [1, 4, 7, 10]),
        (12, [1, 2, 5, 4, 7, 8, 11, 10]),
    ]
    arrays = {
        "pressure": [0.5, np.nan, 1, 2],
        "flow": np.ones((4, 3)),
        "material id": np.array([-1, 10, 3, 13], np.int16),
        "vtkOriginalCellIds": range(4),
    }
    grid = grid_of(np.array(points, np.float32), cells, **arrays)
    grid.GetCellData().SetActiveScalars("pressure")
    grid.GetCellData().SetActiveVectors("flow")
    grid.GetCellData().GetArray("flow").SetComponentName(0, "along")
    grid.GetPointData().SetScalars(numpy_to_vtk(np.full((12, 3), 10, np.uint8), deep=True))
    notes = vtkStringArray()
    notes.SetName("notes")
    for note in ("POINTS 1", "", "long " * 40):
        notes.InsertNextValue(note)
    grid.GetFieldData().AddArray(notes)
    return grid


ENCODINGS = [
    ("vtu", {"DataMode": 0}),
    ("vtu", {"DataMode": 1, "CompressorType": 0, "ByteOrder": 0}),
    ("vtu", {"DataMode": 1, "BlockSize": 16, "HeaderType": 64}),
    ("vtu", {"DataMode": 2, "BlockSize": 40}),
    ("vtu", {"DataMode": 2, "EncodeAppendedData": 0, "ByteOrder": 0, "IdType": 32}),
    ("vtu", {"DataMode": 2, "EncodeAppendedData": 0, "CompressorType": 0, "HeaderType": 64}),
    *(("vtk", {"FileType": t, "FileVersion": v}) for t, v in itertools.product((1, 2), (42, 51))),
]


@pytest.mark.parametrize(("ending", "settings"), ENCODINGS, ids=str)
def test_every_encoding_gives_the_same_mesh(ending, settings, tmp_path):
    mesh = save(two_bricks(), tmp_path / f"mesh.{ending}", **settings)
    found = measure(mesh, left="x*dx(10)", right="x*dx(13)", between="y*n[0]*ds(3)", skin="1*ds")
    assert found == pytest.approx({"left": -1, "right": 9, "between": 2, "skin": 28})


def reference_points(kind, count):
    cell = model.vtkGenericCell()
    cell.SetCellType(kind)
    cell = cell.GetRepresentativeCell()
    cell.GetPointIds().SetNumberOfIds(count)
    cell.GetPoints().SetNumberOfPoints(count)
    if hasattr(cell, "SetUniformOrderFromNumPoints"):
        cell.SetUniformOrderFromNumPoints(count)
    cell.Initialize()
    return np.reshape(cell.GetParametricCoords()[: 3 * count], (count, 3))


# VTK's type and its number of points; then the reference shape's size, and the mean of y^2 in it.
SOLIDS = [
    *((kind, count, 1 / 6, 1 / 10) for kind, count in [(24, 10), (71, 20), (71, 84)]),
    *((kind, count, 1 / 2, 1 / 6) for kind, count in [(26, 15), (32, 18), (73, 18), (73, 75)]),
    *((kind, count, 1, 1 / 3) for kind, count in [(25, 20), (29, 27), (72, 27), (72, 125)]),
]
PLANES = [
    *((kind, count, 1 / 2, 1 / 6) for kind, count in [(22, 6), (69, 28)]),
    *((kind, count, 1, 1 / 3) for kind, count in [(23, 8), (28, 9), (70, 25)]),
]


@pytest.mark.parametrize("cells", [SOLIDS, PLANES], ids=["solid", "plane"])
def test_nodes_are_where_vtk_has_them(cells, tmp_path):
    """A shear curves each cell and keeps its size. Any node out of place would raise its degree."""
    points, listed = [], []
    for number, (kind, count, _, _) in enumerate(cells):
        x = reference_points(kind, count)
        x[:, 0] += 0.3 * x[:, 1] ** 2 + 2 * number
        listed.append((kind, range(len(points), len(points) + count)))
        points.extend(x)
    mesh = save(grid_of(points, listed, region=range(len(cells))), tmp_path / "mesh.vtu")
    report = json.loads(riesz("check", on(mesh, SMALL), "--json").stdout)
    assert report["geometry_degree"] == 2
    found = measure(mesh, warnings=1, **{f"y{n}": f"y^2*dx({n})" for n in range(len(cells))})
    assert list(found.values()) == pytest.approx([size * mean for _, _, size, mean in cells])


def test_gmsh_and_meshio_keep_the_mesh_and_its_groups(tmp_path):
    measures = {"lower": "(1 + z)*dx(1)", "floor": "x*ds(3)", "exterior": "1*ds"}
    geometry = RING.replace(" Recombine;", "") + GROUPS
    native = gmsh(tmp_path, geometry, "-order", "2")
    expected = pytest.approx(measure(native, **measures), rel=1e-10)
    converted = meshio.read(native)
    converted.cell_sets = {}
    for name in ("meshio.vtu", "meshio.vtk"):
        converted.write(tmp_path / name)
        assert measure(tmp_path / name, **measures) == expected
    exported = gmsh(tmp_path, geometry, "-order", "2", "-format", "vtk", "-bin")
    assert measure(exported, **measures) == expected


def test_the_output_of_riesz_is_a_mesh(tmp_path):
    """Its cells have their own points, in the order of VTK 8."""
    box = {"cells": [2, 2, 1], "map": "[x + 0.3*y^2, y, z*(1 + x)]", "degree": 2}
    form = {**SMALL, "degree": 3, "mesh": {"box": box}}
    direct = solve({**form, "output": {"file": str(tmp_path / "out.vtu")}})
    again = solve(on(tmp_path / "out.vtu", form))
    assert again["dofs"] == direct["dofs"] and again["warnings"] == []
    assert again["functionals"] == pytest.approx(direct["functionals"], rel=1e-7)


def test_the_pieces_of_a_file_are_joined(tmp_path):
    def piece(left):
        points = [(x, y, 0.0) for y in (0, 1) for x in (left, left + 1, left + 2)]
        grid = grid_of(points, [(9, [0, 1, 4, 3]), (7, [1, 2, 5, 4])], part=[left, left])
        return save(grid, tmp_path / "mesh.vtu", DataMode=0).read_text()

    first, second = piece(0), piece(2)
    both = first[: first.index("</UnstructuredGrid>")] + second[second.index("<Piece") :]
    (tmp_path / "mesh.vtu").write_text(both)
    found = measure(tmp_path / "mesh.vtu", rim="1*ds", second="x*dx(part_2)")
    assert found == pytest.approx({"rim": 10, "second": 6})


def test_a_doubtful_choice_of_array_is_told_and_can_be_made(tmp_path):
    points = [(x, y, 0.0) for y in (0, 1) for x in (0, 1, 3)]
    cells = [(9, [0, 1, 4, 3]), (9, [1, 2, 5, 4])]
    mesh = save(grid_of(points, cells, a=[1, 2], b=[2, 1], c=[0.5, 1]), tmp_path / "mesh.vtu")
    assert measure(mesh, warnings=1, area="1*dx(1)") == pytest.approx({"area": 1})
    assert measure(mesh, {"mesh.groups": "b"}, area="1*dx(1)") == pytest.approx({"area": 2})
    assert_fails(riesz("check", on(mesh, SMALL), changes={"mesh.groups": "c"}), 2, "whole number")
    assert_fails(riesz("check", on(mesh, SMALL), changes={"mesh.groups": "d"}), 2, "no cell array")


def test_another_compressor_is_named(tmp_path):
    mesh = save(two_bricks(), tmp_path / "mesh.vtu", CompressorType=2)
    assert_fails(riesz("check", on(mesh, SMALL)), 2, "vtkLZ4DataCompressor", "zlib")
