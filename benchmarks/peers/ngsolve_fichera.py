"""Times one solve by NGSolve, with its hp-refinement and BDDC, on the Fichera corner.

usage: ngsolve_fichera.py SPACE LAYERS ORDER
"""

import json
import sys
import time
from typing import Any

import ngsolve as ng
from netgen.occ import Box, OCCGeometry


def corner_mesh() -> Any:
    shape = Box((-1, -1, -1), (1, 1, 1)) - Box((0, 0, 0), (1, 1, 1))
    for edge in shape.edges:
        if sorted(round(abs(c), 6) for c in edge.center) == [0, 0, 0.5]:
            edge.hpref = 1
    for vertex in shape.vertices:
        if max(map(abs, vertex.p)) < 1e-9:
            vertex.hpref = 1
    return ng.Mesh(OCCGeometry(shape).GenerateMesh(maxh=1))


def solve(family: str, layers: int, order: int) -> dict[str, float]:
    ng.SetNumThreads(1)
    mesh = corner_mesh()
    start = time.process_time()
    if layers:
        mesh.RefineHP(layers, factor=0.2)
    if family == "H1":
        space, d, f = ng.H1(mesh, order=order, dirichlet=".*"), ng.grad, ng.CF(1)
    else:
        space, d, f = ng.HCurl(mesh, order=order, dirichlet=".*"), ng.curl, ng.CF((1, 1, 1))
    u, v = space.TnT()
    a = ng.BilinearForm((d(u) * d(v) + u * v) * ng.dx, condense=True, symmetric=True)
    bddc = ng.Preconditioner(a, "bddc", inverse="sparsecholesky")
    a.Assemble()
    b = ng.LinearForm(f * v * ng.dx).Assemble().vec
    x, r = b.CreateVector(), b.CreateVector()
    r.data = b + a.harmonic_extension_trans * b
    ng.solvers.CGSolver(a.mat, bddc.mat, tol=1e-8, maxiter=3000).Solve(r, x)
    x.data += a.harmonic_extension * x
    x.data += a.inner_solve * b
    return {
        "dofs": space.ndof,
        "work": ng.InnerProduct(b, x),
        "seconds": time.process_time() - start,
    }


if __name__ == "__main__":
    print(json.dumps(solve(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))))
