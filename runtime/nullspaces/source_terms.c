#include "runtime/nullspaces/source_terms.h"

#include "runtime/operators/fields.h"

Vec act_on_boundary(Pool *pool, Action *action, const Layout *layout, const State *boundary) {
  Vec result = vector_create(pool, layout->spaces[0]->mesh->team, layout->size);
  Pool *scratch = pool_create(pool);
  double *entries, *zeros = NEW_ARRAY(scratch, double, layout->size);
  State values = *boundary; // whose vector may be the solution's
  for (int f = 0; f < layout_field_count(layout); f++) values.fields[f].vector = zeros;
  PETSC(VecGetArray(result, &entries));
  action_apply(action, &values, entries);
  PETSC(VecRestoreArray(result, &entries));
  pool_destroy(scratch);
  return result;
}

// The linear form or a variant of it, with zero for previous(u).
static Vec assemble(Pool *pool, LinearSystem system, FormKind kind) {
  Pool *scratch = pool_create(pool);
  const State zero = state_create(scratch, system.layout);
  Action *action = action_create(scratch, system.discretisation, (KernelId){kind, KERNEL_ACTION, 0},
                                 system.layout);
  Vec load = act_on_boundary(pool, action, system.layout, &zero);
  pool_destroy(scratch);
  return load;
}

static bool has_variants(const Model *model) {
  return has_current_derivation(model) && !model->form->random_load && !model->form->eigen_mass;
}

static bool is_finite(Vec x) { return isfinite(vector_dot(x, x)); }

// The source is the linear form as a rule, and their difference is then exactly zero.
Vec source_values(Pool *pool, LinearSystem system, Vec source) {
  const Model *model = system.discretisation->model;
  Vec values = vector_like(pool, source);
  PETSC(VecCopy(source, values));
  if (!has_variants(model) || !load_has_derivative_terms(model)) return values;
  Pool *scratch = pool_create(pool);
  PETSC(VecAXPY(values, -1, assemble(scratch, system, FORM_LINEAR)));
  PETSC(VecAXPY(values, 1, assemble(scratch, system, FORM_LINEAR_VALUES)));
  pool_destroy(scratch);
  if (!is_finite(values)) PETSC(VecCopy(source, values));
  return values;
}

Vec source_quadrature_error(Pool *pool, LinearSystem system) {
  if (!has_variants(system.discretisation->model)) return NULL;
  Vec error = assemble(pool, system, FORM_LINEAR_FINELY);
  PETSC(VecAXPY(error, -1, assemble(pool, system, FORM_LINEAR)));
  return is_finite(error) ? error : NULL;
}
