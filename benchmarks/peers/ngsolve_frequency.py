"""Times NGSolve on a complex problem in H(curl), on a distorted box; prints one JSON line.

Eddy currents use BDDC with CG. A driven wave uses the sparse factor of the condensed matrix, or
BDDC with GMRES.

usage: ngsolve_frequency.py (eddy | wave-direct | wave-bddc) CELLS DEGREE
"""

import json
import math
import sys
import time
from typing import Any

import ngsolve as ng
from ngsolve.meshes import MakeStructured3DMesh


def distort(x: float, y: float, z: float) -> tuple[float, float, float]:
    def bump(a: float, b: float) -> float:
        return a + 0.08 * math.sin(math.pi * a) * math.sin(2 * math.pi * b)

    return bump(x, y), bump(y, z), bump(z, x)


def solve_interface(kind: str, form: Any, bddc: Any, load: Any, solution: Any) -> int:
    free = form.space.FreeDofs(coupling=True)
    if kind == "wave-direct":
        solution.data = form.mat.Inverse(free, inverse="sparsecholesky") * load
        return 1
    method = ng.krylovspace.CGSolver if kind == "eddy" else ng.krylovspace.GMRESSolver
    solver = method(form.mat, bddc.mat, tol=1e-8, maxiter=1000)
    solver.Solve(load, solution)
    return int(solver.iterations)


def main() -> None:
    kind, cells, degree = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
    mesh = MakeStructured3DMesh(hexes=True, nx=cells, mapping=distort)
    ng.SetNumThreads(1)
    ng.SetHeapSize(1 << 30)
    source = ng.CF((ng.sin(ng.y + 2 * ng.z) + ng.x, ng.cos(3 * ng.x) * ng.z, ng.exp(ng.x * ng.y)))
    mass = 200j if kind == "eddy" else -60 * (1 - 0.01j)

    start = time.perf_counter()
    space = ng.HCurl(mesh, order=degree - 1, dirichlet=".*", complex=True)
    u, v = space.TnT()
    integral = (ng.curl(u) * ng.curl(v) + mass * u * v) * ng.dx
    form = ng.BilinearForm(integral, condense=True, symmetric=True)
    is_direct = kind == "wave-direct"
    bddc = None if is_direct else ng.Preconditioner(form, "bddc", inverse="sparsecholesky")
    form.Assemble()
    load = ng.LinearForm(source * v * ng.dx).Assemble().vec
    ready = time.perf_counter()

    solution, reduced = load.CreateVector(), load.CreateVector()
    reduced.data = load + form.harmonic_extension_trans * load
    iterations = solve_interface(kind, form, bddc, reduced, solution)
    solution.data += form.harmonic_extension * solution
    solution.data += form.inner_solve * load
    solved = time.perf_counter()
    work = solution.InnerProduct(load, conjugate=False)
    report = {"dofs": space.ndof, "iterations": iterations, "work": [work.real, work.imag]}
    print(json.dumps({**report, "setup": ready - start, "solve": solved - ready}))


if __name__ == "__main__":
    main()
