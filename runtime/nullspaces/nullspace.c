#include "runtime/nullspaces/nullspace.h"

#include "runtime/operators/fields.h"
#include "runtime/strategy/strengths.h"

#include <float.h>

// A load is cleared further than a solution, as a rough one is far larger in L2 than in energy.
#define LOAD_TOLERANCE 1e-13

static void multiply_mass(void *context, Vec x, Vec y) {
  const Nullspace *n = context;
  if (layout_field_count(&n->layout) == 1) {
    PETSC(MatMult(n->field_mass[0], x, y));
    return;
  }
  PETSC(VecSet(y, 0));
  for (int f = 0; f < layout_field_count(&n->layout); f++) {
    if (!n->field_mass[f]) continue;
    field_extract(&n->layout, f, x, n->field_part[f]);
    PETSC(MatMult(n->field_mass[f], n->field_part[f], n->field_load[f]));
    field_add(&n->layout, f, 1, n->field_load[f], y);
  }
}

// A fitted load keeps a trace of gradients. The preconditioner weighs it by the floor, and the rest
// of the load by the stiffness.
static double least_reduction(const Discretisation *discretisation, int field) {
  const SolverPlan *plan = discretisation->plan;
  const double alpha = range_size(plan->cells->ranges.mean[derivative_slot(field)]),
               floor = plan->mass[field].floor * pow(discretisation->mesh->base->diameter, 2);
  return floor > 0 ? fmin(10 * GRADIENT_TOLERANCE * sqrt(alpha / floor), 1e-2) : 0;
}

static void take_sizes(Nullspace *n, const Discretisation *discretisation) {
  n->least_reduction = 0;
  field_strengths(discretisation->plan, layout_field_count(&n->layout), n->weights);
  for (int f = 0; f < layout_field_count(&n->layout); f++) {
    n->row_scales[f] = discretisation->plan->row_scales[f];
    n->weights[f] *= fabs(n->row_scales[f]);
    n->least_reduction = fmax(n->least_reduction, least_reduction(discretisation, f));
  }
}

Nullspace *nullspace_borrow(Pool *pool, const Nullspace *lender,
                            const Discretisation *discretisation) {
  Nullspace *n = pool_copy(pool, lender, 1, sizeof *n);
  take_sizes(n, discretisation);
  return n;
}

Nullspace *nullspace_create(Pool *pool, const Discretisation *discretisation,
                            const Layout *layout) {
  const Team *team = discretisation->mesh->team;
  Nullspace *n = NEW(pool, Nullspace);
  *n = (Nullspace){.layout = *layout,
                   .work = vector_create(pool, team, layout->size),
                   .weighted = vector_create(pool, team, layout->size)};
  for (int f = 0; f < layout_field_count(layout); f++) {
    n->unknown[f] = discretisation->model->form->fields[f].unknown;
    if (!field_space(layout, f)) continue;
    const Layout own = layout_of_field(field_space(layout, f), f);
    n->field_mass[f] =
        discretisation->model->form->fields[f].is_imaginary
            ? n->field_mass[f - 1]
            : action_matrix(pool, action_create(pool, discretisation,
                                                (KernelId){FORM_MASS, KERNEL_ACTION, f}, &own));
    n->field_load[f] = vector_create(pool, team, own.size);
    n->field_part[f] = vector_create(pool, team, own.size);
  }
  take_sizes(n, discretisation);
  n->vectors = complex_vectors_create(pool, &n->layout, discretisation->model->form->is_complex, 1);
  n->mass = vector_operator(pool, team, layout->size, multiply_mass, n);
  return n;
}

bool nullspace_has_gradients(const Nullspace *n) {
  for (int f = 0; f < MAX_FIELDS; f++)
    if (n->gradients[f]) return true;
  return false;
}

bool nullspace_is_empty(const Nullspace *n) {
  return !n->mode_count && !nullspace_has_gradients(n);
}

// Leaves M x in `weighted`.
static double mass_norm(const Nullspace *n, Vec x) {
  PETSC(MatMult(n->mass, x, n->weighted));
  return sqrt(vector_dot(x, n->weighted));
}

static void subtract_modes(const Nullspace *n, Vec weighted, Vec x) {
  for (const NullMode *mode = n->modes; mode < n->modes + n->mode_count; mode++)
    PETSC(VecAXPY(x, -vector_dot(weighted, mode->vector), mode->vector));
}

double nullspace_drop_stray_fields(const Nullspace *n, Vec mode) {
  double squares[MAX_FIELDS], sum = 0;
  unsigned fields = 0;
  PETSC(MatMult(n->mass, mode, n->weighted));
  fields_dot(&n->layout, mode, n->weighted, squares);
  for (int f = 0; f < layout_field_count(&n->layout); f++) sum += squares[f] *= n->weights[f];
  for (int f = 0; f < layout_field_count(&n->layout); f++)
    if (squares[f] > DBL_EPSILON * sum) fields |= 1U << f;
  fields_keep(&n->layout, fields, mode);
  return sqrt(sum);
}

