"""Asks for tolerances from 1e-2 to 1e-7 on problems with known answers, and checks the estimates.

It needs gmsh. It ends with status 1 if riesz calls a goal met that is not.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from harness import PROGRAM, Report, last_json_line, machine, publish, table
from known_answers import Case, all_cases

TOLERANCES = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7]
CLOSE_FACTOR, CHEAP_FACTOR = 30, 3


@dataclass
class Run:
    rtol: float
    is_met: bool
    error: float  # relative, and the largest of the case's results
    estimate: float
    cost: float  # the seconds of all stages over those of the last
    work: float  # likewise for the DOFs
    report: Report

    @property
    def is_wrong(self) -> bool:
        return self.is_met and not self.error <= self.rtol

    @property
    def is_close(self) -> bool:
        return self.error / CLOSE_FACTOR <= self.estimate <= self.error * CLOSE_FACTOR


def write_case(case: Case, folder: Path) -> Path:
    form = dict(case.form)
    if case.geo:
        (folder / "mesh.geo").write_text(case.geo)
        dimension = "-3" if "Volume" in case.geo else "-2"
        subprocess.run(["gmsh", dimension, folder / "mesh.geo"], check=True, capture_output=True)
        form["mesh"] = {"file": "mesh.msh"}
    for name, document in {"form.json": form, **case.given}.items():
        (folder / name).write_text(json.dumps(document))
    return folder / "form.json"


def numbers(report: Report, name: str) -> list[complex]:
    """A result of a report, of its estimates or of a stage."""
    value: Any = (report["functionals"] | report["probes"] | report)[name]
    real, imaginary = (value["re"], value["im"]) if isinstance(value, dict) else (value, None)
    if not isinstance(real, list):
        real, imaginary = [real], [imaginary]
    imaginary = imaginary or [0] * len(real)
    return [
        complex("inf") if a is None else complex(a, b or 0)
        for a, b in zip(real, imaginary, strict=True)
    ]


def search(program: Path, form: Path, case: Case, rtol: float, patience: float) -> Run:
    goal = json.dumps({"rtol": rtol, "max_seconds": patience})
    report = last_json_line([program, "solve", form, "--json", f"--set=accuracy={goal}"])
    if "estimates" not in report:
        sys.exit(f"{case.name} has no answer at {rtol:g}: {report}")
    errors, estimates = [], []
    for name, known in case.values.items():
        rows = zip(
            known if isinstance(known, list) else [known],
            numbers(report, name),
            numbers(report["estimates"], name),
            strict=True,
        )
        for exact, value, estimate in rows:
            errors.append(abs(value - exact) / abs(exact))
            estimates.append(abs(estimate) / abs(exact))
    stages = report["accuracy"]["stages"]
    cost, work = (sum(s[key] for s in stages) / stages[-1][key] for key in ("seconds", "dofs"))
    return Run(rtol, report["accuracy"]["met"], max(errors), max(estimates), cost, work, report)


def describe(run: Run) -> str:
    chosen = run.report["accuracy"]
    verdict = " WRONG" if run.is_wrong else "" if run.is_met else " missed"
    return (
        f"{chosen['degree']}/{chosen['layers']}/{chosen['skin_layers']} "
        f"{run.error:.0e} x{run.estimate / max(run.error, 1e-16):.2g}{verdict}"
    )


def statistics(runs: list[Run], problems: int) -> str:
    met = [run for run in runs if run.is_met]

    def share(holds: list[bool]) -> str:
        return f"{sum(holds)} of {len(holds)}"

    def cheap(costs: list[float]) -> str:
        count = share([cost <= CHEAP_FACTOR for cost in costs])
        return f"{count}; median {median(costs):.1f}, largest {max(costs):.1f}"

    return table(
        [f"on {problems} problems", "searches"],
        [
            ["riesz says that the goal is met", share([run.is_met for run in runs])],
            [
                "The true error is then within the tolerance",
                share([not run.is_wrong for run in met]),
            ],
            [
                "The true error is within the estimate",
                share([run.error <= run.estimate for run in met]),
            ],
            [
                f"The estimate is within {CLOSE_FACTOR} times of the true error",
                share([run.is_close for run in met]),
            ],
            [
                f"The search takes at most {CHEAP_FACTOR} times as long as its last stage",
                cheap([run.cost for run in met]),
            ],
            [
                f"Its stages have at most {CHEAP_FACTOR} times the DOFs of the last",
                cheap([run.work for run in met]),
            ],
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=PROGRAM)
    parser.add_argument("--only", nargs="+", help="the problems whose names hold one of these")
    parser.add_argument("--rtol", type=float, nargs="+", help="in place of the six tolerances")
    parser.add_argument("--patience", type=float, default=60, help="max_seconds of each search")
    parser.add_argument("--save", type=Path, help="a folder for the forms and their reports")
    options = parser.parse_args()
    cases = [c for c in all_cases() if any(word in c.name for word in options.only or [""])]
    runs: list[Run] = []
    print("degree/layers/skin layers, the true error, and the estimate over that")
    with tempfile.TemporaryDirectory() as scratch:
        for case in cases:
            folder = (options.save or Path(scratch)) / case.name.replace("/", "-")
            folder.mkdir(parents=True, exist_ok=True)
            form = write_case(case, folder)
            tolerances = options.rtol or ([case.only_rtol] if case.only_rtol else TOLERANCES)
            own = [
                search(options.program, form, case, rtol, options.patience) for rtol in tolerances
            ]
            for run in own:
                (folder / f"report-{run.rtol:g}.json").write_text(json.dumps(run.report))
            print(f"{case.name:24}", *(f"{describe(run):21}" for run in own), flush=True)
            runs += own
    text = statistics(runs, len(cases))
    if not options.only and not options.rtol and options.program == PROGRAM:
        publish("accuracy.md", "known answers", f"{text}\n\nMachine: {machine()}.")
    sys.exit(any(run.is_wrong for run in runs))


if __name__ == "__main__":
    main()
