"""Times NGSolve, with static condensation and its sparse factor, on a Riesz map.

usage: ngsolve_direct.py MESH SPACE DEGREE
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import ngsolve as ng
from ngsolve_bddc import read_mesh, riesz_map


def solve(space: Any, d: Any, source: Any) -> dict[str, float]:
    ng.SetNumThreads(1)
    ng.SetHeapSize(1 << 30)
    start = time.process_time()
    u, v = space.TnT()
    form = ng.BilinearForm((d(u) * d(v) + u * v) * ng.dx, condense=True, symmetric=True).Assemble()
    inverse = form.mat.Inverse(space.FreeDofs(coupling=True), inverse="sparsecholesky")
    load = ng.LinearForm(source * v * ng.dx).Assemble().vec
    ready = time.process_time()

    solution = load.CreateVector()
    solution.data = inverse * (load + form.harmonic_extension_trans * load).Evaluate()
    solution.data += form.harmonic_extension * solution
    solution.data += form.inner_solve * load
    return {
        "dofs": space.ndof,
        "setup": ready - start,
        "solve": time.process_time() - ready,
        "work": ng.InnerProduct(load, solution),
    }


if __name__ == "__main__":
    mesh = read_mesh(Path(sys.argv[1]))
    print(json.dumps(solve(*riesz_map(mesh, sys.argv[2], int(sys.argv[3])))))
