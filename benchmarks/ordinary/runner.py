"""Solves draws, and gives each a verdict."""

import math
import queue
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from .dice import Dice
from .families import FAMILIES
from .meshes import SOLVER_ERROR
from .problem import Check, Json, Problem, numbers, show
from .server import Server

RIGHT, WRONG, UNSOLVED = VERDICTS = "right", "WRONG", "unsolved"
SHARE_ON_TWO_RANKS = 0.1


class Draw(NamedTuple):
    family: str
    seed: int
    problem: Problem

    def __str__(self) -> str:
        mesh = self.problem.mesh
        ranks = ", 2 ranks" if self.problem.ranks == 2 else ""
        return (
            f"--family {self.family} --seed {self.seed}"
            f" ({mesh.dim}D, {mesh.kind}, degree {mesh.degree}{ranks})"
        )


class Outcome(NamedTuple):
    draw: Draw
    verdict: str
    detail: str
    misfit: float = 0  # The largest error, in units of its tolerance.
    seconds: float = 0


@dataclass(frozen=True)
class Settings:
    program: Path
    strategy: str | None = None
    jobs: int = 1
    patience: float = 60


def draw(family: str, seed: int) -> Draw:
    dice = Dice(f"{family} {seed}")
    problem = FAMILIES[family](dice)
    problem.form["fields"] = dict(dice.shuffled(problem.form["fields"].items()))
    problem.ranks = 2 if dice.chance(SHARE_ON_TWO_RANKS) else 1
    return Draw(family, seed, problem)


def draw_in_turn(families: Sequence[str], first_seed: int, count: int) -> list[Draw]:
    """Each family with the first seed, then each with the next seed, and so on."""
    rounds = (divmod(number, len(families)) for number in range(count))
    return [draw(families[place], first_seed + turn) for turn, place in rounds]


def is_solved(report: Json) -> bool:
    """Whether `riesz solve` would have ended with status 0."""
    return "error" not in report and bool(report["converged"])


def judge(drawn: Draw, report: Json) -> Outcome:
    seconds = report.get("seconds", {}).get("total", 0)
    if not is_solved(report):
        message = report.get("error", {}).get("message", "not converged")
        return Outcome(drawn, UNSOLVED, message, seconds=seconds)
    worst = max(drawn.problem.checks, key=lambda check: check.misfit(report))
    misfit = worst.misfit(report)
    detail = f"{worst}, and is {show(worst.found(report))}"
    return Outcome(drawn, RIGHT if misfit <= 1 else WRONG, detail, misfit, seconds)


def checks_from(reference: Json, probes: Json) -> list[Check]:
    """Expects each probe of the reference, within both solvers' errors in that probe's field."""
    values = {name: numbers(reference["probes"][name]) for name in probes}
    checks = []
    for name, probe in probes.items():
        alike = (values[other] for other in probes if probes[other]["value"] == probe["value"])
        size = max(math.hypot(*map(abs, value)) for value in alike)
        checks.append(
            Check(probe["value"], ["probes", name], values[name], 2 * SOLVER_ERROR * size)
        )
    return checks


def solve(drawn: Draw, server: Server, strategy: str | None) -> Outcome:
    problem = drawn.problem
    with tempfile.TemporaryDirectory(prefix="riesz-ordinary-") as folder:
        form = problem.save(Path(folder))
        if problem.compares_strategies:
            reference = server.solve(form, {"solver.strategy": "direct"})
            if not is_solved(reference):
                return judge(drawn, reference)
            problem.checks = checks_from(reference, problem.form["probes"])
            problem.form["solver"] = {"strategy": "multigrid"}
            strategy = "multigrid"
        return judge(drawn, server.solve(form, {"solver.strategy": strategy} if strategy else {}))


def run_on_ranks(draws: Sequence[Draw], ranks: int, settings: Settings) -> Iterator[Outcome]:
    workers = max(1, settings.jobs // ranks)
    idle: queue.SimpleQueue[Server] = queue.SimpleQueue()
    servers = [Server(settings.program, ranks, settings.patience) for _ in range(workers)]
    for server in servers:
        idle.put(server)

    def solve_on_idle_server(drawn: Draw) -> Outcome:
        server = idle.get()
        try:
            return solve(drawn, server, settings.strategy)
        finally:
            idle.put(server)

    try:
        with ThreadPoolExecutor(workers) as pool:
            yield from pool.map(solve_on_idle_server, draws)
    finally:
        for server in servers:
            server.close()


def run(draws: Sequence[Draw], settings: Settings) -> Iterator[Outcome]:
    """The draws on one rank come first, since the ranks of an idle server would spin."""
    for ranks in 1, 2:
        yield from run_on_ranks([d for d in draws if d.problem.ranks == ranks], ranks, settings)
