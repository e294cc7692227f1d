"""What a frequency sweep of 100 points costs, in single solves, by CPU time."""

import argparse
import json
import resource
import statistics
import tempfile
from collections.abc import Iterable
from pathlib import Path

from harness import FORMS, PROGRAM, Report, last_json_line, machine, publish, table

POINTS = 100
TURNS = 3
SAMPLED = [7, 31, 58, 83]

BAR: Report = {
    "mesh": {"file": str(FORMS / "meshes/bend.msh"), "scale": 1e-3},
    "degree": 5,
    "fields": {"A": {"space": "Hcurl", "test": "v"}},
    "coefficients": {"sigma": {"copper": 6e7, "air": 0}},
    "bilinear": "(795774.715*inner(curl(A), curl(v)) + 2j*pi*f*sigma*inner(A, v))*dx",
    "linear": 0,
    "dirichlet": [{"on": "boundary", "value": "[0, -z, y]"}],
    "functionals": {"result": "sigma*real(inner(A, A))*dx"},
    "sweep": {"coefficients.f": {"from": 1, "to": 1000, "count": POINTS, "spacing": "log"}},
}

PLATE: Report = {
    "mesh": {
        "box": {"cells": [6, 6, 4], "lower": [-0.06, -0.06, -0.04], "upper": [0.06, 0.06, 0.04]}
    },
    "degree": 4,
    "fields": {"A": {"space": "Hcurl", "test": "v"}},
    "coefficients": {
        "sigma": "conditional(max(max(abs(x), abs(y)), 4*abs(z + 0.01)) < 0.04, 3.5e7, 0)",
        "turns": "max(0, 1 - (x/0.04)^2)^2*max(0, 1 - (y/0.04)^2)^2*max(0, z*(0.04 - z))",
    },
    "bilinear": BAR["bilinear"],
    "linear": "1e8*inner(curl([0, 0, turns]), v)*dx",
    "dirichlet": [{"on": "boundary"}],
    "functionals": BAR["functionals"],
    "sweep": {"coefficients.f": {"from": 10, "to": 2000, "count": POINTS}},
}

GUIDE: Report = {
    "mesh": {"box": {"cells": [4, 2, 12], "upper": [0.02286, 0.01016, 0.06]}},
    "degree": 4,
    "fields": {"E": {"space": "Hcurl", "test": "v"}},
    "coefficients": {
        "k": "2*pi*f/299792458",
        "beta": "sqrt(k^2 - (pi/0.02286)^2)",
        "eps": "conditional(abs(z - 0.03) < 0.005, conditional(x < 0.01143, 4, 1), 1)",
        "e": "[0, sin(pi*x/0.02286), 0]",
    },
    "bilinear": "(inner(curl(E), curl(v)) - k^2*eps*inner(E, v))*dx"
    " + 1j*beta*inner(cross(n, E), cross(n, v))*ds(zmin, zmax)",
    "linear": "2j*beta*inner(e, v)*ds(zmin)",
    "dirichlet": [{"on": ["xmin", "xmax", "ymin", "ymax"]}],
    "functionals": {"result": "real(inner(E, E))*ds(zmax)"},
    "sweep": {"coefficients.f": {"from": 8.2e9, "to": 12.4e9, "count": POINTS}},
}


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(form: Report, kernels: str, command: str = "solve") -> tuple[Report, float]:
    form = {**form, "solver": {**form.get("solver", {}), "strategy": "multigrid"}}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "form.json"
        path.write_text(json.dumps(form))
        before = children_seconds()
        report = last_json_line([PROGRAM, command, path, "--json", "--kernels", kernels])
        return report, children_seconds() - before


def at_point(form: Report, row: Report) -> Report:
    single = {key: value for key, value in form.items() if key != "sweep"}
    single["coefficients"] = {**form["coefficients"], "f": row["set"]["coefficients.f"]}
    return single


def fastest(runs: Iterable[tuple[Report, float]]) -> tuple[Report, float]:
    return min(runs, key=lambda run: run[1])


def measure(name: str, form: Report, kernels: str) -> list[object]:
    """Starting the program and reading the mesh count on neither side."""
    sweep = timed(form, kernels)[0]
    rows = [sweep["rows"][i] for i in SAMPLED]
    runs = [(form, "check"), (form, "solve"), *((at_point(form, row), "solve") for row in rows)]
    turns = [[timed(one, kernels, command) for one, command in runs] for _ in range(TURNS)]
    (_, start), (_, seconds), *singles = map(fastest, zip(*turns, strict=True))
    single_seconds = statistics.mean(cost for _, cost in singles) - start
    difference = max(
        abs(row["functionals"]["result"] / single["functionals"]["result"] - 1)
        for row, (single, _) in zip(rows, singles, strict=True)
    )
    return [
        name,
        f"{sweep['dofs']:,}",
        f"{single_seconds:.2f}",
        f"{(seconds - start) / single_seconds:.1f}" if sweep["converged"] else "failed",
        sum(row["iterations"] > 0 for row in sweep["rows"]),
        sweep["setups"],
        f"{difference:.0e}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kernels", default="tcc")
    kernels = parser.parse_args().kernels
    problems = {
        "a copper bar in air, 1 Hz to 1 kHz": BAR,
        "a coil over a plate, 10 Hz to 2 kHz": PLATE,
        "a loaded waveguide, 8.2 to 12.4 GHz": GUIDE,
    }
    heading = [
        f"{POINTS} frequencies",
        "DOFs",
        "seconds for one",
        "the sweep, in single solves",
        "points that iterate",
        "set-ups",
        "difference",
    ]
    text = table(heading, (measure(name, form, kernels) for name, form in problems.items()))
    publish(
        "sweeps.md",
        "sweep",
        f"{text}\n\n`./dev bench sweep` measures CPU time on one core, with {kernels} kernels,"
        f" and takes the least of {TURNS} runs.\n"
        f"Machine: {machine()}.\n"
        "The difference is the largest in a functional, against single solves at four points.",
    )


if __name__ == "__main__":
    main()
