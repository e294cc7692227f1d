"""riesz against its peers, and against itself, in one run.

The peers are the user's own builds. MFEM_DIR is an optimised parallel MFEM with hypre, built in
place by its makefile; CEED_DIR is a built libCEED; NGSOLVE_PYTHON is a Python that has ngsolve
and numpy, and FIREDRAKE_PYTHON one that has Firedrake.
"""

import argparse
import math
import os
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path

import numpy as np
from harness import (
    DISTORTED,
    ROOT,
    SPACES,
    UNSTRUCTURED,
    Report,
    fastest_solve,
    last_json_line,
    machine,
    publish,
    riesz,
    solve_seconds,
    table,
)
from hexmesh import lobatto_points, number_nodes, read_corners, refine, sample

PEERS = ROOT / "benchmarks/peers"
Rows = Iterator[list[object]]

# Rivals take turns, so that a slow spell of the machine falls on them all.
ROUNDS = 5


def require_agreement(ours: Report, theirs: Report, key: str, tolerance: float) -> None:
    """The quadrature rules differ, which the tolerance allows for."""
    value = ours["functionals"][key]
    if (
        ours["dofs"] != theirs["dofs"]
        or not ours["converged"]
        or not math.isclose(value, theirs[key], rel_tol=tolerance)
    ):
        raise RuntimeError(f"the answers differ: {ours} and {theirs}")


def peer_seconds(report: Report) -> float:
    return float(report["setup"] + report["solve"])


def mfem_rows(folder: Path, scratch: Path) -> Rows:
    settings = dict(
        re.findall(r"^(\w+)\s*= *(.*)$", (folder / "config/config.mk").read_text(), re.M)
    )
    flags = " ".join(settings[key] for key in ("MFEM_CXXFLAGS", "MFEM_TPLFLAGS")).split()
    driver = scratch / "mfem_lor"
    subprocess.run(
        [
            settings["MFEM_CXX"],
            *flags,
            f"-I{folder}",
            PEERS / "mfem_lor.cpp",
            f"-L{folder}",
            "-lmfem",
            *settings["MFEM_EXT_LIBS"].split(),
            "-o",
            driver,
        ],
        check=True,
    )
    for degree, levels in ((7, 0), (3, 1)):
        for k, space in enumerate(SPACES):
            command = [driver, "-m", UNSTRUCTURED, "-k", k, "-p", degree, "-r", levels]
            theirs = min((last_json_line(command) for _ in range(2)), key=peer_seconds)
            changes = {"degree": degree, "mesh.refine": levels}
            ours, apply = (
                fastest_solve(space, changes),
                riesz(space, changes, "bench")["seconds"]["apply"],
            )
            require_agreement(ours, theirs, "work", 1e-6)
            yield [
                space,
                f"{degree}, {levels}",
                f"{ours['dofs']:,}",
                f"{ours['iterations']} / {theirs['iterations']}",
                f"{solve_seconds(ours):.2f} / {peer_seconds(theirs):.1f}",
                f"**{peer_seconds(theirs) / solve_seconds(ours):.1f}**",
                f"**{theirs['apply'] / apply:.1f}**",
                f"{theirs['peak_memory_bytes'] / ours['peak_memory_bytes']:.1f}",
            ]


def mfem(folder: Path, scratch: Path) -> str:
    heading = [
        "space",
        "p, refine",
        "DOFs",
        "iterations, riesz / MFEM",
        "set-up + solve, s",
        "times faster",
        "one application, times faster",
        "times less memory",
    ]
    return table(heading, mfem_rows(folder, scratch))


