"""Times NGSolve on a problem of bench_tetrahedra.py; prints one JSON line.

usage: ngsolve_tetrahedra.py MESH SPACE DEGREE
"""

import json
import math
import sys

import ngsolve as ng
from netgen.read_gmsh import ReadGmsh
from ngsolve_bddc import solve

WAVE_NUMBER = 2 * math.pi


def main() -> None:
    mesh, name, degree = ng.Mesh(ReadGmsh(sys.argv[1])), sys.argv[2], int(sys.argv[3])
    axes = (ng.x, ng.y, ng.z)
    sx, sy, sz = (ng.sin(WAVE_NUMBER * axis) for axis in axes)
    if name == "H1":
        space, d, sines = ng.H1(mesh, order=degree, dirichlet="wall"), ng.grad, 3
        exact = sx * sy * sz
        slope = [exact.Diff(axis) for axis in axes]
    else:
        # Nedelec's first kind has the curls of the second, with fewer DOFs.
        space, d, sines = ng.HCurl(mesh, order=degree, type1=True, dirichlet="wall"), ng.curl, 2
        parts = (sy * sz, sz * sx, sx * sy)
        exact = ng.CF(parts)
        slope = [parts[i - 1].Diff(axes[i - 2]) - parts[i - 2].Diff(axes[i - 1]) for i in range(3)]
    u, report = solve(space, d, (1 + sines * WAVE_NUMBER**2) * exact)
    error, slope_error = u - exact, d(u) - ng.CF(tuple(slope))
    square = ng.Integrate(error * error + slope_error * slope_error, mesh, order=2 * degree + 4)
    print(json.dumps({**report, "error": math.sqrt(square)}))


if __name__ == "__main__":
    main()
