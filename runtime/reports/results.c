#include "runtime/reports/results.h"

#include "compiler/model/globals.h"
#include "runtime/operators/border.h"
#include "runtime/operators/known.h"
#include "runtime/output/extremes.h"
#include "runtime/output/indicator.h"
#include "runtime/output/probe.h"
#include "runtime/output/vtu.h"
#include "runtime/reports/derived_results.h"
#include "runtime/reports/json.h"

#include <math.h>

// Integrals

static double integrate_result(Pool *pool, const Solution *s, KernelId id, Integrand integrand,
                               const char *place) {
  const Job *job = s->job;
  const double value = integrate(pool, &job->discretisation, id, &s->state);
  if (isfinite(value) || !s->outcome.converged) return value;
  blame_integrand(pool, job->discretisation.constants, integrand, WALK_VALUES, place);
  fail_input("%s: the integral is not finite (NaN or infinite)", place);
}

static double functional_part(Pool *pool, const Solution *s, int sum, const char *place) {
  const Constants *constants = s->job->discretisation.constants;
  const double integral = integrate_result(pool, s, (KernelId){FORM_FUNCTIONAL, KERNEL_SUM, sum},
                                           s->job->model->functionals[sum], place);
  if (!s->job->form->global_count) return integral;
  knowns_show_globals(constants->knowns, &s->state);
  return integral + lumped_value(constants, s->job->model->lumped_functionals[sum]);
}

static void add_functionals(Pool *pool, const Solution *s, json_t *functionals) {
  const Form *form = s->job->form;
  for (int i = 0; i < form->functional_count; i++) {
    const char *place = form->functionals[i].value->place;
    const int second = s->job->model->imaginary_functionals[i];
    const double real = functional_part(pool, s, i, place),
                 imaginary = second < 0 ? 0 : functional_part(pool, s, second, place);
    json_object_set_new(functionals, form->functionals[i].name,
                        json_complex(json_number_or_null(real),
                                     second < 0 ? NULL : json_number_or_null(imaginary)));
  }
}

// Over all components, and the real and the imaginary parts.
static double error_norm(Pool *pool, const Solution *s, const Unknown *unknown, int derivative) {
  const Model *model = s->job->model;
  double sum = 0;
  for (int part = 0; part < space_part_count(&unknown->space); part++) {
    const int f = unknown->first_field + part;
    if (unknown->space.is_global) {
      const Expr exact = model->global_data[f - FIRST_GLOBAL].exact;
      if (!derivative)
        sum += pow(s->state.globals[f - FIRST_GLOBAL] -
                       lumped_value(s->job->discretisation.constants, exact),
                   2);
      continue;
    }
    const Integrand square = {model->squared_error[f][derivative], make_number(model->graph, 0)};
    if (square.cell)
      sum += integrate_result(pool, s, (KernelId){FORM_ERROR, KERNEL_SUM, 2 * f + derivative},
                              square, unknown->exact->place);
  }
  return sqrt(sum);
}

static void add_errors(Pool *pool, const Solution *s, json_t *errors) {
  const Form *form = s->job->form;
  for (const Unknown *u = form->unknowns; u < form->unknowns + form->all_unknown_count; u++) {
    if (!u->exact) continue;
    json_t *norms = json_add_object(errors, u->name);
    json_object_set_new(norms, "l2", json_number_or_null(error_norm(pool, s, u, 0)));
    json_object_set_new(norms, "d", json_number_or_null(error_norm(pool, s, u, 1)));
  }
}

// Unknowns in R

static json_t *json_row(const double *entries, int count, int stride) {
  json_t *list = json_array();
  for (int i = 0; i < count; i++)
    json_array_append_new(list, json_number_or_null(entries[i * stride]));
  return list;
}

// The real or the imaginary part.
static json_t *json_global(const Solution *s, const Unknown *unknown, int part) {
  const SpaceSpec *space = &unknown->space;
  const double *values = s->state.globals + (unknown->first_field - FIRST_GLOBAL) + part;
  if (!space->components) return json_number_or_null(*values);
  return json_row(values, space->components, 1 + space->is_complex);
}

