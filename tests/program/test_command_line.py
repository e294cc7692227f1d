"""The program's arguments, messages and exit statuses."""

import json
import resource

import pytest
from running import (
    BUILD,
    FORMS,
    IS_SANITIZED,
    PROGRAM,
    SMALL,
    assert_fails,
    launcher,
    riesz,
    run,
    solve,
    succeed,
)

REPORT_KEYS = {
    "converged",
    "iterations",
    "residual",
    "cells",
    "dofs",
    "ranks",
    "kernels",
    "seconds",
    "peak_memory_bytes",
    "factor_nonzeros",
    "functionals",
    "probes",
    "results",
    "errors",
}


def test_the_report_alone_is_on_standard_output():
    report = solve(SMALL, "-ksp_monitor", "-ksp_view")
    assert set(report) >= REPORT_KEYS
    assert set(report["seconds"]) >= {"mesh", "compile", "setup", "solve", "total"}
    assert (report["cells"], report["dofs"]) == (8, 125)
    assert report["functionals"]["total"] == pytest.approx(4 / 3)


def test_the_summary_and_the_check_speak_to_a_person():
    assert "total = 1.33333" in riesz("solve", SMALL).stdout
    check = riesz("check", FORMS / "wire.json").stdout
    for fragment in ("copper", "748,860 DOFs", "memory: about", "coarse cholesky"):
        assert fragment in check


def test_help_and_version():
    assert "riesz compile FORM -o DIR" in succeed([PROGRAM, "--help"])
    assert succeed([PROGRAM, "--version"]).startswith("riesz 0.")


@pytest.mark.parametrize(
    "words, fragment",
    [
        ([], "no command"),
        (["slove", "f.json"], "not slove"),
        (["solve"], "a form file must follow"),
        (["solve", "f.json", "--jsno"], "unknown option --jsno"),
        (["solve", "f.json", "--set", "degree"], "KEY.PATH=VALUE"),
        (["solve", "absent.json"], "absent.json: cannot open"),
        (["solve", FORMS / "heat.json", "--kernels", "nativ"], 'Did you mean "native"?'),
        (["solve", FORMS / "darcy.json", "-ksp_type", "nonsense"], "nonsense"),
    ],
)
def test_bad_arguments(words, fragment):
    assert_fails(run([PROGRAM, *words]), 2, fragment)


@pytest.mark.parametrize("ranks", [1, 3])
def test_errors_and_shortfalls_are_told_once(ranks):
    assert_fails(
        riesz("solve", SMALL, changes={"degre": 2}, ranks=ranks), 2, "standard input: unknown key"
    )
    done = riesz("solve", SMALL, "--json", changes={"solver.max_iterations": 2}, ranks=ranks)
    assert_fails(done, 1, "did not converge: the residual is", "after 2 iterations")
    report = json.loads(done.stdout)
    assert not report["converged"] and report["residual"] > 1e-8


def test_a_fault_in_one_rank_s_cells_ends_all():
    changes = {
        "dirichlet": [{"on": ["zmax"], "value": "1/(x + y - 2)"}],
        "mesh.box.cells": [2, 2, 9],
    }
    assert_fails(
        riesz("solve", SMALL, changes=changes, ranks=3), 2, "dirichlet[0].value", "not finite"
    )


@pytest.mark.slow
@pytest.mark.parametrize("coarse", ["auto", "cholesky", "gmg", "amg"])
def test_one_cell_on_four_ranks(coarse):
    form = FORMS / "riesz-hdiv.json"
    changes = {
        "mesh": {"box": {"cells": [1, 1, 1]}},
        "degree": 3,
        "dirichlet": None,
        "solver.coarse": coarse,
    }
    alone, together = (solve(form, changes=changes, ranks=ranks) for ranks in (1, 4))
    assert together["functionals"] == pytest.approx(alone["functionals"], rel=1e-10)


@pytest.mark.parametrize(
    "option",
    [("-coarse_pc_type", "jacobi"), ("-coarse_mg_coarse_pc_factor_mat_solver_type", "petsc")],
)
def test_options_can_replace_parts_of_the_coarse_multigrid(option):
    changes = {"degree": 1, "mesh.refine": 1, "solver.coarse": "gmg"}
    out = riesz("solve", FORMS / "riesz-h1.json", *option, "-ksp_view", changes=changes).stdout
    assert option[1] in out and "converged in" in out


def test_petsc_options_work():
    options = [
        "-ksp_type",
        "gmres",
        "-ksp_monitor",
        "-ksp_view",
        "-log_view",
        "-coarse_pc_type",
        "jacobi",
    ]
    changes = {"degree": 2, "solver.relaxation": "sc-ph"}  # whose cycle applies a Schur complement
    out = riesz("solve", FORMS / "riesz-hcurl.json", *options, changes=changes).stdout
    for fragment in (
        "KSP Residual norm",
        "type: gmres",
        "type: riesz",
        "edge stars",
        "potentials on vertex stars",
        "type: jacobi",
        "converged in",
    ):
        assert fragment in out
    for event in ("RieszOperator", "RieszPatches", "RieszSchur"):
        columns = next(line for line in out.splitlines() if line.startswith(event)).split()
        assert float(columns[5]) > 0, "flops"


