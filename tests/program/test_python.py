"""The Python package, on the library of this build."""

import itertools
import os
import signal
import sys

import meshio
import numpy as np
import pytest
from running import FORMS, IS_SANITIZED, SMALL, import_riesz, launcher, solve, succeed

pytestmark = pytest.mark.skipif(IS_SANITIZED, reason="Python cannot load a sanitized library")

riesz = import_riesz()

MESHES = FORMS / "meshes"
CORNERS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], dtype=float)
CUBE = np.vstack([CORNERS, CORNERS + [0, 0, 1]])


def projection(field, degree=2, **space):
    return {
        **SMALL,
        "degree": degree,
        "fields": {"u": {"space": "H1", "test": "v", **space}},
        "bilinear": "inner(u, v)*dx",
        "linear": f"inner({field}, v)*dx",
        "functionals": {},
        "solver": {"rtol": 1e-12},
    }


def measure(problem, **functionals):
    problem.set("functionals", functionals)
    return problem.solve()["functionals"]


def test_the_wire_is_as_the_program_solves_it():
    changes = {"degree": 2, "coefficients.beta.air": 1e-3, "output": None}
    expected = solve(FORMS / "wire.json", changes=changes)
    with riesz.Problem(FORMS / "wire.json") as problem:
        for path, value in changes.items():
            problem.set(path, value)
        report = problem.solve()
        assert report["functionals"] == pytest.approx(expected["functionals"], rel=1e-9)
        assert "energy" in problem.summary
        field = problem.evaluate("curl(u)", [[1.4, 0, 0], [99, 0, 0]])
        assert field[0] == pytest.approx(expected["probes"]["B"], abs=1e-10)
        assert np.isnan(field[1]).all()
        problem.set_mesh(meshio.read(MESHES / "wire.msh"))
        assert problem.solve()["functionals"] == pytest.approx(report["functionals"], rel=1e-7)
    with pytest.raises(riesz.BadInput, match="closed"):
        problem.solve()


def test_arrays_keep_their_shapes_and_complex_numbers():
    problem = riesz.Problem(projection("c*[x*y, z, 1]", components=3))
    problem.set("coefficients.c", np.complex128(2 - 0.5j))
    problem.set("degree", np.int64(1))
    problem.set("probes.l", {"from": np.zeros(3), "to": (0, 0, 2), "count": 3, "value": "u"})
    with pytest.warns(riesz.FormWarning, match="outside the mesh"):
        line = riesz.as_array(problem.solve()["probes"]["l"])
    assert line[:2] == pytest.approx((2 - 0.5j) * np.array([[0, 0, 1], [0, 1, 1]]), abs=1e-9)
    assert np.isnan(line[2]).all()
    points = np.random.default_rng(1).random((3, 5, 4)).T  # not contiguous
    slopes = problem.evaluate("grad(u)", points)
    assert slopes.shape == (4, 5, 3, 3)
    assert slopes[..., 0, 1] == pytest.approx((2 - 0.5j) * points[..., 0])
    assert problem.evaluate("abs(u[2])", [0.5, 0.5, 0.5]).shape == ()
    assert problem.evaluate("real(u)", np.empty((0, 3))).shape == (0, 3)
    assert set(problem.sample().to_meshio().point_data) == {"u_re", "u_im"}


def test_exceptions_carry_the_messages():
    with pytest.raises(riesz.BadInput, match="absent.json: cannot open"):
        riesz.Problem("absent.json")
    problem = riesz.Problem(SMALL)
    with pytest.raises(riesz.BadInput, match="no solution yet"):
        problem.evaluate("u", [0, 0, 0])
    with pytest.raises(ValueError, match="cannot set coefficients.beta"):
        problem.set("coefficients.beta", np.nan)
    problem.set("solver.max_iterations", 1)
    with pytest.raises(riesz.NotConverged, match="after 1 iterations") as caught:
        problem.solve()
    assert caught.value.report["converged"] is False
    with pytest.raises(riesz.BadInput, match="gard"):
        problem.evaluate("gard(u)", [0, 0, 0])
    with pytest.raises(riesz.BadInput, match=r"shape \(5, 2\)"):
        problem.evaluate("u", np.zeros((5, 2)))
    with pytest.raises(riesz.BadInput, match="from 0 to 7"):
        problem.set_mesh(CUBE, [np.arange(1, 9)])
    with pytest.raises(riesz.BadInput, match="pyramid"):
        problem.set_mesh(CUBE, [np.arange(5)])


