// The calls of riesz.h, as a C program makes them.
// ranks: 1 2
#include "tests/support.h"

#include <string.h>

static void load_small_problem(void) {
  load_riesz_map(FAMILY_H1);
  set_box(3, 3, true);
  set("degree", "3");
}

static void assert_reuse(bool compiles, bool reuses_setup) {
  solve();
  assert_near(result("kernels.compiled"), compiles, 0);
  assert_near(result("setup_reused"), reuses_setup, 0);
}

TEST(each_change_redoes_only_what_it_must) {
  load_small_problem();
  set("coefficients.f", "1");
  assert_reuse(true, false);
  const double work = result("functionals.work");
  set("coefficients.f", "3");
  assert_reuse(false, true);
  assert_close(result("functionals.work"), 9 * work, 1e-12);
  set("linear", "x*v*dx");
  assert_reuse(true, true);
  set("dirichlet.0.value", "y");
  assert_reuse(false, true);
  set("coefficients.beta", "2");
  assert_reuse(false, false);
}

// With no flux, each backward Euler step of u' = 1 - u takes a constant c to (c + 1) / 2.
TEST(previous_is_the_last_solution) {
  load_small_problem();
  set("dirichlet", "null");
  set("coefficients.beta", "2");
  set("linear", "(1 + previous(u))*v*dx");
  for (int step = 1; step <= 3; step++) {
    double value[9];
    int count;
    solve();
    assert_ok(riesz_evaluate(problem, "u", (double[]){0.2, 0.9, 1}, value, &count));
    assert_int_equal(count, 1);
    assert_near(value[0], 1 - pow(0.5, step), 1e-7);
  }
}

TEST(exported_objects_outlive_the_problem) {
  Mat matrix;
  PC pc;
  Vec b;
  load_small_problem();
  solve();
  const double work = result("functionals.work");
  assert_ok(riesz_create_operator(problem, &matrix));
  assert_ok(riesz_create_preconditioner(problem, &pc));
  assert_ok(riesz_create_load(problem, &b));
  riesz_destroy(problem);
  assert_ok(riesz_create(MPI_COMM_WORLD, &problem));

  KSP ksp;
  Vec x = vector_like(pool, petsc_own(pool, b));
  PETSC(KSPCreate(MPI_COMM_WORLD, &ksp));
  PETSC(KSPSetPC(petsc_own(pool, ksp), petsc_own(pool, pc)));
  PETSC(KSPSetOperators(ksp, petsc_own(pool, matrix), matrix));
  PETSC(KSPSetTolerances(ksp, 1e-11, 0, PETSC_DEFAULT, 30));
  PETSC(KSPSolve(ksp, b, x));
  const double own_work = vector_dot(b, x);
  assert_close(own_work, work, 1e-9);
}

TEST(the_caller_may_give_the_load_or_the_solution) {
  Vec b;
  load_small_problem();
  solve();
  const double work = result("functionals.work");
  assert_ok(riesz_create_load(problem, &b));
  PETSC(VecScale(petsc_own(pool, b), 2));
  assert_ok(riesz_solve_load(problem, b));
  assert_close(result("functionals.work"), 2 * work, 1e-10);
  assert_int_equal(riesz_set_solution(problem, b), RIESZ_NOT_CONVERGED);
  set("degree", "2");
  assert_refused(riesz_solve_load(problem, b), "free DOFs");
}

TEST(a_failure_loses_nothing) {
  assert_refused(riesz_solve(problem), "no form has been loaded");
  load_small_problem();
  solve();
  const double work = result("functionals.work");
  assert_refused(riesz_load_string(problem, "{\n  \"degree\": 1,\n  \"degree\": 2}"), "form:3:");
  assert_refused(riesz_load_file(problem, "no such file.json"), "cannot open the form file");
  assert_refused(riesz_set(problem, "degree.p.q", "1"), "a number has no key");
  assert_refused(riesz_evaluate(problem, "u", (double[]){2, 0, 0}, (double[9]){0}, NULL),
                 "outside the mesh");
  solve();
  assert_close(result("functionals.work"), work, 1e-14);
}

TEST(a_path_leads_to_its_own_number_or_to_none) {
  load_small_problem();
  set("probes", "{'B': {'at': [0, 0, 0], 'value': '[1, 2, 3]'}, "
                "'B.top': {'at': [0, 0, 0], 'value': '[4, 5, 6]'}}");
  solve();
  assert_near(result("probes.B.2"), 3, 0);
  assert_near(result("probes.B.top.1"), 5, 0);
  const char *const paths[] = {"probes.B.z",  "probes.B.3", "probes.B.1x", "probes.B.-1",
                               "probes.B..1", "probes.B.",  "probes.B",    "iterations.0"};
  for (int i = 0; i < LENGTH(paths); i++) assert_true(isnan(result(paths[i])));
}

// The last rank's coefficient changes while the others' repeats, which their caches would know.
TEST(ranks_whose_numbers_differ_by_rounding_stay_in_step) {
  const Team *team = problem->context->team;
  load_small_problem();
  for (int step = 0; step < 2; step++) {
    const double beta = 2 + (team->rank == team->size - 1 ? step * 1e-15 : 0);
    assert_ok(riesz_set_number(problem, "coefficients.beta", beta));
    assert_reuse(step == 0, false);
  }
}

TEST(a_change_that_one_rank_refuses_is_made_on_none) {
  const Team *team = problem->context->team;
  load_small_problem();
  assert_refused(riesz_set(problem, team->rank ? "degree" : "degree.p", "2"), "has no key");
  solve();
  assert_near(result("degree"), 3, 0);
}

static void fail_on_the_last_rank(riesz_problem *handle, Pool *scratch, void *context) {
  (void)scratch, (void)context;
  Team *team = handle->context->team;
  if (team->rank == team->size - 1) fail_environment("rank %d alone", team->rank);
  team_checkpoint(team);
  team_sum(team, 1);
}

TEST(a_failure_on_one_rank_reaches_all) {
  assert_int_equal(perform(problem, fail_on_the_last_rank, NULL), RIESZ_ENVIRONMENT);
  assert_string_equal(riesz_error(),
                      string_format(pool, "rank %d alone", problem->context->team->size - 1));
  assert_false(riesz_error_is_local());
}

RUN(CASE(each_change_redoes_only_what_it_must), CASE(previous_is_the_last_solution),
    CASE(exported_objects_outlive_the_problem), CASE(the_caller_may_give_the_load_or_the_solution),
    CASE(a_failure_loses_nothing), CASE(ranks_whose_numbers_differ_by_rounding_stay_in_step),
    CASE(a_path_leads_to_its_own_number_or_to_none),
    CASE(a_change_that_one_rank_refuses_is_made_on_none), CASE(a_failure_on_one_rank_reaches_all))
