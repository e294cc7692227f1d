#include "runtime/nullspaces/nullspace.h"

#include "runtime/operators/fields.h"

// A load is cleared further than a solution, as a rough one is far larger in L2 than in energy. A
// correction is cleared only to be measured.
#define LOAD_TOLERANCE 1e-13
#define CORRECTION_TOLERANCE 1e-6

static void multiply_mass(void *context, Vec x, Vec y) {
  const Nullspace *n = context;
  if (layout_field_count(&n->layout) == 1) {
    PETSC(MatMult(n->field_mass[0], x, y));
    return;
  }
  PETSC(VecSet(y, 0));
  for (int f = 0; f < layout_field_count(&n->layout); f++) {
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
  for (int f = 0; f < layout_field_count(&n->layout); f++) {
    n->row_scales[f] = discretisation->plan->row_scales[f];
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
  const SolverPlan *plan = discretisation->plan;
  Nullspace *n = NEW(pool, Nullspace);
  *n = (Nullspace){.layout = *layout,
                   .faint_phase = CMPLX(plan->mass[0].phase[0], plan->mass[0].phase[1]),
                   .is_faint = plan->mass[0].faint > plan->mass[0].negligible,
                   .work = vector_create(pool, team, layout->size),
                   .weighted = vector_create(pool, team, layout->size)};
  for (int f = 0; f < layout_field_count(layout); f++) {
    const Layout own = layout_of_field(layout->spaces[f], f);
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
  PETSC(MatMult(n->mass, x, n->weighted));
  if (lifted) PETSC(VecAXPY(n->weighted, 1, lifted));
  find_gradient_part(n, n->weighted, n->work, tolerance);
  PETSC(VecAXPY(x, -1, n->work));
  for (const NullMode *mode = n->modes; mode < n->modes + n->mode_count; mode++)
    PETSC(VecAXPY(x, -vector_dot(n->weighted, mode->vector), mode->vector));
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
