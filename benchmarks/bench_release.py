"""Speed and memory beside another build of riesz, such as a release. The two take turns."""

import argparse
import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from harness import (
    FORMS,
    PROGRAM,
    ROOT,
    SPACES,
    Report,
    last_json_line,
    machine,
    solve_seconds,
    table,
)

BOX: Report = {"mesh": {"box": {"cells": [6, 6, 6]}}}
AGREEMENT = 1e-6


@dataclass
class Problem:
    name: str
    form: str
    changes: Report
    is_whole_process: bool = False  # else set-up and solve are timed, with native kernels


@dataclass
class Run:
    seconds: float
    report: Report


def mesh_microstrip(folder: Path) -> Path:
    """Gmsh itself splits the tetrahedra, so that any build reads them."""
    path = folder / "microstrip.msh"
    source = ROOT / "benchmarks/microstrip.geo"
    split = ["-string", "Mesh.SubdivisionAlgorithm = 2;"]
    subprocess.run(["gmsh", "-3", source, *split, "-o", path], check=True, capture_output=True)
    return path


def list_problems(folder: Path) -> Iterator[Problem]:
    for mesh, changes in [("unstructured", {}), ("refined", {"mesh.refine": 1}), ("box", BOX)]:
        for space in SPACES:
            yield Problem(f"{space}, {mesh}", f"riesz-{space.lower()}", changes)
    for k in (1, 2):
        yield Problem(f"Hodge, k = {k}", f"hodge-{k}", {"degree": 7})
    modes = {"degree": 7, "eigenproblem.count": 5, "dirichlet.0.on": "boundary", "output": None}
    unstructured = {"mesh": {"file": "meshes/unstructured.msh"}}
    yield Problem("5 Maxwell modes", "pillbox", {**modes, **unstructured})
    microstrip = {
        "mesh": {"file": str(mesh_microstrip(folder))},
        "degree": 3,
        "coefficients.beta": 1e-7,
        "dirichlet.0.on": ["strip", "ground"],
    }
    for space, source in [("H1", "1 + x/3000"), ("Hcurl", "[1 + y/1000, z/1000, x/3000]")]:
        changes = {**microstrip, "coefficients.f": source}
        yield Problem(f"{space}, microstrip", f"riesz-{space.lower()}", changes, True)
    yield Problem("wire, with output", "wire", {"output.file": str(folder / "wire.vtu")}, True)


def run(program: Path, problem: Problem) -> Run:
    settings = [f"--set={key}={json.dumps(value)}" for key, value in problem.changes.items()]
    kernels = "tcc" if problem.is_whole_process else "native"
    form = FORMS / f"{problem.form}.json"
    start = time.perf_counter()
    report = last_json_line([program, "solve", form, "--json", "--kernels", kernels, *settings])
    seconds = time.perf_counter() - start
    if not report["converged"]:
        sys.exit(f"{program} did not converge on {problem.name}")
    return Run(seconds if problem.is_whole_process else solve_seconds(report), report)


def check_agreement(problem: Problem, ours: Report, theirs: Report) -> None:
    """An error against an exact solution is compared with that solution's size, of order 1."""
    pairs = [(value, ours["functionals"][name], 0.0) for name, value in functionals(theirs)]
    pairs += [(a, b, 0.0) for a, b in zip(modes(theirs), modes(ours), strict=True)]
    for field, errors in theirs.get("errors", {}).items():
        pairs += [(errors[norm], ours["errors"][field][norm], AGREEMENT) for norm in errors]
    if not pairs or ours["dofs"] != theirs["dofs"]:
        sys.exit(f"{problem.name}: the two builds have no answer in common")
    for expected, found, floor in pairs:
        if not math.isclose(found, expected, rel_tol=AGREEMENT, abs_tol=floor):
            sys.exit(f"{problem.name}: this build gives {found}, and the other {expected}")


def functionals(report: Report) -> list[tuple[str, float]]:
    return list(report.get("functionals", {}).items())


def modes(report: Report) -> list[float]:
    return list(report.get("eigenvalues", []))


def median_run(runs: Sequence[Run]) -> Run:
    return sorted(runs, key=lambda one: one.seconds)[len(runs) // 2]


def compare(other: Path, problem: Problem, turns: int) -> list[str]:
    rounds = [[run(program, problem) for program in (PROGRAM, other)] for _ in range(turns)]
    ours, theirs = (median_run(runs) for runs in zip(*rounds, strict=True))
    check_agreement(problem, ours.report, theirs.report)
    # The last turn finds its native kernels in the cache.
    memory = [one.report["peak_memory_bytes"] / one.report["dofs"] for one in rounds[-1]]
    return [
        problem.name,
        "the whole process" if problem.is_whole_process else "set-up + solve",
        f"{ours.report['dofs']:,}",
        f"{ours.report['iterations']} / {theirs.report['iterations']}",
        f"{ours.seconds:.2f} / {theirs.seconds:.2f}",
        f"**{theirs.seconds / ours.seconds:.2f}**",
        f"{memory[0]:.0f} / {memory[1]:.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the other build's riesz")
    parser.add_argument(
        "--turns", type=int, default=3, help="runs of each build; the median counts"
    )
    parser.add_argument("--only", default="", help="run the problems with this in their names")
    options = parser.parse_args()
    heading = ["problem", "timed", "DOFs", "iterations", "seconds", "times faster", "bytes per DOF"]
    with tempfile.TemporaryDirectory() as folder:
        chosen = [each for each in list_problems(Path(folder)) if options.only in each.name]
        table(heading, (compare(options.program, each, options.turns) for each in chosen))
    print(f"\nMeasured on {machine()}.")


if __name__ == "__main__":
    main()