static void add_globals(const Solution *s, json_t *report) {
  const Form *form = s->job->form;
  if (!form->global_count) return;
  json_t *globals = json_add_object(report, "globals");
  for (int u = form->unknown_count; u < form->all_unknown_count; u++) {
    const Unknown *unknown = &form->unknowns[u];
    json_object_set_new(globals, unknown->name,
                        json_complex(json_global(s, unknown, 0),
                                     form->is_complex ? json_global(s, unknown, 1) : NULL));
  }
}

// Probes

// One part of a quantity, from its numbers at a point.
static json_t *json_tensor(const Quantity *quantity, const double *entries) {
  const Tensor *shape = &quantity->real;
  const int stride = quantity_parts(quantity);
  if (shape->rank == 0) return json_number_or_null(entries[0]);
  if (shape->rank == 1) return json_row(entries, shape->rows, stride);
  json_t *rows = json_array();
  for (int i = 0; i < shape->rows; i++)
    json_array_append_new(rows,
                          json_row(entries + i * shape->columns * stride, shape->columns, stride));
  return rows;
}

static json_t *json_probe_part(const Probe *probe, const Quantity *quantity, ProbeValues values,
                               int part) {
  const double *entries = values.entries + part;
  if (!probe->count) return json_tensor(quantity, entries);
  json_t *line = json_array();
  for (int i = 0; i < probe->count; i++, entries += quantity_size(quantity))
    json_array_append_new(line,
                          values.points[i].cell < 0 ? json_null() : json_tensor(quantity, entries));
  return line;
}

static void add_extreme(Pool *pool, const Solution *s, int index, json_t *reported) {
  const Model *model = s->job->model;
  const Probe *probe = &model->form->probes[index];
  const Extreme found =
      find_extreme(pool, &s->job->discretisation, &s->state, probe, model->probes[index].entry[0]);
  if (s->outcome.converged && !isfinite(found.value))
    fail_input("%s: the value is not finite (NaN or infinite) at (%.6g, %.6g, %.6g)", probe->place,
               found.x[0], found.x[1], found.x[2]);
  json_object_set_new(json_object_get(reported, "probes"), probe->name,
                      json_number_or_null(found.value));
  json_t *places = json_object_get(reported, "probe_places");
  json_object_set_new(places ? places : json_add_object(reported, "probe_places"), probe->name,
                      json_numbers(found.x, model->dim));
}

static void add_probes(Pool *pool, Context *context, const Solution *s, json_t *reported) {
  const Model *model = s->job->model;
  json_t *probes = json_add_object(reported, "probes");
  for (int i = 0; i < model->form->probe_count; i++) {
    const Probe *probe = &model->form->probes[i];
    if (probe->kind != PROBE_POINTS) {
      add_extreme(pool, s, i, reported);
      continue;
    }
    const Quantity quantity = {model->probes[i], model->imaginary_probes[i]};
    Pool *scratch = pool_create(pool);
    const Discretisation *d = &s->job->discretisation;
    const ProbeValues values = probe_read(scratch, d, &s->state, probe, &quantity);
    if (s->outcome.converged)
      probe_require_finite(scratch, d, &s->state, &quantity, values, probe->place);
    if (values.outside_count)
      context_warn(context, "%s: %d of the line's %d points are outside the mesh, and are null",
                   probe->place, values.outside_count, probe->count);
    json_object_set_new(probes, probe->name,
                        json_complex(json_probe_part(probe, &quantity, values, 0),
                                     quantity_parts(&quantity) == 2
                                         ? json_probe_part(probe, &quantity, values, 1)
                                         : NULL));
    pool_destroy(scratch);
  }
}

static void add_eigenvalues(const Modes *modes, json_t *report) {
  json_object_set_new(report, "eigenvalues",
                      json_complex(json_numbers(modes->values, modes->count),
                                   modes->imaginary_values
                                       ? json_numbers(modes->imaginary_values, modes->count)
                                       : NULL));
  json_object_set_new(report, "eigen_residuals", json_numbers(modes->residuals, modes->count));
}