def test_ctrl_c_stops_a_solve_and_leaves_the_problem_usable():
    lines = []

    def press_once(line):
        lines.append(line)
        if line.startswith("solving") and len(lines) < 3:
            os.kill(os.getpid(), signal.SIGINT)

    problem = riesz.Problem(SMALL, progress=press_once)
    with pytest.raises(KeyboardInterrupt):
        problem.solve()
    assert problem.report["error"]["status"] == 4 and not problem.report["converged"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert problem.solve()["functionals"]["total"] == pytest.approx(4 / 3)


def test_a_mesh_from_arrays_has_groups_and_is_scaled():
    problem = riesz.Problem({**projection("1"), "mesh": {"scale": 2}})
    wedges = [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]
    top = [[4, 5, 6], [4, 6, 7]]
    problem.set_mesh(CUBE, wedges, volumes={"a": [0], 7: [False, True]}, surfaces={"top": top})
    found = measure(problem, a="x*dx(a)", b="x*dx(7)", top="z*ds(top)")
    assert found == pytest.approx({"a": 16 / 3, "b": 8 / 3, "top": 8})
    cells = {"quad": [[0, 1, 2, 3]], "triangle": [[1, 4, 2]]}
    problem.set_mesh([*CORNERS[:, :2], [2, 0]], cells, surfaces={3: [[4, 2]]})
    assert measure(problem, area="u*dx", slope="u*ds(3)") == pytest.approx(
        {"area": 6, "slope": 8**0.5}
    )


@pytest.mark.parametrize(
    "edges",
    [
        "01 12 23 30 45 56 67 74 04 15 26 37",
        "01 03 04 12 15 23 26 37 45 47 56 67",
        "01 12 23 30 04 15 26 37 45 56 67 74",
    ],
)
def test_curved_cells_come_in_the_orders_of_vtk_gmsh_and_exodus(edges):
    x = np.vstack([CUBE, [CUBE[[int(a), int(b)]].mean(axis=0) for a, b in edges.split()]])
    x[:, 2] = 1e-3 * x[:, 2] + x[:, 0] * (1 - x[:, 0])  # thin, and bent
    problem = riesz.Problem(projection("1"))
    problem.set_mesh(x, [np.arange(20)])
    assert measure(problem, m="z*dx")["m"] == pytest.approx(1e-3 * (1 / 6 + 5e-4))


def test_meshio_brings_curved_tetrahedra_with_their_groups():
    problem = riesz.Problem(FORMS / "capacitor.json")
    problem.set("degree", 1)
    problem.set("output", None)
    expected, groups = problem.solve()["functionals"], problem.check()
    problem.set_mesh(meshio.read(MESHES / "capacitor.msh"))
    assert problem.solve()["functionals"] == pytest.approx(expected, rel=1e-6)
    for kind in ("volumes", "surfaces"):
        assert sorted(problem.check()[kind], key=str) == sorted(groups[kind], key=str)


def test_meshio_brings_the_sets_of_an_abaqus_file(tmp_path):
    nodes = "\n".join(f"{i + 1}, {x}, {y}, {z}" for i, (x, y, z) in enumerate(CUBE))
    (tmp_path / "part.inp").write_text(
        f"*NODE\n{nodes}\n*ELEMENT, TYPE=C3D6\n1, 1, 2, 3, 5, 6, 7\n2, 1, 3, 4, 5, 7, 8\n"
        "*ELSET, ELSET=steel\n2\n*NSET, NSET=side\n2, 3, 6, 7\n"
    )
    problem = riesz.Problem(projection("1"))
    problem.set_mesh(meshio.read(tmp_path / "part.inp"))
    found = measure(problem, steel="x*dx(steel)", side="n[0]*ds(side)")
    assert found == pytest.approx({"steel": 1 / 6, "side": 1})


@pytest.mark.parametrize("dim", [2, 3])
def test_a_grid_covers_the_mesh_with_cells_that_vtk_takes(dim, tmp_path):
    from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    problem = riesz.Problem(projection("x^2*y"))
    problem.set("mesh.box", {"cells": [2, 1, 1][:dim], "upper": [2, 3, 1][:dim]})
    problem.solve()
    grid = problem.sample({"u": "u", "slope": "grad(u)"}, divisions=3)
    x, y, _ = grid.points.T
    assert grid.fields["u"] == pytest.approx(x**2 * y, abs=1e-9)
    mesh = grid.to_meshio()
    assert mesh.point_data["slope"] == pytest.approx(np.c_[2 * x * y, x**2, 0 * x], abs=1e-8)
    mesh.write(tmp_path / "grid.vtu")
    reader, sizer = vtkXMLUnstructuredGridReader(), vtkCellSizeFilter()
    reader.SetFileName(str(tmp_path / "grid.vtu"))
    sizer.SetInputConnection(reader.GetOutputPort())
    sizer.Update()
    sizes = sizer.GetOutput().GetCellData().GetArray("Volume" if dim == 3 else "Area")
    assert np.array(memoryview(sizes)) == pytest.approx([3 / 3**dim] * (2 * 3**dim))


def test_each_mode_can_be_evaluated():
    form = {key: SMALL[key] for key in ("fields",)} | {
        "mesh": {"box": {"cells": [2, 1], "upper": [2, 1]}},
        "degree": 8,
        "bilinear": "inner(grad(u), grad(v))*dx",
        "dirichlet": [{"field": "u", "on": "boundary"}],
        "eigenproblem": {"mass": "u*v*dx", "count": 2},
    }
    problem = riesz.Problem(form)
    problem.solve()
    points = np.array(list(itertools.product([0.3, 1.0, 1.6], [0.2, 0.5])))
    for mode in (0, 1):
        wave = 2**0.5 * np.sin(np.pi * points * [(mode + 1) / 2, 1]).prod(axis=1)
        assert problem.evaluate("abs(u)", points, mode=mode) == pytest.approx(abs(wave), abs=1e-4)


ON_THREE_RANKS = """
from mpi4py import MPI
import riesz

rank = MPI.COMM_WORLD.rank
group = MPI.COMM_WORLD.Split(rank // 2)
problem = riesz.Problem({form}, group)
assert problem.solve()["ranks"] == group.size
assert abs(problem.evaluate("u", [0.1 * rank, 0.5, 0.5]) - 0.05 * rank) < 1e-9
assert group.allreduce(len(problem.sample(divisions=1).cells)) == 8
print("passed")
"""


def test_communicators_come_from_mpi4py():
    script = ON_THREE_RANKS.format(form=projection("x*y"))
    assert succeed([*launcher(3), sys.executable, "-c", script], timeout=120).count("passed") == 3
