"""What the benchmarks share: running riesz, and writing tables into the docs."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
FORMS = ROOT / "forms"
DOCS = ROOT / "docs"
PROGRAM = ROOT / "build/riesz"
UNSTRUCTURED = FORMS / "meshes/unstructured.msh"
SPACES = ["H1", "Hcurl", "Hdiv"]

# 27 cells, none of them a parallelepiped.
DISTORTED = {
    "box": {
        "cells": [3, 3, 3],
        "map": [
            "x + 0.08*sin(pi*x)*sin(2*pi*y)",
            "y + 0.08*sin(pi*y)*sin(2*pi*z)",
            "z + 0.08*sin(pi*z)*sin(2*pi*x)",
        ],
    }
}

Report = dict[str, Any]

ONE_CORE = {
    **os.environ,
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}


def last_json_line(command: Sequence[object]) -> Report:
    done = subprocess.run(
        [str(word) for word in command], capture_output=True, text=True, env=ONE_CORE
    )
    lines = [line for line in done.stdout.splitlines() if line.startswith("{")]
    if not lines:
        raise RuntimeError(
            f"{command[0]} ended with status {done.returncode}: {done.stderr[-500:]}"
        )
    report: Report = json.loads(lines[-1])
    return report


def riesz(
    form: str, changes: Report, command: str = "solve", kernels: str = "native", ranks: int = 1
) -> Report:
    """`form` names a file of the gallery, or a space for its Riesz map."""
    path = FORMS / (f"riesz-{form.lower()}.json" if form in SPACES else f"{form}.json")
    settings = [f"--set={key}={json.dumps(value)}" for key, value in changes.items()]
    launcher = ["mpirun", "-n", ranks] if ranks > 1 else []
    return last_json_line(
        [
            *launcher,
            PROGRAM,
            command,
            path,
            "--json",
            "--kernels",
            kernels,
            "--set=output=null",
            *settings,
        ]
    )


def solve_seconds(report: Report) -> float:
    return float(report["seconds"]["setup"] + report["seconds"]["solve"])


def fastest_solve(
    form: str, changes: Report, kernels: str = "native", ranks: int = 1, repeats: int = 3
) -> Report:
    return min(
        (riesz(form, changes, kernels=kernels, ranks=ranks) for _ in range(repeats)),
        key=solve_seconds,
    )


def iterations(report: Report) -> str:
    return str(report["iterations"]) if report["converged"] else "failed"


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    simd = riesz("H1", {"degree": 1}, kernels="tcc")["kernels"]["simd"]
    processor = model[1] if model else "an unknown processor"
    return f"{processor}, {simd}, {os.cpu_count()} cores, {memory:.0f} GiB"


def table(heading: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """In Markdown. Rows are echoed as they come, since some take minutes."""
    lines = ["| " + " | ".join(map(str, heading)) + " |", "|" + "---|" * len(heading)]
    print("\n" + "\n".join(lines), flush=True)
    for row in rows:
        lines.append("| " + " | ".join(map(str, row)) + " |")
        print(lines[-1], flush=True)
    return "\n".join(lines)


def publish(page: str, name: str, text: str) -> None:
    """Replaces what stands between <!-- name --> and <!-- end --> in a page of the docs."""
    path = DOCS / page
    pattern = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.S)
    new, count = pattern.subn(lambda match: f"{match[1]}{text}\n{match[2]}", path.read_text())
    if count != 1:
        sys.exit(f"{path} has no place for {name}")
    path.write_text(new)
