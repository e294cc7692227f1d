"""Reruns the experiments of Brubeck and Farrell, and writes our counts beside theirs."""

import argparse
import csv
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import product

from harness import (
    DISTORTED,
    DOCS,
    ROOT,
    SPACES,
    Report,
    fastest_solve,
    iterations,
    machine,
    publish,
    riesz,
    solve_seconds,
    table,
)
from matplotlib.figure import Figure

Row = dict[str, str]
HODGE = {"H1xHcurl": "hodge-1", "HcurlxHdiv": "hodge-2", "HdivxL2": "hodge-3"}
MESHES: dict[str, Report] = {
    "cartesian": {"box": {"cells": [6, 6, 6]}},
    "unstructured": {"file": "meshes/unstructured.msh"},
}
NOT_RUN = "–"

WIRE_BETAS = [1e-6, 1e-3, 1, 1e3, 1e6]
WIRE_IN_PAPER = {
    2: [25, 23, 21, 29, 33],
    3: [24, 22, 21, 26, 31],
    4: [25, 23, 21, 25, 31],
    5: [26, 24, 21, 28, 30],
    6: [27, 24, 21, 26, 29],
    10: [28, 25, 21, 27, 29],
}


class Experiments:
    def __init__(self, budget: float, workers: int) -> None:
        self.budget, self.workers = budget, workers
        self.run = self.missed = self.skipped = 0
        with (ROOT / "tests/data/paper-iterations.csv").open() as file:
            self.rows: list[Row] = list(csv.DictReader(file))

    def within_budget(self, form: str, changes: Report) -> bool:
        try:
            return bool(riesz(form, changes, "check")["estimated_memory_bytes"] <= self.budget)
        except RuntimeError as refusal:
            if "GiB" not in str(refusal):
                raise
            return False

    def solve(self, row: Row) -> Report | None:
        changes: Report = {
            "mesh": {**MESHES[row["mesh"]], "refine": int(row["refine"])},
            "degree": int(row["degree"]),
            "coefficients": {"alpha": float(row["alpha"]), "beta": float(row["beta"])},
            "linear": {"random": 1},
            "functionals": None,
            "exact": None,
            "solver": {
                "strategy": "multigrid",
                "relaxation": row["relaxation"],
                "vertex_factor": row["vertex_factor"],
                "coarse": "gmg",
            },
        }
        form = HODGE.get(row["space"], row["space"])
        return riesz(form, changes, kernels="tcc") if self.within_budget(form, changes) else None

    def compare(self, row: Row, report: Report | None) -> str:
        """Ours (the paper's), in bold when ours is past the allowance."""
        if report is None:
            self.skipped += 1
            return f"{NOT_RUN} ({row['iterations']})"
        paper = int(row["iterations"]) if row["iterations"].isdigit() else math.inf
        allowed = paper + 2 if row["mesh"] == "cartesian" else max(paper + 2, 1.2 * paper)
        is_miss = not report["converged"] or report["iterations"] > allowed
        self.run += 1
        self.missed += is_miss
        return f"{'**' * is_miss}{iterations(report)}{'**' * is_miss} ({row['iterations']})"

    def tabulate(self, rows: list[Row], down: list[str], across: list[str]) -> str:
        with ThreadPoolExecutor(self.workers) as pool:
            reports = list(pool.map(self.solve, rows))
        cells = {
            (tuple(row[k] for k in down), tuple(row[k] for k in across)): self.compare(row, report)
            for row, report in zip(rows, reports, strict=True)
        }
        lines, columns = (list(dict.fromkeys(key[i] for key in cells)) for i in (0, 1))
        return table(
            [*down, *(", ".join(column) for column in columns)],
            ([*line, *(cells.get((line, column), "") for column in columns)] for line in lines),
        )

    def h_and_p(self) -> Iterator[str]:
        for space in SPACES:
            rows = [
                row for row in self.rows if row["space"] == space and float(row["beta"]) == 1e-8
            ]
            rows.sort(key=lambda row: (row["mesh"], int(row["degree"]), row["refine"]))
            across = ["relaxation", "vertex_factor"] if space == "H1" else ["relaxation"]
            yield f"### {space}\n\n" + self.tabulate(rows, ["mesh", "degree", "refine"], across)

    def sweeps(self) -> Iterator[str]:
        rows = [
            {**row, "refine": "0"}
            for row in self.rows
            if row["space"] in SPACES and float(row["beta"]) != 1e-8
        ]
        rows.append(
            {
                "space": "Hcurl",
                "mesh": "unstructured",
                "degree": "7",
                "refine": "0",
                "alpha": "1000",
                "beta": "1e-06",
                "relaxation": "ph",
                "vertex_factor": "icc",
                "iterations": "singular",
            }
        )
        for space in SPACES[1:]:
            chosen = sorted(
                (row for row in rows if row["space"] == space), key=lambda row: row["mesh"]
            )
            yield f"### {space}\n\n" + self.tabulate(
                chosen, ["mesh", "beta", "alpha"], ["relaxation"]
            )

    def hodge(self) -> Iterator[str]:
        rows = sorted(
            (row for row in self.rows if row["space"] in HODGE), key=lambda row: row["mesh"]
        )
        yield self.tabulate(rows, ["mesh", "degree", "refine"], ["space"])

    def wire(self) -> Iterator[str]:
        def line(degree: int) -> list[object]:
            changes = {
                "degree": degree,
                "dirichlet": None,
                "solver": {"strategy": "multigrid", "relaxation": "sc-ph", "coarse": "amg"},
            }
            counts = (
                iterations(riesz("wire", {**changes, "coefficients.beta.air": beta}, kernels="tcc"))
                for beta in WIRE_BETAS
            )
            return [
                degree,
                *(
                    f"{ours} ({paper})"
                    for ours, paper in zip(counts, WIRE_IN_PAPER[degree], strict=True)
                ),
            ]

        yield table(
            ["degree", *(f"beta_air = {beta:g}" for beta in WIRE_BETAS)], map(line, WIRE_IN_PAPER)
        )

    def complexity(self) -> Iterator[str]:
        solvers: dict[str, Report] = {"auto (default)": {}}
        solvers |= {
            f"{relaxation}, {factor}": {"relaxation": relaxation, "vertex_factor": factor}
            for relaxation, factor in product(["sc-ph", "ph"], ["icc", "cholesky"])
        }
        figure = Figure(figsize=(13, 9), layout="constrained")
        axes, slopes = figure.subplots(3, 4, sharex=True), []
        for (row, space), (name, solver) in product(enumerate(SPACES), solvers.items()):
            if space == "Hdiv" and "cholesky" in name:
                continue  # it has no vertex stars
            costs = {
                p: measure_costs(space, changes, 1 if solver else 3)
                for p in (3, 5, 7, 11, 15, 23, 31)
                if self.within_budget(
                    space, changes := {"mesh": DISTORTED, "degree": p, "solver": solver}
                )
            }
            for column, label in enumerate(COSTS):
                axis = axes[row][column]
                axis.loglog(
                    list(costs),
                    [cost[column] for cost in costs.values()],
                    "o-",
                    label=name,
                    color=f"C{list(solvers).index(name)}",
                    markersize=3,
                )
                axis.set(title=f"{space}: {label}", xlabel="p" * (row == 2))
                axis.set_xticks([3, 7, 15, 31], ["3", "7", "15", "31"])
                axis.set_xticks([], minor=True)
            last = max(costs)
            slopes.append(
                [
                    space,
                    name,
                    f"15 to {last}",
                    *(
                        f"{math.log(b / a) / math.log(last / 15):.2f}" if last > 15 else NOT_RUN
                        for a, b in zip(costs[15], costs[last], strict=True)
                    ),
                ]
            )
        axes[0][0].legend()
        figure.savefig(DOCS / "images/complexity.png", dpi=90)
        yield "![Flops, time, memory and nonzeros against p](images/complexity.png)"
        yield table(["space", "solver", "p", *COSTS], slopes) + f"\n\nMeasured on {machine()}."


COSTS = ["flops", "set-up + solve, s", "peak memory, bytes", "factor nonzeros"]


def measure_costs(space: str, changes: Report, repeats: int) -> list[float]:
    report = fastest_solve(space, changes, repeats=repeats)
    return [
        report["flops"],
        solve_seconds(report),
        report["peak_memory_bytes"],
        report["factor_nonzeros"],
    ]


def main() -> None:
    parts = ["h_and_p", "sweeps", "hodge", "wire", "complexity"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument(
        "--gib", type=float, default=4, help="leave out runs estimated to need more"
    )
    parser.add_argument("--workers", type=int, default=2, help="for the runs that are not timed")
    options = parser.parse_args()
    for part in options.only or parts:
        experiments = Experiments(options.gib * 2**30, options.workers)
        text = "\n\n".join(getattr(experiments, part)())
        if experiments.run:
            tally = f"Of {experiments.run} entries run, {experiments.missed} exceed the allowance."
            if experiments.skipped:
                tally += f" {experiments.skipped} more would need over {options.gib:g} GiB."
            print(f"\n{tally}")
            text = f"{tally}\n\n{text}"
        publish("paper.md", part, text)


if __name__ == "__main__":
    main()
