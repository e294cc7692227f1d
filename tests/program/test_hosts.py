"""riesz inside other programs: those of tests/hosts/host.c."""

import json

import pytest
from running import BUILD, QUICK_CC, SMALL, launcher, ranks_with, run, solve, succeed

HOST = BUILD / "tests/host"
PATIENCE = 120  # seconds, after which a job is taken to hang


def reports(output):
    return [json.loads(line) for line in output.splitlines()]


def test_a_warm_cache_and_a_cold_one_solve_twice(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", str(QUICK_CC))
    solve(SMALL, "--kernels", "native", env={"RIESZ_CACHE_DIR": tmp_path / "warm"})
    for order, backend in ((("warm", "cold"), "native"), (("cold", "warm"), "tcc")):
        caches = [f"RIESZ_CACHE_DIR={tmp_path / name}" for name in order]
        _, second = reports(succeed(ranks_with(caches, [HOST, "solve_twice"]), timeout=PATIENCE))
        assert second["kernels"]["backend"] == backend and second["setup_reused"]
        assert second["functionals"]["total"] == pytest.approx(4 / 3)


def test_ranks_may_have_different_vector_widths():
    command = ranks_with(["RIESZ_SIMD=plain", "RIESZ_SIMD="], [HOST, "solve_twice"])
    _, second = reports(succeed(command, timeout=PATIENCE))
    assert second["setup_reused"] and second["functionals"]["total"] == pytest.approx(4 / 3)


@pytest.mark.parametrize("host", ["exit_alone", "exit_alone_from_own_mpi"])
def test_an_exit_on_one_rank_ends_the_job(host):
    done = run([*launcher(2), HOST, host], timeout=PATIENCE)
    assert done.returncode == 7, done.stderr
    assert sorted(done.stdout.splitlines()) == ["rank 0 solves", "rank 1 leaves"]


def test_ranks_that_all_exit_with_an_error_finish_their_messages():
    done = run([*launcher(2), HOST, "exit_together"], timeout=PATIENCE)
    assert done.returncode == 7 and "the reason" in done.stdout


@pytest.mark.parametrize("host", ["start_petsc_after_world", "start_petsc_after_self"])
def test_the_host_s_petsc_has_all_its_ranks(host):
    assert succeed([*launcher(2), HOST, host], timeout=PATIENCE) == "2 ranks\n"


def test_a_rank_need_never_call_riesz():
    (report,) = reports(succeed([*launcher(2), HOST, "leave_a_rank_out"], timeout=PATIENCE))
    assert report["ranks"] == 1 and report["converged"]


def test_the_library_reads_no_petscrc_and_survives_a_debugging_allocator(tmp_path):
    (tmp_path / ".petscrc").write_text("-ksp_rtol 0.1\n")
    variables = {"HOME": tmp_path, "PETSC_OPTIONS": "-malloc_debug"}
    done = run([HOST, "solve_twice"], cwd=tmp_path, env=variables)
    assert (done.returncode, done.stderr) == (0, "")
    assert all(report["residual"] <= 1e-8 for report in reports(done.stdout))