def firedrake_row(python: Path, space: str) -> list[object]:
    cells, degree = 6, 7
    options = ["--space", space, "--degree", degree, "--cells", cells]
    changes = {"mesh": {"box": {"cells": [cells] * 3}}, "degree": degree}
    turns = [
        (
            riesz(space, changes),
            last_json_line([python, "-O", PEERS / "firedrake_fdm.py", *options]),
        )
        for _ in range(ROUNDS)
    ]
    turns.sort(key=lambda turn: peer_seconds(turn[1]) / solve_seconds(turn[0]))
    ours, theirs = turns[ROUNDS // 2]  # the median ratio
    require_agreement(ours, theirs, "work", 1e-6)
    return [
        space,
        f"{ours['dofs']:,}",
        f"{ours['iterations']} / {theirs['iterations']}",
        f"{solve_seconds(ours):.3f} / {peer_seconds(theirs):.2f}",
        f"**{peer_seconds(theirs) / solve_seconds(ours):.0f}**",
        f"{theirs['solve'] / ours['seconds']['solve']:.0f}",
    ]


def firedrake(python: Path, _scratch: Path) -> str:
    heading = [
        "space",
        "DOFs",
        "iterations, riesz / Firedrake",
        "set-up + solve, s",
        "times faster",
        "the solve alone, times faster",
    ]
    return table(heading, (firedrake_row(python, space) for space in SPACES))


def build_ceed_driver(folder: Path, driver: Path) -> None:
    libraries = [f"-L{folder}/lib", f"-Wl,-rpath,{folder}/lib", "-lceed"]
    source = PEERS / "ceed_laplacian.c"
    subprocess.run(
        ["cc", "-O2", f"-I{folder}/include", source, *libraries, "-o", driver], check=True
    )


def our_laplacian(degree: int, levels: int) -> Report:
    changes = {
        "degree": degree,
        "mesh.refine": levels,
        "quadrature.points": degree + 2,
        "bilinear": "inner(grad(u), grad(v))*dx",
        "linear": 0,
        "dirichlet.0.value": "x^2 - y^2",
        "functionals.energy": "inner(grad(u), grad(u))*dx",
    }
    return riesz("H1", changes, "bench")


def ceed_rows(folder: Path, scratch: Path) -> Rows:
    driver, data = scratch / "ceed_laplacian", scratch / "mesh.bin"
    build_ceed_driver(folder, driver)
    for degree, levels in ((3, 2), (7, 1), (15, 0)):
        points, cells = number_nodes(
            sample(refine(read_corners(UNSTRUCTURED), levels), lobatto_points(degree))
        )
        data.write_bytes(cells.astype(np.int32).tobytes() + points.T.tobytes())
        sizes = [degree, degree + 2, len(cells), len(points)]
        seconds: dict[str, list[float]] = {"riesz": [], "avx": [], "xsmm": []}
        for _ in range(ROUNDS):
            ours = our_laplacian(degree, levels)
            seconds["riesz"].append(ours["seconds"]["apply"])
            for family, kind in product(("avx", "xsmm"), ("blocked", "serial")):
                try:
                    theirs = last_json_line([driver, f"/cpu/self/{family}/{kind}", *sizes, data])
                except RuntimeError:
                    continue  # this libCEED lacks the back end
                require_agreement(ours, theirs, "energy", 1e-9)
                seconds[family].append(theirs["apply"])
        rate = {name: len(points) / min(times) / 1e6 for name, times in seconds.items() if times}
        row: list[object] = [f"{degree}, {levels}", f"{len(points):,}", f"{rate['riesz']:.0f}"]
        for family in ("avx", "xsmm"):
            row += (
                [f"{rate[family]:.0f}", f"**{rate['riesz'] / rate[family]:.1f}**"]
                if family in rate
                else ["absent", ""]
            )
        yield row


def ceed(folder: Path, scratch: Path) -> str:
    heading = [
        "p, refine",
        "DOFs",
        "riesz, million DOFs a second",
        "libCEED, avx",
        "times faster",
        "libCEED, libxsmm",
        "times faster",
    ]
    return table(heading, ceed_rows(folder, scratch))


def ngsolve(python: Path, _scratch: Path) -> str:
    def cell(space: str, degree: int) -> str:
        theirs = last_json_line([python, PEERS / "ngsolve_bddc.py", UNSTRUCTURED, space, degree])
        ours = fastest_solve(space, {"degree": degree})
        require_agreement(ours, theirs, "work", 1e-4)
        return (
            f"**{peer_seconds(theirs) / solve_seconds(ours):.0f}** ({peer_seconds(theirs):.2f} s)"
        )

    rows = ([degree, *(cell(space, degree) for space in SPACES)] for degree in (3, 4, 5, 6, 7))
    return table(["p", *(f"{space}: times faster (NGSolve's time)" for space in SPACES)], rows)


def frequency_row(python: Path, name: str, mass: str, kinds: list[str]) -> list[object]:
    command = [python, PEERS / "ngsolve_frequency.py"]
    theirs = min((last_json_line([*command, kind, 3, 7]) for kind in kinds), key=peer_seconds)
    bilinear = f"(inner(curl(u), curl(v)) + {mass}*inner(u, v))*dx"
    changes = {"mesh": DISTORTED, "degree": 7, "bilinear": bilinear}
    ours = fastest_solve("Hcurl", {**changes, "functionals.work": "dot(f, u)*dx"})
    work = complex(ours["functionals"]["work"]["re"], ours["functionals"]["work"]["im"])
    if not ours["converged"] or abs(work / complex(*theirs["work"]) - 1) > 1e-4:
        raise RuntimeError(f"the answers differ: {ours} and {theirs}")
    return [
        name,
        f"{ours['iterations']} / {theirs['iterations']}",
        f"{solve_seconds(ours):.2f} / {peer_seconds(theirs):.1f}",
        f"**{peer_seconds(theirs) / solve_seconds(ours):.0f}**",
    ]


def ngsolve_frequency(python: Path, _scratch: Path) -> str:
    problems = [
        ("eddy currents, K + 200i M", "200j", ["eddy"]),
        ("a driven wave, K − 60 (1 − 0.01i) M", "(-60 + 0.6j)", ["wave-direct", "wave-bddc"]),
    ]
    heading = ["problem", "iterations, riesz / NGSolve", "set-up + solve, s", "times faster"]
    return table(heading, (frequency_row(python, *problem) for problem in problems))


def scaling_rows() -> Rows:
    cases: list[tuple[str, Report, str, int, int]] = [
        ("p = 7", {}, "native", 1, ROUNDS),
        ("p = 7, libtcc", {}, "tcc", 1, ROUNDS),
        ("refined once", {"mesh.refine": 1}, "native", 1, ROUNDS),
        ("refined once, 2 ranks", {"mesh.refine": 1}, "native", 2, ROUNDS),
        ("refined twice", {"mesh.refine": 2}, "native", 1, 1),
        ("p = 31 on 27 cells", {"mesh": DISTORTED, "degree": 31}, "native", 1, 2),
    ]
    runs: dict[str, list[Report]] = {name: [] for name, *_ in cases}
    for turn, (name, changes, kernels, ranks, repeats) in product(range(ROUNDS), cases):
        if turn < repeats:
            runs[name].append(riesz("Hcurl", changes, kernels=kernels, ranks=ranks))
    for name, reports in runs.items():
        report = min(reports, key=solve_seconds)
        seconds, dofs, memory = solve_seconds(report), report["dofs"], report["peak_memory_bytes"]
        yield [
            name,
            f"{dofs:,}",
            report["iterations"],
            f"{seconds:.2f}",
            f"{1e6 * seconds / dofs:.2f}",
            f"{memory / 2**30:.2f}",
            f"{memory / dofs:.0f}",
        ]


def profile() -> str:
    reports = [riesz(space, {}, "bench") for space in SPACES]

    def cell(report: Report, name: str) -> str:
        part, limits = report["parts"][name], report["machine"]
        if not part["seconds"]:
            return "unused"
        flops = part["flops"] / part["seconds"] / limits["peak_flops"]
        traffic = part["bytes"] / part["seconds"] / limits["bandwidth"]
        return f"{1e3 * part['seconds']:.2f} ms, {flops:.0%}, {traffic:.0%}"

    peak, bandwidth = (reports[0]["machine"][key] / 1e9 for key in ("peak_flops", "bandwidth"))
    text = table(
        ["part", *SPACES],
        ([name, *(cell(report, name) for report in reports)] for name in reports[0]["parts"]),
    )
    return f"{text}\n\nThe peak was {peak:.0f} GFLOP/s, and the bandwidth {bandwidth:.0f} GB/s."


def main() -> None:
    peers: dict[str, tuple[str, Callable[[Path, Path], str]]] = {
        "mfem": ("MFEM_DIR", mfem),
        "firedrake": ("FIREDRAKE_PYTHON", firedrake),
        "libceed": ("CEED_DIR", ceed),
        "ngsolve": ("NGSOLVE_PYTHON", ngsolve),
        "frequency": ("NGSOLVE_PYTHON", ngsolve_frequency),
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", choices=[*peers, "riesz"])
    only = parser.parse_args().only
    for name, (variable, measure) in peers.items():
        if only not in (None, name):
            continue
        if not os.environ.get(variable):
            print(f"{name} is absent: {variable} is not set")
            continue
        with tempfile.TemporaryDirectory() as scratch:
            text = measure(Path(os.environ[variable]), Path(scratch))
        publish("performance.md", name, f"{text}\n\nMeasured on {machine()}.")
    if only in (None, "riesz"):
        heading = [
            "H(curl)",
            "DOFs",
            "iterations",
            "set-up + solve, s",
            "µs per DOF",
            "peak GiB",
            "bytes per DOF",
        ]
        publish("performance.md", "scaling", table(heading, scaling_rows()))
        publish("performance.md", "profile", profile())
        publish("performance.md", "machine", f"Measured on {machine()}.")


if __name__ == "__main__":
    main()
