"""Error against time on the Fichera corner: with and without grading, and beside NGSolve.

It needs gmsh. NGSOLVE_PYTHON is a Python that has ngsolve. The table and the plot go to
docs/accuracy.md.
"""

import argparse
import json
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from bench_accuracy import write_case
from harness import DOCS, PROGRAM, ROOT, Report, last_json_line, machine, publish, table
from known_answers import FICHERA, WALLS, Case
from matplotlib.figure import Figure

GOAL = 2e-5
TOLERANCES = [1e-3, GOAL, 2e-6]

# The limits of the integral of f.u, extrapolated from graded meshes up to degree 6.
LIMITS = {"H1": 0.3668437, "Hcurl": 2.5448462}
TERMS = {"H1": ("grad", "1"), "Hcurl": ("curl", "[1, 1, 1]")}

# NGSolve's layers and orders, from the cheapest.
PEER_SETTINGS = [
    (1, 3),
    (2, 4),
    (2, 5),
    (2, 6),
    (3, 6),
    (2, 7),
    (3, 7),
    (3, 8),
    (4, 8),
    (3, 9),
    (4, 9),
]


class Point(NamedTuple):
    seconds: float
    error: float  # relative
    label: str


def write_form(space: str, folder: Path) -> Path:
    d, f = TERMS[space]
    form = WALLS | {
        "fields": {"u": {"space": space, "test": "v"}},
        "bilinear": f"(inner({d}(u), {d}(v)) + inner(u, v))*dx",
        "linear": f"inner({f}, v)*dx",
        "functionals": {"work": f"inner({f}, u)*dx"},
    }
    return write_case(Case(space, form, {}, FICHERA), folder)


def run_riesz(program: Path, form: Path, space: str, changes: Report, turns: int) -> Point:
    settings = [f"--set={key}={json.dumps(value)}" for key, value in changes.items()]
    reports = [last_json_line([program, "solve", form, "--json", *settings]) for _ in range(turns)]
    report = sorted(reports, key=lambda r: r["seconds"]["total"])[turns // 2]
    layers = report.get("accuracy", {}).get("layers", 0)
    error = abs(report["functionals"]["work"] / LIMITS[space] - 1)
    return Point(report["seconds"]["total"], error, f"degree {report['degree']}, {layers} layers")


def run_peer(python: str, space: str, patience: float) -> Iterator[Point]:
    """Until a solve reaches the goal, or takes longer than the patience."""
    for layers, order in PEER_SETTINGS:
        done = last_json_line(
            [python, ROOT / "benchmarks/peers/ngsolve_fichera.py", space, layers, order]
        )
        point = Point(
            done["seconds"],
            abs(done["work"] / LIMITS[space] - 1),
            f"order {order}, {layers} layers",
        )
        print("NGSolve", space, describe(point), flush=True)
        yield point
        if point.error <= GOAL or point.seconds > patience:
            return


def describe(point: Point) -> str:
    return f"{point.seconds:.3g} s, error {point.error:.1e} ({point.label})"


def front(points: Iterable[Point]) -> list[Point]:
    """The points that no faster one beats."""
    best: list[Point] = []
    for point in sorted(points):
        if not best or point.error < best[-1].error:
            best.append(point)
    return best


def draw(curves: dict[str, dict[str, list[Point]]]) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for place, (space, by_name) in enumerate(curves.items(), 1):
        axes = figure.add_subplot(1, len(curves), place)
        for name, points in by_name.items():
            best = front(points)
            axes.loglog([p.seconds for p in best], [p.error for p in best], "o-", label=name)
        axes.set(title=space, xlabel="seconds", ylabel="relative error")
        axes.grid(alpha=0.3)
        axes.legend(frameon=False)
    figure.savefig(DOCS / "images/corner.png", dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=PROGRAM)
    parser.add_argument("--turns", type=int, default=3, help="of riesz; the median counts")
    parser.add_argument(
        "--patience", type=float, default=120, help="seconds of NGSolve's last solve"
    )
    options = parser.parse_args()
    python = os.environ.get("NGSOLVE_PYTHON")
    if not python:
        sys.exit("set NGSOLVE_PYTHON to a Python that has ngsolve")
    curves, rows = {}, []
    for space in LIMITS:
        with tempfile.TemporaryDirectory() as folder:
            form = write_form(space, Path(folder))
            plain = [
                run_riesz(options.program, form, space, {"degree": p}, options.turns)
                for p in (2, 3, 4, 6, 8)
            ]
            searches = [
                run_riesz(options.program, form, space, {"accuracy": {"rtol": rtol}}, options.turns)
                for rtol in TOLERANCES
            ]
        peer = list(run_peer(python, space, options.patience))
        curves[space] = {
            "riesz, no grading": plain,
            "riesz, whole search": searches,
            "NGSolve, hp-refinement": peer,
        }
        ours, theirs = searches[TOLERANCES.index(GOAL)], front(peer)[-1]
        bound = "" if theirs.error <= GOAL else "over "
        rows.append(
            [space, describe(ours), describe(theirs), f"{bound}{theirs.seconds / ours.seconds:.0f}"]
        )
    draw(curves)
    text = table(["space", f"riesz, with rtol {GOAL:g}", "NGSolve", "times as fast"], rows)
    plot = "![Error against time, with and without grading](images/corner.png)"
    publish("accuracy.md", "corner", f"{plot}\n\n{text}\n\nMachine: {machine()}.")


if __name__ == "__main__":
    main()