def test_a_stray_petscrc_is_ignored(tmp_path):
    (tmp_path / ".petscrc").write_text("-ksp_max_it 1\n")
    assert solve(SMALL, cwd=tmp_path)["converged"]


def test_the_report_shows_the_tolerance_that_was_used():
    report = solve(SMALL, "-ksp_rtol", "0.1", "-ksp_max_it", "77")
    assert (report["solver"]["rtol"], report["solver"]["max_iterations"]) == (0.1, 77)
    assert 1e-8 < report["residual"] <= 0.1 and report["warnings"] == []


def test_what_has_no_effect_gets_a_warning():
    options = ["-degree", "5", "-ksp_monitr", "-ksp_converged_reason", "-memory_view"]
    changes = {"coefficients.Beta": 5, "coefficients.half": 0.5, "coefficients.beta": "2*half"}
    done = riesz("solve", SMALL, "--json", *options, changes=changes)
    coefficient, degree, monitor = json.loads(done.stdout)["warnings"]
    assert "coefficients.Beta had no effect" in coefficient and '"beta"?' in coefficient
    assert "-degree had no effect" in degree and "--set degree=5" in degree
    assert "-ksp_monitr had no effect" in monitor
    assert done.returncode == 0 and done.stderr.count("riesz: warning: ") == 3


def test_a_debugging_allocator_finds_nothing():
    done = riesz("solve", SMALL, "-malloc_debug")
    assert (done.returncode, done.stderr) == (0, "")


def test_an_error_in_starting_petsc_is_one_message():
    done = riesz("solve", SMALL, "-options_file", "absent.options")
    assert done.returncode in (2, 3) and "absent.options" in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_another_mpi_s_launcher_is_refused():
    """MVAPICH's variable stands for any launcher whose ranks this MPI does not join."""
    done = riesz("solve", SMALL, env={"MV2_COMM_WORLD_SIZE": 4})
    assert_fails(done, 3, "started 4 ranks", "another MPI")
    (warning,) = solve(SMALL, env={"SLURM_STEP_NUM_TASKS": 4})["warnings"]
    assert "4 tasks" in warning


def test_bench_times_one_application():
    report = json.loads(riesz("bench", SMALL, "--json").stdout)
    assert report["seconds"]["apply"] > 0 and report["seconds"]["preconditioner"] > 0
    assert set(report["parts"]) >= {"operator", "patches", "schur", "setup_patches"}
    assert report["machine"]["peak_flops"] > 0 and report["machine"]["bandwidth"] > 0


def test_a_problem_too_large_is_refused_with_its_estimate():
    assert_fails(
        riesz("solve", SMALL, changes={"mesh.box.cells": [9999] * 3}), 2, "32-bit indices", "GiB"
    )
    changes = {"mesh.box.cells": [40] * 3, "degree": 31, "solver.vertex_factor": "cholesky"}
    assert_fails(riesz("solve", SMALL, changes=changes), 2, "needs about", "GiB of memory")


@pytest.mark.slow
@pytest.mark.skipif(IS_SANITIZED, reason="ASan enlarges every frame")
def test_degree_31_and_the_deepest_nesting_fit_a_small_stack():
    def limit_stack():
        resource.setrlimit(resource.RLIMIT_STACK, (1 << 20, 1 << 20))

    changes = {"mesh": {"box": {"cells": [2, 1, 1]}}, "degree": 31, "coefficients.beta": "c0"}
    changes["coefficients"] = {"alpha": 1, "beta": "c0", "f": [1, 2, 3], "c130": 1}
    changes["coefficients"].update({f"c{i}": f"abs(-c{i + 1})" for i in range(130)})
    assert solve(FORMS / "riesz-hcurl.json", changes=changes, preexec_fn=limit_stack)["converged"]


@pytest.mark.slow
def test_the_examples_run():
    examples = BUILD / "examples"
    assert "u = 1.00000" in succeed([examples / "minimal"])
    steps = succeed([examples / "eddy_currents", FORMS / "wire.json"]).splitlines()
    energies = [float(line.split()[4].rstrip(",")) for line in steps]
    assert energies == sorted(energies) and energies[-1] == pytest.approx(0.0112, rel=0.02)
    assert all(line.endswith("set-up reused") for line in steps[1:])
    own = succeed([*launcher(2), examples / "own_ksp", "-form", FORMS / "riesz-h1.json"])
    assert "work = 0.03753971" in own


@pytest.mark.skipif(IS_SANITIZED, reason="the sanitizers' own memory is larger")
def test_the_peak_memory_is_not_the_parents():
    ballast = b"x" * (400 << 20)
    assert 1e6 < solve(SMALL)["peak_memory_bytes"] < len(ballast) / 2
