"""Solves physical problems that are drawn at random, and compares with their closed forms."""

import argparse
import random
import sys
from collections.abc import Sequence
from pathlib import Path

from harness import PROGRAM, table
from ordinary.families import FAMILIES
from ordinary.runner import RIGHT, VERDICTS, WRONG, Outcome, Settings, draw_in_turn, run


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--draws", type=int, default=2000, help="how many, shared among the families")
    add("--seed", type=int, default=random.randrange(10**9), help="by default a fresh one")
    add("--family", action="append", help="a name, or its start such as heat; repeatable")
    add("--jobs", type=int, default=1, help="how many cores to use")
    add("--strategy", choices=["auto", "multigrid", "direct"], help="by default the form has none")
    add("--program", type=Path, default=PROGRAM, help="the riesz to try")
    add("--patience", type=float, default=60, help="the seconds after which a draw is unsolved")
    add("--save", type=Path, metavar="FOLDER", help="write each failing draw's files here")
    arguments = parser.parse_args()
    starts = tuple(arguments.family or [""])
    for start in starts:
        if not any(name.startswith(start) for name in FAMILIES):
            parser.error(f"no family starts with '{start}'; there are {', '.join(FAMILIES)}")
    arguments.family = [name for name in FAMILIES if name.startswith(starts)]
    return arguments


def summary(name: str, outcomes: Sequence[Outcome]) -> list[object]:
    counts = [sum(outcome.verdict == verdict for outcome in outcomes) for verdict in VERDICTS]
    misfit = max((outcome.misfit for outcome in outcomes if outcome.verdict == RIGHT), default=0)
    return [name, *counts, f"{misfit:.1g}", f"{sum(outcome.seconds for outcome in outcomes):.1f}"]


def main() -> None:
    arguments = parse_arguments()
    print(f"{arguments.draws} draws from seed {arguments.seed}", flush=True)
    draws = draw_in_turn(arguments.family, arguments.seed, arguments.draws)
    settings = Settings(arguments.program, arguments.strategy, arguments.jobs, arguments.patience)
    outcomes = []
    for outcome in run(draws, settings):
        outcomes.append(outcome)
        if outcome.verdict == RIGHT:
            continue
        remark = f"{outcome.verdict}: {outcome.draw}: {outcome.detail}"
        print(remark, flush=True)
        if arguments.save:
            family, seed, problem = outcome.draw
            problem.save(arguments.save / f"{family}-{seed}", [remark])

    groups = {name: [o for o in outcomes if o.draw.family == name] for name in arguments.family}
    groups["all with closed forms"] = [
        outcome for outcome in outcomes if not outcome.draw.problem.compares_strategies
    ]
    heading = ["family", *VERDICTS, "largest right error / tolerance", "seconds"]
    table(heading, (summary(name, group) for name, group in groups.items() if group))
    sys.exit(any(outcome.verdict == WRONG for outcome in outcomes))


if __name__ == "__main__":
    main()
