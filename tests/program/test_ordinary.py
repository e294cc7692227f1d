"""A few draws of the generator of physical problems, and the generator's own verdicts."""

import sys
from contextlib import closing

import pytest
from running import PROGRAM, ROOT, run, solve

sys.path.insert(0, str(ROOT / "benchmarks"))

from ordinary import runner  # noqa: E402
from ordinary.families import FAMILIES  # noqa: E402
from ordinary.server import Server  # noqa: E402

PATIENCE = 600


@pytest.fixture(scope="module")
def server():
    with closing(Server(PROGRAM, 1, PATIENCE)) as started:
        yield started


@pytest.mark.parametrize("family", FAMILIES)
def test_a_small_draw_is_right(server, family):
    draws = (runner.draw(family, seed) for seed in range(6))
    smallest = min(draws, key=lambda drawn: (drawn.problem.mesh.dim, drawn.problem.mesh.degree))
    outcome = runner.solve(smallest, server, None)
    assert outcome.verdict == runner.RIGHT, f"{smallest}: {outcome.detail}"


def test_draws_on_two_ranks_are_right():
    draws = runner.draw_in_turn(["heat.layered_wall", "magnetic.busbar", "solids.free_bar"], 1, 3)
    for drawn in draws:
        drawn.problem.ranks = 2
    outcomes = list(runner.run(draws, runner.Settings(PROGRAM, patience=PATIENCE)))
    assert [outcome.verdict for outcome in outcomes] == [runner.RIGHT] * 3, outcomes


def test_a_seed_gives_the_same_draw_again():
    first, again, other = (runner.draw("heat.layered_wall", seed).problem for seed in (1, 1, 2))
    assert (first.form, first.files) == (again.form, again.files)
    assert first.form != other.form


def test_every_family_checks_something():
    for drawn in runner.draw_in_turn(list(FAMILIES), 1, len(FAMILIES)):
        assert drawn.problem.checks or drawn.problem.compares_strategies, drawn
        assert all(check.tolerance > 0 for check in drawn.problem.checks), drawn


def test_an_error_of_a_thousandth_is_wrong(server):
    drawn = runner.draw("magnetic.busbar", 1)
    assert runner.solve(drawn, server, None).verdict == runner.RIGHT
    drawn.problem.form["coefficients"]["J"] *= 1.001
    assert runner.solve(drawn, server, None).verdict == runner.WRONG


def test_a_refused_form_is_unsolved(server):
    drawn = runner.draw("magnetic.busbar", 1)
    drawn.problem.form["linear"] = "J*v[1]*dx(nowhere)"
    outcome = runner.solve(drawn, server, None)
    assert outcome.verdict == runner.UNSOLVED
    assert "nowhere" in outcome.detail


def test_a_saved_draw_solves_alone(tmp_path):
    drawn = runner.draw("heat.layered_wall", 1)
    assert runner.judge(drawn, solve(drawn.problem.save(tmp_path))).verdict == runner.RIGHT


def test_the_benchmark_saves_what_a_broken_program_leaves_unsolved(tmp_path):
    options = ["--family", "heat.radiator", "--seed", 1, "--draws", 1, "--save", tmp_path]
    done = run([sys.executable, ROOT / "benchmarks/bench_ordinary.py", *options, "--program=false"])
    assert "| heat.radiator | 0 | 0 | 1 |" in done.stdout, done.stderr
    assert "// unsolved" in (tmp_path / "heat.radiator-1/form.json").read_text()


# A loss that rises as its skin is resolved, and a stage that gains nothing by parity.
@pytest.mark.parametrize(
    ("family", "seed"),
    [("accuracy.induction_skin", 579646313), ("accuracy.supported_plate", 579646315)],
)
def test_a_search_does_not_end_early(server, family, seed):
    outcome = runner.solve(runner.draw(family, seed), server, None)
    assert outcome.verdict == runner.RIGHT, outcome.detail