// A quotient may have no value at one time or frequency, which is no reason to lose the others.
static void add_results(Pool *pool, Context *context, const Solution *s, json_t *reported,
                        const json_t *eigenvalues, int mode) {
  const Form *form = s->job->form;
  json_t *results =
      derive_results(pool, s->job->discretisation.constants, reported, eigenvalues, mode);
  json_object_set_new(reported, "results", results);
  for (const Named *r = form->results; r < form->results + form->result_count; r++)
    if (s->outcome.converged && has_undefined_entry(json_object_get(results, r->name)))
      context_warn(context, "%s: the result is null where it is not finite", r->value->place);
}

// A later mode's result that is not finite is null, and no error.
static void add_modes(Pool *pool, Context *context, const Solution *s, json_t *report) {
  json_t *list = json_array();
  json_object_set_new(report, "modes", list);
  for (int mode = 0; mode < s->modes.count; mode++) {
    Pool *scratch = pool_create(pool);
    Solution view = *s;
    view.state = *state_of_mode(scratch, s, mode);
    view.outcome.converged = false;
    json_t *results = json_object();
    json_array_append_new(list, results);
    add_globals(&view, results);
    add_functionals(scratch, &view, json_add_object(results, "functionals"));
    add_probes(scratch, context, &view, results);
    add_results(scratch, context, &view, results, json_object_get(report, "eigenvalues"), mode);
    pool_destroy(scratch);
  }
}

void report_results(Pool *pool, Context *context, const Solution *s, json_t *report) {
  Pool *scratch = pool_create(pool);
  add_globals(s, report);
  add_functionals(scratch, s, json_add_object(report, "functionals"));
  add_errors(scratch, s, json_add_object(report, "errors"));
  add_probes(scratch, context, s, report);
  if (s->job->form->eigen_mass) add_eigenvalues(&s->modes, report);
  add_results(scratch, context, s, report, json_object_get(report, "eigenvalues"), 0);
  if (s->job->form->eigen_mass) add_modes(scratch, context, s, report);
  if (s->search) json_object_update(report, s->search);
  pool_destroy(scratch);
}

// Fields

const State *state_of_mode(Pool *pool, const Solution *s, int mode) {
  if (mode == 0) return &s->state;
  State *state = NEW(pool, State);
  *state = state_create(pool, &s->spaces->layout);
  solution_show(s, s->modes.modes[mode], state);
  return state;
}

static int shown_states(const Solution *s) { return s->job->form->eigen_mass ? s->modes.count : 1; }

// Each mode of an eigenproblem gets its own copy of the fields, numbered from 1.
static const char *name_in_mode(Pool *pool, const Form *form, const char *name, int mode) {
  return form->eigen_mass ? string_format(pool, "%s_%d", name, mode + 1) : name;
}

const char *write_fields(Pool *pool, const Solution *s, const char *path) {
  const Form *form = s->job->form;
  const Model *model = s->job->model;
  OutputField *fields = NULL;
  int count = 0;
  for (int mode = 0; mode < shown_states(s); mode++) {
    const State *state = state_of_mode(pool, s, mode);
    for (int i = 0; i < form->output_count; i++) {
      const char *name = name_in_mode(pool, form, form->outputs[i].name, mode);
      const Tensor *imaginary = &model->imaginary_outputs[i];
      *APPEND(pool, fields, count) =
          (OutputField){imaginary->rows ? string_format(pool, "%s_re", name) : name,
                        &model->outputs[i], .state = state};
      if (imaginary->rows)
        *APPEND(pool, fields, count) =
            (OutputField){string_format(pool, "%s_im", name), imaginary, .state = state};
    }
  }
  for (int mode = 0; form->indicator_name && mode < shown_states(s); mode++)
    *APPEND(pool, fields, count) = (OutputField){
        name_in_mode(pool, form, form->indicator_name, mode),
        .by_cell = error_indicator(pool, &s->job->discretisation, state_of_mode(pool, s, mode))};
  return vtu_write(pool, &s->job->discretisation, path, fields, count);
}
