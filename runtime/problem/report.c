#include "runtime/problem/report.h"

#include "runtime/output/vtu.h"
#include "runtime/parallel/machine.h"
#include "runtime/preconditioners/coarse/coarse.h"

#include <math.h>
#include <string.h>

json_t *json_number_or_null(double number) {
  return isfinite(number) ? json_real(number) : json_null();
}

json_t *json_text(const char *text) {
  json_t *string = json_string(text);
  if (string) return string;
  char plain[sizeof(Failure)] = "";
  for (size_t i = 0; text[i] && i + 1 < sizeof plain; i++)
    plain[i] = (char)((unsigned char)text[i] < 0x80 ? text[i] : '?');
  return json_string(plain);
}

static json_t *json_count(double count) { return json_integer((json_int_t)count); }

static json_t *json_numbers(const double *numbers, int count) {
  json_t *list = json_array();
  for (int i = 0; i < count; i++) json_array_append_new(list, json_number_or_null(numbers[i]));
  return list;
}

static json_t *add_object(json_t *parent, const char *key) {
  json_object_set_new(parent, key, json_object());
  return json_object_get(parent, key);
}

static void add_problem(json_t *report, const Context *context, const Job *job,
                        const char *method) {
  const Form *form = job->form;
  const BaseMesh *base = job->base->mesh;
  json_object_set_new(report, "cells", json_count(job->budget.cells));
  json_object_set_new(report, "dofs", json_count(job->budget.dofs));
  json_object_set_new(report, "degree", json_integer(form->degree));
  json_object_set_new(report, "ranks", json_integer(context->team->size));
  json_object_set_new(
      report, "solver",
      json_pack("{ss ss ss ss sf si}", "method", method, "relaxation",
                relaxation_names[form->solver.relaxation], "vertex_factor",
                vertex_factor_names[form->solver.vertex_factor], "coarse",
                coarse_names[resolve_coarse_method(form->solver.coarse, base, form->mesh.refine,
                                                   form->degree)],
                "rtol", form->solver.rtol, "max_iterations", form->solver.max_iterations));
}

