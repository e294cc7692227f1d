"""The VTU files, read back by VTK itself and by meshio."""

import resource

import meshio
import pytest
from running import FORMS, SMALL, assert_fails, riesz, solve
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader, vtkXMLUnstructuredGridReader

ODD_NAME = '<b> & "c" */'


def read(path):
    reader = (
        vtkXMLPUnstructuredGridReader()
        if str(path).endswith(".pvtu")
        else vtkXMLUnstructuredGridReader()
    )
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def interpolate(grid, cell_id, parametric, name):
    """The point and the array's value there, by VTK's own shape functions."""
    cell = grid.GetCell(cell_id)
    point, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
    cell.EvaluateLocation(reference(0), parametric, point, weights)
    array = grid.GetPointData().GetArray(name)
    rows = [array.GetTuple(cell.GetPointId(i)) for i in range(len(weights))]
    return point, [
        sum(w * row[c] for w, row in zip(weights, rows, strict=True)) for c in range(len(rows[0]))
    ]


@pytest.mark.parametrize("dim, degree, ranks", [(3, 3, 1), (3, 4, 3), (2, 5, 1)])
def test_vtk_interpolates_the_solution_between_its_nodes(dim, degree, ranks, tmp_path):
    cubic = "x^3 + 2*x*y^2 - y*z^2 + z"
    form = {
        **SMALL,
        "degree": degree,
        "mesh": {
            "box": {"cells": [2, 2, 1][:dim], "map": ["x + 0.2*y", "y - 0.1*z", "z + 0.3*x"][:dim]}
        },
        "bilinear": "u*v*dx",
        "linear": f"({cubic})*v*dx",
        "solver": {"rtol": 1e-12},
        "output": {"file": str(tmp_path / "out.vtu"), "fields": {"u": "u", ODD_NAME: "grad(u)"}},
    }
    report = solve(form, ranks=ranks)
    assert report["output"].endswith(".pvtu" if ranks > 1 else ".vtu")
    grid = read(report["output"])
    assert grid.GetNumberOfCells() == 4
    for cell in range(4):
        assert grid.GetCellType(cell) == (72 if dim == 3 else 70)
        for parametric in ([0.13, 0.41, 0.77], [0.95, 0.9, 0.2], [0.05, 0.85, 0.6]):
            (x, y, z), value = interpolate(grid, cell, parametric, "u")
            assert value == pytest.approx([x**3 + 2 * x * y**2 - y * z**2 + z], abs=1e-9)
            slope = [3 * x**2 + 2 * y**2, 4 * x * y - z**2, (1 - 2 * y * z) * (dim == 3)]
            assert interpolate(grid, cell, parametric, ODD_NAME)[1] == pytest.approx(
                slope, abs=1e-8
            )


def test_meshio_reads_every_array_and_writes_what_vtk_reads(tmp_path):
    """With 8 cells of 64 points, one array's offset in meshio's own encoding is another's here."""
    fields = {f"f{i}": f"{i} + x*y*z" for i in range(9)}
    form = {**SMALL, "degree": 3, "output": {"file": str(tmp_path / "out.vtu"), "fields": fields}}
    mesh = meshio.read(solve(form)["output"])
    assert mesh.cells[0].data.shape == (8, 64) and len(mesh.cell_data["region"][0]) == 8
    for i in range(9):
        assert mesh.point_data[f"f{i}"].ravel() == pytest.approx(i + mesh.points.prod(axis=1))
    mesh.write(tmp_path / "again.vtu")
    point, _ = interpolate(read(tmp_path / "again.vtu"), 0, [0.13, 0.41, 0.77], "f0")
    assert [2 * x % 1 for x in point] == pytest.approx([0.13, 0.41, 0.77])


def test_nodes_are_in_vtk_s_order(tmp_path):
    """A wrong order still interpolates linear functions of the points, but bends the cell."""
    form = {
        **SMALL,
        "degree": 4,
        "mesh": {"box": {"cells": [1, 1, 1]}},
        "output": {"file": str(tmp_path / "out.vtu")},
    }
    grid = read(solve(form)["output"])
    assert interpolate(grid, 0, [0.13, 0.41, 0.77], "u")[0] == pytest.approx([0.13, 0.41, 0.77])


def test_curved_cells_agree_with_a_probe_and_carry_their_regions(tmp_path):
    changes = {"degree": 4, "output.file": str(tmp_path / "wire.vtu")}
    grid = read(solve(FORMS / "wire.json", changes=changes)["output"])
    regions = [grid.GetCellData().GetArray("region").GetValue(i) for i in range(720)]
    assert (regions.count(1), regions.count(2)) == (240, 480)
    point, field = interpolate(grid, regions.index(2), [0.3, 0.6, 0.45], "B")
    probed = solve(FORMS / "wire.json", changes={**changes, "probes.B.at": point})["probes"]["B"]
    assert field == pytest.approx(probed, abs=1e-5)


def test_every_mode_is_written(tmp_path):
    report = solve(
        FORMS / "l-shape.json", changes={"degree": 3, "output.file": str(tmp_path / "modes.vtu")}
    )
    arrays = read(report["output"]).GetPointData()
    names = {arrays.GetArrayName(i) for i in range(arrays.GetNumberOfArrays())}
    assert names == {f"{field}_{mode}" for field in "EH" for mode in range(1, 6)}


def test_an_unwritable_path_is_reported_before_the_solve(tmp_path):
    done = riesz("solve", SMALL, changes={"output.file": str(tmp_path / "absent" / "out.vtu")})
    assert_fails(done, 2, "absent/out.vtu: cannot write")
    assert "solving" not in done.stdout


def test_a_failed_write_leaves_the_earlier_file_whole(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8 << 20, 8 << 20))

    form = {**SMALL, "output": {"file": str(tmp_path / "out.vtu")}}
    solve(form)
    earlier = (tmp_path / "out.vtu").read_bytes()
    done = riesz(
        "solve", form, changes={"mesh.box.cells": [8] * 3, "degree": 7}, preexec_fn=limit_files
    )
    assert_fails(done, 3, "out.vtu: cannot write")
    assert [path.name for path in tmp_path.iterdir()] == ["out.vtu"]
    assert (tmp_path / "out.vtu").read_bytes() == earlier


def test_a_replaced_file_keeps_its_link_and_its_mode(tmp_path):
    names = {"file": "out.vtu", "table": "out.csv", "state": "out.h5"}
    (tmp_path / "store").mkdir()
    for name in names.values():
        (tmp_path / name).symlink_to(f"store/{name}")
    kept = [tmp_path / "store" / name for name in ("out.vtu", "out.h5")]
    for path in kept:
        path.write_text("old")
        path.chmod(0o604)
    solve({**SMALL, "output": {key: str(tmp_path / name) for key, name in names.items()}})
    assert all((tmp_path / name).is_symlink() for name in names.values())
    assert {path.name for path in (tmp_path / "store").iterdir()} == set(names.values())
    for path in kept:
        assert path.stat().st_size > 1000 and path.stat().st_mode & 0o777 == 0o604