static void append_mode(Pool *pool, Nullspace *n, Vec vector) {
  NullMode mode = {vector_like(pool, vector), vector_like(pool, vector), 0};
  double squares[MAX_FIELDS];
  PETSC(VecCopy(vector, mode.vector));
  PETSC(MatMult(n->mass, vector, mode.weighted));
  fields_dot(&n->layout, vector, vector, squares);
  for (int f = 0; f < layout_field_count(&n->layout); f++)
    if (squares[f] > 0) mode.fields |= 1U << f;
  *APPEND(pool, n->modes, n->mode_count) = mode;
}

void nullspace_add_mode(Pool *pool, Nullspace *n, Vec vector) {
  const double whole = mass_norm(n, vector);
  double rest = whole;
  for (int pass = 0; pass < 2; pass++) {
    subtract_modes(n, n->weighted, vector);
    rest = mass_norm(n, vector);
  }
  if (!(rest > sqrt(DBL_EPSILON) * whole)) return;
  PETSC(VecScale(vector, 1 / rest));
  append_mode(pool, n, vector);
  if (!n->vectors.is_complex) return;
  complex_scale(&n->vectors, CMPLX(0, 1), vector);
  append_mode(pool, n, vector);
}

void nullspace_estimate(const Nullspace *n, Vec load, Vec part) {
  PETSC(VecSet(part, 0));
  for (int f = 0; f < MAX_FIELDS; f++) {
    if (!n->gradients[f]) continue;
    field_extract(&n->layout, f, load, n->field_load[f]);
    gradients_estimate(n->gradients[f], n->field_load[f], n->field_part[f]);
    field_add(&n->layout, f, 1, n->field_part[f], part);
  }
  for (const NullMode *mode = n->modes; mode < n->modes + n->mode_count; mode++)
    PETSC(VecAXPY(part, vector_dot(load, mode->vector), mode->vector));
}

static void find_gradient_part(const Nullspace *n, Vec load, Vec part, double tolerance) {
  PETSC(VecSet(part, 0));
  for (int f = 0; f < MAX_FIELDS; f++) {
    if (!n->gradients[f]) continue;
    field_extract(&n->layout, f, load, n->field_load[f]);
    gradients_solve(n->gradients[f], n->field_load[f], n->field_part[f], tolerance);
    field_add(&n->layout, f, 1, n->field_part[f], part);
  }
}

void nullspace_gradient_part(const Nullspace *n, Vec load, Vec part) {
  find_gradient_part(n, load, part, LOAD_TOLERANCE);
}

// With T the row scales, T A is symmetric, so a load fits if T load is orthogonal to the modes.
void nullspace_mode_part(const Nullspace *n, Vec load, Vec part) {
  double products[MAX_FIELDS], inverse_scales[MAX_FIELDS];
  const int count = layout_field_count(&n->layout);
  PETSC(VecSet(part, 0));
  for (const NullMode *mode = n->modes; mode < n->modes + n->mode_count; mode++) {
    double amount = 0;
    fields_dot(&n->layout, mode->vector, load, products);
    for (int f = 0; f < count; f++) amount += n->row_scales[f] * products[f];
    PETSC(VecAXPY(part, amount, mode->vector));
  }
  for (int f = 0; f < count; f++) inverse_scales[f] = 1 / n->row_scales[f];
  fields_scale(&n->layout, inverse_scales, part);
}

void nullspace_drop(const Nullspace *n, Vec part, Vec load) {
  if (vector_is_zero(part)) return;
  PETSC(MatMult(n->mass, part, n->weighted));
  PETSC(VecAXPY(load, -1, n->weighted));
}

void nullspace_fit_load(const Nullspace *n, Vec load) {
  if (nullspace_has_gradients(n)) {
    nullspace_gradient_part(n, load, n->work);
    nullspace_drop(n, n->work, load);
  }
  if (n->mode_count == 0) return;
  nullspace_mode_part(n, load, n->work);
  nullspace_drop(n, n->work, load);
}

static void fix_gauge_to(const Nullspace *n, Vec x, Vec lifted, double tolerance) {
  if (nullspace_is_empty(n)) return;
  PETSC(MatMult(n->mass, x, n->weighted));
  if (lifted) PETSC(VecAXPY(n->weighted, 1, lifted));
  find_gradient_part(n, n->weighted, n->work, tolerance);
  PETSC(VecAXPY(x, -1, n->work));
  subtract_modes(n, n->weighted, x);
}

void nullspace_fix_gauge(const Nullspace *n, Vec x, Vec lifted) {
  fix_gauge_to(n, x, lifted, GRADIENT_TOLERANCE);
}

static void fit_load(void *nullspace, Vec load) { nullspace_fit_load(nullspace, load); }
static void fix_gauge(void *nullspace, Vec x) {
  fix_gauge_to(nullspace, x, NULL, CORRECTION_TOLERANCE);
}

Projections nullspace_projections(Nullspace *n) {
  return (Projections){fit_load, fix_gauge, n, n->least_reduction};
}
