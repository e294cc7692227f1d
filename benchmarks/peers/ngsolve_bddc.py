"""Times NGSolve, with static condensation and BDDC, on a Riesz map; prints one JSON line.

usage: ngsolve_bddc.py MESH SPACE DEGREE
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import ngsolve as ng
import numpy as np
from netgen import meshing

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from hexmesh import TENSOR_ORDER, number_nodes, read_corners  # noqa: E402

FACES = [(0, 3, 2, 1), (0, 1, 5, 4), (0, 4, 7, 3), (1, 2, 6, 5), (2, 3, 7, 6), (4, 5, 6, 7)]


def read_mesh(path: Path) -> Any:
    points, cells = number_nodes(read_corners(path))
    cells = cells[:, TENSOR_ORDER]
    faces = cells[:, FACES].reshape(-1, 4)
    _, first, counts = np.unique(np.sort(faces), axis=0, return_index=True, return_counts=True)
    mesh = meshing.Mesh(dim=3)
    ids = [mesh.Add(meshing.MeshPoint(meshing.Pnt(*point))) for point in points]
    volume, wall = mesh.AddRegion("volume", dim=3), mesh.AddRegion("wall", dim=2)
    for cell in cells:
        mesh.Add(meshing.Element3D(volume, [ids[v] for v in cell]))
    for face in faces[first[counts == 1]]:
        mesh.Add(meshing.Element2D(wall, [ids[v] for v in face]))
    return ng.Mesh(mesh)


def solve(space: Any, d: Any, source: Any) -> tuple[Any, dict[str, float]]:
    """The solution of the Riesz map whose derivative is `d`, and a report."""
    ng.SetNumThreads(1)
    ng.SetHeapSize(1 << 30)
    start = time.process_time()
    u, v = space.TnT()
    form = ng.BilinearForm((d(u) * d(v) + u * v) * ng.dx, condense=True, symmetric=True)
    bddc = ng.Preconditioner(form, "bddc", inverse="sparsecholesky")
    form.Assemble()
    load = ng.LinearForm(source * v * ng.dx).Assemble().vec
    ready = time.process_time()

    function = ng.GridFunction(space)
    solution, reduced = function.vec, load.CreateVector()
    reduced.data = load + form.harmonic_extension_trans * load
    cg = ng.solvers.CGSolver(form.mat, bddc.mat, tol=1e-8, maxiter=2000)
    cg.Solve(reduced, solution)
    solution.data += form.harmonic_extension * solution
    solution.data += form.inner_solve * load
    solved = time.process_time()
    return function, {
        "dofs": space.ndof,
        "iterations": cg.iterations,
        "setup": ready - start,
        "solve": solved - ready,
        "work": ng.InnerProduct(load, solution),
    }


def riesz_map(mesh: Any, name: str, degree: int) -> tuple[Any, Any, Any]:
    """The space, its derivative and the source, as in the gallery's form."""
    source = ng.CF((ng.sin(ng.y + 2 * ng.z) + ng.x, ng.cos(3 * ng.x) * ng.z, ng.exp(ng.x * ng.y)))
    if name == "H1":
        return ng.H1(mesh, order=degree, dirichlet="wall"), ng.grad, source[0]
    if name == "Hcurl":
        return ng.HCurl(mesh, order=degree - 1, dirichlet="wall"), ng.curl, source
    return ng.HDiv(mesh, order=degree - 1, dirichlet="wall"), ng.div, source


def main() -> None:
    mesh = read_mesh(Path(sys.argv[1]))
    print(json.dumps(solve(*riesz_map(mesh, sys.argv[2], int(sys.argv[3])))[1]))


if __name__ == "__main__":
    main()
