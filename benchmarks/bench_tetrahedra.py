"""Time against error on one mesh of tetrahedra, which riesz splits and NGSolve does not.

Each code raises its degree until it reaches each error. NGSOLVE_PYTHON is a Python that has ngsolve
and numpy.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from harness import ROOT, last_json_line, machine, publish, riesz, solve_seconds, table

ERRORS = (1e-2, 1e-4, 1e-6)
HIGHEST_DEGREE = 14
TURNS = 3
LONGEST_REPEATED = 3  # seconds
WAVE_NUMBER = 2 * math.pi


@dataclass
class Problem:
    space: str
    solution: str
    sines: int  # in each component, so the Laplacian's eigenvalue is this times WAVE_NUMBER^2
    mean_square: float

    @property
    def eigenvalue(self) -> float:
        """Of the Riesz map."""
        return 1 + self.sines * WAVE_NUMBER**2

    @property
    def norm(self) -> float:
        return math.sqrt(self.eigenvalue * self.mean_square)


SX, SY, SZ = (f"sin(2*pi*{axis})" for axis in "xyz")
PROBLEMS = [
    Problem("H1", f"{SX}*{SY}*{SZ}", 3, 1 / 8),
    Problem("Hcurl", f"[{SY}*{SZ}, {SZ}*{SX}, {SX}*{SY}]", 2, 3 / 4),
]


@dataclass
class Run:
    degree: int
    dofs: int
    error: float  # relative, in the space's norm
    seconds: float


Solver = Callable[[int], Run]


def run_riesz(mesh: Path, problem: Problem, degree: int) -> Run:
    changes = {
        "mesh.file": str(mesh),
        "degree": degree,
        "coefficients.f": f"{problem.eigenvalue}*{problem.solution}",
        "exact": {"u": problem.solution},
    }
    report = riesz(problem.space, changes)
    error = math.hypot(*report["errors"]["u"].values())
    return Run(degree, report["dofs"], error / problem.norm, solve_seconds(report))


def run_ngsolve(python: str, mesh: Path, problem: Problem, degree: int) -> Run:
    driver = ROOT / "benchmarks/peers/ngsolve_tetrahedra.py"
    report = last_json_line([python, driver, mesh, problem.space, degree])
    seconds = report["setup"] + report["solve"]
    return Run(degree, report["dofs"], report["error"] / problem.norm, seconds)


def fastest_at_each_error(solve: Solver) -> Iterator[Run]:
    runs = map(solve, range(2, HIGHEST_DEGREE + 1))
    run = next(runs)
    for error in ERRORS:
        while run.error > error:
            run = next(runs)
        repeats = [solve(run.degree) for _ in range(TURNS - 1) if run.seconds < LONGEST_REPEATED]
        yield min([run, *repeats], key=lambda one: one.seconds)


def rows(python: str, mesh: Path) -> Iterator[list[str]]:
    for problem in PROBLEMS:
        ours = fastest_at_each_error(partial(run_riesz, mesh, problem))
        theirs = fastest_at_each_error(partial(run_ngsolve, python, mesh, problem))
        for error, a, b in zip(ERRORS, ours, theirs, strict=True):
            yield [
                problem.space,
                f"{error:.0e}",
                f"{a.degree} / {b.degree}",
                f"{a.dofs:,} / {b.dofs:,}",
                f"{a.error:.1e} / {b.error:.1e}",
                f"{a.seconds:.2f} / {b.seconds:.2f}",
                f"**{b.seconds / a.seconds:.1f}**",
            ]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    python = os.environ.get("NGSOLVE_PYTHON") or sys.exit("NGSOLVE_PYTHON is not set")
    heading = ["space", "error at most", "p", "DOFs", "error", "set-up + solve, s", "times faster"]
    with tempfile.TemporaryDirectory() as folder:
        mesh = Path(folder) / "cube.msh"
        command = ["gmsh", "-3", ROOT / "benchmarks/cube.geo", "-format", "msh22", "-o", mesh]
        subprocess.run(list(map(str, command)), check=True, capture_output=True)
        text = table(heading, rows(python, mesh))
    publish("performance.md", "tetrahedra", f"{text}\n\nMeasured on {machine()}.")


if __name__ == "__main__":
    main()
