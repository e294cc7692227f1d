#include "runtime/reports/report.h"

#include "runtime/output/series.h"
#include "runtime/parallel/machine.h"
#include "runtime/reports/joins.h"
#include "runtime/reports/results.h"
#include "runtime/reports/table.h"
#include "runtime/strategy/layer_plan.h"

static void add_problem(json_t *report, const Context *context, const Job *job, Strategy strategy,
                        const char *method) {
  const Form *form = job->form;
  json_object_set_new(report, "cells", json_count(job->budget.cells));
  json_object_set_new(report, "dofs", json_count(job->budget.dofs));
  json_object_set_new(report, "degree", json_integer(form->degree));
  json_object_set_new(report, "ranks", json_integer(context->team->size));
  json_object_set_new(report, "solver",
                      json_pack("{ss ss ss ss ss sf si}", "strategy", strategy_names[strategy],
                                "method", method, "relaxation",
                                relaxation_names[form->solver.relaxation], "vertex_factor",
                                vertex_factor_names[form->solver.vertex_factor], "coarse",
                                coarse_names[job->discretisation.plan->coarse], "rtol",
                                form->solver.rtol, "max_iterations", form->solver.max_iterations));
}

static void add_choices(json_t *list, const Choices *choices) {
  for (int i = 0; i < choices->count; i++)
    json_array_append_new(list, json_pack("{so so so}", "choice", json_text(choices->items[i].name),
                                          "value", json_text(choices->items[i].value), "reason",
                                          json_text(choices->items[i].reason)));
}

static void add_plan(json_t *report, const Job *job, const Choices *choices) {
  json_t *list = json_array();
  if (job->base->layer_plan) add_choices(list, &job->base->layer_plan->choices);
  add_choices(list, choices);
  json_object_set_new(report, "plan", list);
}

static void warn_of_input(Context *context, const Job *job) {
  const BaseMesh *base = job->base->mesh;
  for (int i = 0; i < job->form->warning_count; i++)
    context_warn(context, "%s", job->form->warnings[i]);
  const Constants *constants = job->discretisation.constants;
  for (int i = 0; i < constants->warning_count; i++)
    context_warn(context, "%s", constants->warnings[i]);
  for (int i = 0; i < base->warning_count; i++) context_warn(context, "%s", base->warnings[i]);
  if (job->warning) context_warn(context, "%s", job->warning);
  const char *of_plan = job->discretisation.plan->warning;
  if (of_plan) context_warn(context, "%s", of_plan);
  for (int i = 0; i < job->form->unknown_count; i++) {
    const char *warning = split_cell_warning(context->call_pool, base, &job->form->unknowns[i]);
    if (warning) context_warn(context, "%s", warning);
  }
}

void report_warnings(const Context *context, json_t *report) {
  json_t *warnings = json_array();
  for (int i = 0; i < context->warning_count; i++)
    json_array_append_new(warnings, json_text(context->warnings[i]));
  json_object_set_new(report, "warnings", warnings);
}

static json_t *list_groups(const BaseMesh *base, bool is_volume) {
  json_t *list = json_array();
  for (int g = 0; g < base->group_count; g++) {
    const Group *group = &base->groups[g];
    if (group->is_volume == is_volume)
      json_array_append_new(list, json_pack("{so si si}", "name",
                                            group->name ? json_text(group->name) : json_null(),
                                            "tag", group->tag, "elements", group->members));
  }
  return list;
}

static void add_unknowns(const Job *job, json_t *fields) {
  const Form *form = job->form;
  for (const Unknown *u = form->unknowns; u < form->unknowns + form->all_unknown_count; u++) {
    double dofs = 0;
    for (int part = 0; part < space_part_count(&u->space); part++)
      dofs += u->space.is_global ? 1 : job->budget.field_dofs[u->first_field + part];
    json_t *field = json_pack("{ss so}", "space", space_name(&u->space), "dofs", json_count(dofs));
    json_object_set_new(fields, u->name, field);
    if (u->space.components)
      json_object_set_new(field, "components", json_integer(u->space.components));
    if (u->space.degree != form->degree && !u->space.is_global)
      json_object_set_new(field, "degree", json_integer(u->space.degree));
    if (u->space.is_complex) json_object_set_new(field, "complex", json_true());
  }
}

