#include "runtime/data/given_result.h"

#include "compiler/model/check.h"
#include "compiler/model/derived.h"

// In the order in which a name is looked for.
typedef enum {
  AMONG_RESULTS,
  AMONG_FUNCTIONALS,
  AMONG_PROBES,
  AMONG_GLOBALS,
  AMONG_EIGENVALUES
} NumberKind;

static const char *const report_keys[] = {"results", "functionals", "probes", "globals",
                                          "eigenvalues"};

typedef struct {
  NumberKind kind;
  int index; // in the form's list of that kind
} NumberPlace;

static NumberPlace find_number(Pool *pool, const Given *given, const Form *other) {
  const int counts[] = {other->result_count, other->functional_count, other->probe_count,
                        other->all_unknown_count - other->unknown_count, other->eigen_mass != NULL};
  const char **names = NULL;
  int count = 0;
  for (int kind = 0; kind < LENGTH(counts); kind++)
    for (int i = 0; i < counts[kind]; i++) {
      const char *name = kind == AMONG_RESULTS       ? other->results[i].name
                         : kind == AMONG_FUNCTIONALS ? other->functionals[i].name
                         : kind == AMONG_PROBES      ? other->probes[i].name
                         : kind == AMONG_GLOBALS ? other->unknowns[other->unknown_count + i].name
                                                 : "eigenvalue";
      if (string_equal(name, given->result)) return (NumberPlace){(NumberKind)kind, i};
      *APPEND(pool, names, count) = name;
    }
  fail_input("%s: %s has no result \"%.200s\". %s", given->place, given->path, given->result,
             suggestion(pool, given->result, names, count));
}

typedef struct {
  Pool *pool;
  const Form *form;
  int dim;
  const Model *model;
} Checking;

static void check_in_dimension(void *checking) {
  Checking *c = checking;
  c->model = check_form(c->pool, c->form, c->dim, FIRST_PLANNED_ABI);
}

// No mesh has been read yet, but a number is real or complex in whichever dimension suits the form.
// Returns NULL if none does, and the form's own check will then say why.
static const Model *model_without_mesh(Pool *pool, const Form *form) {
  Checking c = {.pool = pool, .form = form};
  Failure ignored;
  for (c.dim = form->mesh.surface_count ? 2 : MAX_DIM; c.dim >= 2; c.dim--)
    if (attempt(check_in_dimension, &c, &ignored)) return c.model;
  return NULL;
}

static bool is_complex_number(const Model *model, NumberPlace at) {
  switch (at.kind) {
  case AMONG_RESULTS: return model->derived->imaginary[at.index].rows > 0;
  case AMONG_FUNCTIONALS: return model->imaginary_functionals[at.index] >= 0;
  case AMONG_PROBES: return model->imaginary_probes[at.index].rows > 0;
  default: return model->form->is_complex;
  }
}

static bool is_scalar(const Model *model, NumberPlace at) {
  if (at.kind == AMONG_RESULTS) return model->derived->real[at.index].rank == 0;
  if (at.kind == AMONG_GLOBALS)
    return !model->form->unknowns[model->form->unknown_count + at.index].space.components;
  return at.kind != AMONG_PROBES ||
         (model->probes[at.index].rank == 0 && !model->form->probes[at.index].count);
}

SpaceSpec given_result_space(Pool *parent, const Given *given, const Form *other) {
  Pool *pool = pool_create(parent);
  const NumberPlace at = find_number(pool, given, other);
  const Model *model = model_without_mesh(pool, other);
  if (model && !is_scalar(model, at))
    fail_input("%s: \"%s\" of %s is more than one number; give each entry a result of its own, as "
               "in \"%s[0]\"",
               given->place, given->result, given->path, given->result);
  const SpaceSpec space = {
      .family = FAMILY_H1, .is_global = true, .is_complex = model && is_complex_number(model, at)};
  pool_destroy(pool);
  return space;
}

double complex given_result_value(Pool *pool, const Given *given, const Form *other,
                                  const json_t *report) {
  const NumberKind kind = find_number(pool, given, other).kind;
  const bool is_listed = kind == AMONG_EIGENVALUES;
  if (other->eigen_mass && !is_listed)
    report = json_array_get(json_object_get(report, "modes"), (size_t)given->mode);
  const json_t *value = json_object_get(report, report_keys[kind]);
  if (!is_listed) value = json_object_get(value, given->result);
  const bool is_complex = json_is_object(value);
  double parts[2] = {0};
  for (int i = 0; i <= is_complex; i++) {
    const json_t *part = is_complex ? json_object_get(value, i ? "im" : "re") : value;
    if (is_listed) part = json_array_get(part, (size_t)given->mode);
    if (!json_is_number(part))
      fail_input("%s: \"%s\" of %s is not finite. If it is a root that may be imaginary, as below "
                 "a guide's cut-off, write sqrt(... + 0j)",
                 given->place, given->result, given->path);
    parts[i] = json_number_value(part);
  }
  return CMPLX(parts[0], parts[1]);
}
