// The calls that work on a problem.
#include "runtime/api/handle.h"
#include "runtime/api/options.h"
#include "runtime/kernels/aot.h"
#include "runtime/parallel/world.h"
#include "runtime/problem/bench.h"
#include "runtime/reports/report.h"
#include "runtime/reports/touchstone_file.h"
#include "runtime/studies/chain.h"
#include "runtime/studies/modes.h"
#include "runtime/studies/programs.h"
#include "runtime/studies/stage_forms.h"
#include "runtime/studies/study.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

// Last of all, since PETSc reads an option only when it comes to need it.
static void publish_with_warnings(riesz_problem *problem, json_t *report) {
  Context *context = problem->context;
  if (!context->team->has_kept_failure) options_warn_of_unused(context);
  if (world_unjoined_tasks())
    context_warn(context,
                 "Slurm started %d tasks, but MPI did not join them, so each works alone; for one "
                 "parallel run, use mpirun or srun's option --mpi",
                 world_unjoined_tasks());
  report_warnings(context, report);
  publish_report(problem, report);
}

static void check(riesz_problem *problem, Pool *scratch, void *context) {
  (void)context;
  publish_report(problem, NULL);
  const Job *job = checked_job(problem, scratch);
  chain_check(problem->context, scratch, job);
  if (job->form->accuracy.rtol > 0)
    stage_forms_create(scratch, problem->context, job, problem->source);
  publish_with_warnings(problem, report_check(scratch, problem->context, job));
}

riesz_status riesz_check(riesz_problem *problem) { return perform(problem, check, NULL); }

static void require_size(const Solution *solution, Vec vector) {
  PetscInt size;
  PETSC(VecGetLocalSize(vector, &size));
  if (size != solution->spaces->layout.size)
    fail_input("the vector has %d entries on this rank, but the problem has %d free DOFs here",
               (int)size, solution->spaces->layout.size);
  team_checkpoint(solution->job->discretisation.mesh->team);
}

typedef struct {
  Vec load, solution; // the caller's; either may be NULL
  bool is_timed;
  const Solution *earlier;         // what previous() reads
  char shortfall[sizeof(Failure)]; // why it did not converge, or nothing
} Order;

static void announce_size(const Context *context, const Job *job) {
  context_announce(context, "%.0f cells, %.0f DOFs at degree %d, %s kernels (%s), %d rank%s",
                   job->budget.cells, job->budget.dofs, job->form->degree,
                   backend_names[job->discretisation.module->backend],
                   job->discretisation.module->simd->name, context->team->size,
                   context->team->size > 1 ? "s" : "");
}

static Solution *study_callers_vector(Study *study, Pool *holder, const Job *job,
                                      const Order *order) {
  Context *context = study->context;
  Solution *s = solution_create(context, pool_create_shared(holder), job);
  require_size(s, order->load ? order->load : order->solution);
  const double earlier_flops = flops_so_far();
  if (order->solution) study_given_vector(context, s, order->earlier, order->solution);
  else if (job->form->eigen_mass) study_modes(context, s);
  else study_linear(context, s, order->earlier, order->load);
  s->flops = team_sum(context->team, flops_so_far() - earlier_flops);
  if (!s->outcome.converged) study->shortfall = describe_shortfall(holder, s);
  return s;
}

// One solve of a problem, as far as it has come.
typedef struct {
  riesz_problem *problem;
  Pool *pool;
  Order *order;
  Job *job;
  Study study;
  EventSnapshot before;
  const Solution *solution;
  json_t *report;
} Run;

static void carry_out(void *data) {
  Run *run = data;
  run->solution = run->order->load || run->order->solution
                      ? study_callers_vector(&run->study, run->pool, run->job, run->order)
                      : study_form(&run->study, run->pool, run->job, run->problem->source);
}

static void adopt_solution(const Run *run) {
  riesz_problem *problem = run->problem;
  const char *name = run->solution->job->form->name;
  if (run->solution->lacks_previous && problem->solution)
    context_warn(problem->context, "%s: previous() starts from zero, as %s", name,
                 run->order->earlier ? "the mesh, the degree or the constraints have changed"
                                     : "there is no earlier solution of this form or \"history\"");
  if (run->study.shortfall)
    snprintf(run->order->shortfall, sizeof run->order->shortfall, "%s: did not converge: %s", name,
             run->study.shortfall);
  query_model_forget(&problem->query_model);
  replace_part(problem, &problem->solution_pool, run->solution->pool);
  problem->solution = run->solution;
}