json_t *report_check(Pool *pool, Context *context, const Job *job) {
  const BaseMesh *base = job->base->mesh;
  const SolverPlan *plan = job->discretisation.plan;
  const Rule rule = model_rule(job->model, base->map.degree);
  json_t *report = json_in_pool(
      pool, json_pack("{si si}", "dimension", base->map.dim, "geometry_degree", base->map.degree));
  add_problem(report, context, job, plan->strategy, plan->method);
  add_plan(report, job, &plan->choices);
  warn_of_input(context, job);
  add_unknowns(job, json_add_object(report, "fields"));
  json_object_set_new(report, "volumes", list_groups(base, true));
  json_object_set_new(report, "surfaces", list_groups(base, false));
  json_object_set_new(report, "periodic", list_joins(pool, base));
  json_object_set_new(report, "quadrature",
                      json_pack("{ss si}", "rule", rule_names[rule.kind], "points", rule.count));
  json_object_set_new(report, "symmetric", json_boolean(job->discretisation.plan->is_symmetric));
  json_object_set_new(report, "estimated_memory_bytes", json_count(job->budget.bytes));
  return report;
}

void report_costs(const Context *context, const Solution *s, json_t *report) {
  const Team *team = context->team;
  const Module *module = s->job->discretisation.module;
  const Seconds *t = &context->seconds;
  const char *const names[] = {"mesh", "compile", "setup", "solve", "output", "total"};
  const double laps[] = {t->mesh,   t->compile,
                         t->setup,  t->solve,
                         t->output, t->mesh + t->compile + t->setup + t->solve + t->output};
  json_object_set_new(report, "kernels",
                      json_pack("{ss so ss}", "backend", backend_names[module->backend], "compiled",
                                json_count(team_max(team, context->compilations)), "simd",
                                module->simd->name));
  json_object_set_new(report, "setup_reused", json_boolean(context->reused_setup));
  if (s->job->form->residual || json_object_get(report, "rows"))
    json_object_set_new(report, "setups", json_integer(context->setups_made));
  json_t *seconds = json_add_object(report, "seconds");
  for (int i = 0; i < LENGTH(names); i++)
    json_object_set_new(seconds, names[i], json_real(team_max(team, laps[i])));
  json_object_set_new(report, "peak_memory_bytes",
                      json_count(team_sum(team, peak_resident_bytes())));
  json_object_set_new(report, "factor_nonzeros", json_count(s->factor_nonzeros));
  json_object_set_new(report, "flops", json_count(s->flops));
}

void report_outcome(const Solution *s, json_t *report) {
  json_object_set_new(report, "converged", json_boolean(s->outcome.converged));
  json_object_set_new(report, "iterations", json_integer(s->outcome.iterations));
  if (s->job->form->residual)
    json_object_set_new(report, "newton_iterations", json_integer(s->newton_iterations));
  json_object_set_new(report, "residual", json_number_or_null(s->outcome.residual));
}

void report_problem(Context *context, const Solution *s, json_t *report) {
  add_problem(report, context, s->job, s->strategy, s->method);
  add_plan(report, s->job, &s->choices);
  json_t *solver = json_object_get(report, "solver");
  json_object_set_new(solver, "rtol", json_number_or_null(s->outcome.rtol));
  json_object_set_new(solver, "max_iterations", json_integer(s->outcome.max_iterations));
  warn_of_input(context, s->job);
  if (s->warning) context_warn(context, "%s", s->warning);
}

typedef struct {
  Pool *pool;
  Team *team;
  const Solution *solution;
  json_t *report;
} Writing;

// A series has one frame here.
static void write_output(void *writing) {
  const Writing *w = writing;
  const char *path = w->solution->job->form->output_file;
  if (is_series_path(path)) {
    Series *series = series_create(w->pool, w->team, path);
    series_add(series, write_fields(w->pool, w->solution, series_next_frame(w->pool, series)), 0);
  } else path = write_fields(w->pool, w->solution, path);
  team_checkpoint(w->team);
  json_object_set_new(w->report, "output", json_text(path));
}

static void write_table(void *writing) {
  const Writing *w = writing;
  const char *path = w->solution->job->form->output_table;
  table_update(table_create(w->pool, w->team, path),
               json_in_pool(w->pool, json_pack("[O]", w->report)));
  team_checkpoint(w->team);
  json_object_set_new(w->report, "table", json_text(path));
}

json_t *report_solution(Pool *pool, Context *context, const Solution *s) {
  const Form *form = s->job->form;
  json_t *report = json_in_pool(pool, json_object());
  report_outcome(s, report);
  report_problem(context, s, report);
  Pool *scratch = pool_create(pool);
  report_results(scratch, context, s, report);
  Writing writing = {scratch, context->team, s, report};
  if (form->output_file && s->outcome.converged)
    team_attempt_and_keep(context->team, write_output, &writing);
  if (form->output_table) team_attempt_and_keep(context->team, write_table, &writing);
  pool_destroy(scratch);
  context_lap(context, &context->seconds.output);
  report_costs(context, s, report);
  return report;
}