static void warn_of_input(Context *context, const Job *job) {
  const BaseMesh *base = job->base->mesh;
  for (int i = 0; i < job->form->warning_count; i++)
    context_warn(context, "%s", job->form->warnings[i]);
  for (int i = 0; i < base->warning_count; i++) context_warn(context, "%s", base->warnings[i]);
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

json_t *report_check(Pool *pool, Context *context, const Job *job) {
  const Form *form = job->form;
  const BaseMesh *base = job->base->mesh;
  const Rule rule = model_rule(job->model, base->map.degree);
  json_t *report = json_in_pool(
      pool, json_pack("{si si}", "dimension", base->map.dim, "geometry_degree", base->map.degree));
  add_problem(report, context, job,
              form->eigen_mass ? "lobpcg" : choose_krylov_method(&job->discretisation.traits));
  warn_of_input(context, job);
  json_t *fields = add_object(report, "fields");
  for (int f = 0; f < form->field_count; f++)
    json_object_set_new(fields, form->fields[f].name,
                        json_pack("{ss so}", "space", family_names[form->fields[f].family], "dofs",
                                  json_count(job->budget.field_dofs[f])));
  json_object_set_new(report, "volumes", list_groups(base, true));
  json_object_set_new(report, "surfaces", list_groups(base, false));
  json_object_set_new(report, "quadrature",
                      json_pack("{ss si}", "rule", rule_names[rule.kind], "points", rule.count));
  json_object_set_new(report, "symmetric", json_boolean(job->discretisation.traits.is_symmetric));
  json_object_set_new(report, "estimated_memory_bytes", json_count(job->budget.bytes));
  return report;
}

static double integrate_result(Pool *pool, const Solution *s, KernelId id, Integrand integrand,
                               const char *place) {
  const Job *job = s->job;
  const double value = integrate(pool, &job->discretisation, id, &s->state);
  if (isfinite(value) || !s->outcome.converged) return value;
  blame_coefficients(pool, job->discretisation.constants, integrand,
                     model_rule(job->model, job->program.geometry_degree), place);
  fail_input("%s: the integral is not finite (NaN or infinite)", place);
}

static void add_integrals(Pool *pool, json_t *report, const Solution *s) {
  const Form *form = s->job->form;
  const Model *model = s->job->model;
  json_t *functionals = add_object(report, "functionals"), *errors = add_object(report, "errors");
  for (int i = 0; i < form->functional_count; i++)
    json_object_set_new(functionals, form->functionals[i].name,
                        json_number_or_null(integrate_result(
                            pool, s, (KernelId){FORM_FUNCTIONAL, KERNEL_SUM, i},
                            model->functionals[i], form->functionals[i].value->place)));
  for (int f = 0; f < form->field_count; f++) {
    if (!form->fields[f].exact) continue;
    json_t *norms = add_object(errors, form->fields[f].name);
    for (int d = 0; d < 2; d++) {
      const Integrand square = {model->squared_error[f][d], make_number(model->graph, 0)};
      const double sum =
          square.cell ? integrate_result(pool, s, (KernelId){FORM_ERROR, KERNEL_SUM, 2 * f + d},
                                         square, form->fields[f].exact->place)
                      : 0;
      json_object_set_new(norms, d ? "d" : "l2", json_number_or_null(sqrt(sum)));
    }
  }
}

static json_t *json_tensor(const Tensor *shape, const double *entries) {
  if (shape->rank < 2)
    return shape->rank ? json_numbers(entries, shape->rows) : json_number_or_null(entries[0]);
  json_t *rows = json_array();
  for (int i = 0; i < shape->rows; i++)
    json_array_append_new(rows, json_numbers(entries + i * shape->columns, shape->columns));
  return rows;
}

static void add_probes(Pool *pool, json_t *report, const Solution *s) {
  const Job *job = s->job;
  json_t *probes = add_object(report, "probes");
  for (int i = 0; i < job->form->probe_count; i++) {
    const Probe *probe = &job->form->probes[i];
    double entries[9];
    probe_value(pool, &job->discretisation, &s->state, &job->model->probes[i], job->probe_points[i],
                probe->place, entries);
    json_object_set_new(probes, probe->name, json_tensor(&job->model->probes[i], entries));
  }
}

// Each mode of an eigenproblem gets its own copy of the fields, numbered from 1.
static const char *write_output(Pool *pool, const Solution *s) {
  const Form *form = s->job->form;
  OutputField *fields = NULL;
  int count = 0;
  for (int mode = 0; mode < (form->eigen_mass ? s->modes.count : 1); mode++) {
    State *state = pool_copy(pool, &s->state, 1, sizeof *state);
    if (mode) {
      *state = state_create(pool, &s->spaces->layout);
      solution_show(s, s->modes.modes[mode], state);
    }
    for (int i = 0; i < form->output_count; i++) {
      const char *name = form->eigen_mass
                             ? string_format(pool, "%s_%d", form->outputs[i].name, mode + 1)
                             : form->outputs[i].name;
      *APPEND(pool, fields, count) = (OutputField){name, &s->job->model->outputs[i], state};
    }
  }
  return vtu_write(pool, &s->job->discretisation, form->output_file, fields, count);
}

static void add_costs(json_t *report, const Context *context, const Solution *s) {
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
  json_t *seconds = add_object(report, "seconds");
  for (int i = 0; i < LENGTH(names); i++)
    json_object_set_new(seconds, names[i], json_real(team_max(team, laps[i])));
  json_object_set_new(report, "peak_memory_bytes",
                      json_count(team_sum(team, peak_resident_bytes())));
  json_object_set_new(report, "factor_nonzeros", json_count(s->factor_nonzeros));
  json_object_set_new(report, "flops", json_count(s->flops));
}

json_t *report_solution(Pool *pool, Context *context, const Solution *s) {
  const Form *form = s->job->form;
  json_t *report = json_in_pool(pool, json_pack("{sb si so}", "converged", s->outcome.converged,
                                                "iterations", s->outcome.iterations, "residual",
                                                json_number_or_null(s->outcome.residual)));
  add_problem(report, context, s->job, s->method);
  json_t *solver = json_object_get(report, "solver");
  json_object_set_new(solver, "rtol", json_number_or_null(s->outcome.rtol));
  json_object_set_new(solver, "max_iterations", json_integer(s->outcome.max_iterations));
  warn_of_input(context, s->job);
  if (s->warning) context_warn(context, "%s", s->warning);
  Pool *scratch = pool_create(pool);
  add_integrals(scratch, report, s);
  add_probes(scratch, report, s);
  if (form->eigen_mass) {
    json_object_set_new(report, "eigenvalues", json_numbers(s->modes.values, s->modes.count));
    json_object_set_new(report, "eigen_residuals",
                        json_numbers(s->modes.residuals, s->modes.count));
  }
  if (form->output_file && s->outcome.converged)
    json_object_set_new(report, "output", json_text(write_output(scratch, s)));
  pool_destroy(scratch);
  context_lap(context, &context->seconds.output);
  add_costs(report, context, s);
  return report;
}