static void write_report(void *data) {
  Run *run = data;
  Context *context = run->problem->context;
  const Solution *solution = run->solution;
  run->report = run->study.rows ? rows_report(run->pool, run->study.rows, solution)
                                : report_solution(run->pool, context, solution);
  touchstone_write(run->pool, context, run->job->form, run->problem->source.folder, run->report);
  if (run->study.saved_state)
    json_object_set_new(run->report, "state", json_text(run->study.saved_state));
  if (context->team->has_kept_failure) return;
  if (run->order->is_timed) report_timings(run->pool, context, solution, &run->before, run->report);
}

// The report of a run that has no solution to show.
static json_t *report_size(const Run *run) {
  const Job *job = run->job;
  return json_in_pool(run->pool,
                      json_pack("{sb so so si si}", "converged", false, "cells",
                                json_count(job->budget.cells), "dofs", json_count(job->budget.dofs),
                                "degree", job->form->degree, "ranks",
                                run->problem->context->team->size));
}

// Once the work has begun it leaves a report, however it ends.
static void solve(riesz_problem *problem, Pool *scratch, void *data) {
  Order *order = data;
  Context *context = problem->context;
  Team *team = context->team;
  publish_report(problem, NULL);
  Run run = {problem, scratch, order, .before = snapshot_events(),
             .study = study_create(scratch, context, order->earlier)};
  run.job = order->load || order->solution || order->is_timed ? linear_job(problem, scratch)
                                                              : checked_job(problem, scratch);
  if (order->solution || order->is_timed) require_fields_alone(run.job);
  if (!run.job->form->sweep_count && run.job->form->accuracy.rtol == 0) {
    job_prepare(context, run.job);
    announce_size(context, run.job);
  }
  if (team_attempt_and_keep(team, carry_out, &run)) {
    adopt_solution(&run);
    team_attempt_and_keep(team, write_report, &run);
  }
  if (!run.report) run.report = report_size(&run);
  if (team->has_kept_failure)
    report_failure(run.report, team->kept_failure.message, (riesz_status)team->kept_failure.kind);
  publish_with_warnings(problem, run.report);
}

static riesz_status solve_and_judge(riesz_problem *problem, Order order) {
  const riesz_status status = perform(problem, solve, &order);
  if (status != RIESZ_OK || !*order.shortfall) return status;
  record_error(order.shortfall);
  return RIESZ_NOT_CONVERGED;
}

riesz_status solve_after(riesz_problem *problem, const Solution *earlier) {
  return solve_and_judge(problem, (Order){.earlier = earlier});
}

static const Solution *last_solution(const riesz_problem *problem) {
  return problem ? problem->solution : NULL;
}

riesz_status riesz_solve(riesz_problem *problem) {
  return solve_after(problem, last_solution(problem));
}
riesz_status riesz_bench(riesz_problem *problem) {
  return solve_and_judge(problem, (Order){.is_timed = true, .earlier = last_solution(problem)});
}
riesz_status riesz_solve_load(riesz_problem *problem, Vec load) {
  return solve_and_judge(problem, (Order){.load = load, .earlier = last_solution(problem)});
}
riesz_status riesz_set_solution(riesz_problem *problem, Vec solution) {
  return solve_and_judge(problem, (Order){.solution = solution, .earlier = last_solution(problem)});
}

typedef struct {
  const char *folder;
  const int *degrees;
  int count;
} Compilation;

static void compile(riesz_problem *problem, Pool *scratch, void *data) {
  const Compilation *c = data;
  publish_report(problem, NULL);
  if (!c->folder || !*c->folder) fail_input("no folder was given for the kernels");
  FormSource source = current_source(problem);
  Programs programs = {0};
  for (int i = 0; i < c->count || i == 0; i++) {
    json_t *document = json_in_pool(scratch, json_deep_copy(problem->document));
    if (c->count > 0) json_object_set_new(document, "degree", json_integer(c->degrees[i]));
    source.document = document;
    list_programs(problem->context, scratch, source, &programs);
  }
  if (problem->context->team->rank == 0)
    aot_write(scratch, c->folder, programs.items, programs.count);
  publish_with_warnings(problem,
                        json_in_pool(scratch, json_pack("{so}", "folder", json_text(c->folder))));
}

riesz_status riesz_compile(riesz_problem *problem, const char *folder, const int *degrees,
                           int degree_count) {
  return perform(problem, compile, &(Compilation){folder, degrees, degrees ? degree_count : 0});
}
