#include "runtime/nullspaces/null_search.h"

#include "runtime/nullspaces/cohomology.h"
#include "runtime/operators/fields.h"
#include "runtime/strategy/mass_support.h"

#include <float.h>

enum { MOST_ITERATIONS = 500, ROUNDINGS = 100 };

// The tolerances of the two passes over a candidate, and the share of its norm below which a field
// is the error that they leave.
#define FIRST_PASS 1e-10
#define SECOND_PASS 1e-4
#define STRAY_FIELD 1e-6

// A pass that leaves more of its residual shows nothing.
#define FAILED_PASS 0.5

typedef struct {
  Nullspace *nullspace;
  Pool *pool; // of the search
  Mat matrix, inverse;
  Krylov *krylov;
  Projections projections;
  Vec load, seen;
  double weights[MAX_FIELDS]; // make the fields' norms comparable
} Search;

static double weighted_norm(const Search *s, Vec h, double *squares) {
  const Nullspace *n = s->nullspace;
  double sum = 0;
  PETSC(MatMult(n->mass, h, s->load));
  fields_dot(&n->layout, h, s->load, squares);
  for (int f = 0; f < layout_field_count(&n->layout); f++) sum += squares[f] *= s->weights[f];
  return sqrt(sum);
}

// About the natural norm of the rounding in A h, which the preconditioner magnifies along the null
// space.
static double rounding_of_image(const Search *s, Vec h) {
  Vec signs = s->nullspace->work;
  fields_fill_random(&s->nullspace->layout, 6, signs);
  PETSC(VecPointwiseMult(s->seen, signs, h));
  PETSC(MatMult(s->matrix, s->seen, s->load));
  PETSC(VecPointwiseMult(s->load, signs, s->load));
  return ROUNDINGS * DBL_EPSILON * natural_norm(s->inverse, s->load, s->seen);
}

// Takes away what the operator sees of h, and what is known of the null space. Returns the norm
// that is left, and scales it to 1.
static double purify(const Search *s, Vec h, double rtol, double *squares) {
  const double rounding = rounding_of_image(s, h);
  PETSC(MatMult(s->matrix, h, s->load));
  if (rtol == SECOND_PASS && s->projections.fit_load)
    s->projections.fit_load(s->projections.context, s->load);
  rtol = fmax(rtol, rounding / natural_norm(s->inverse, s->load, s->seen));
  const Outcome outcome =
      krylov_solve(s->pool, s->krylov, s->load, s->seen,
                   (KrylovRequest){fmin(rtol, 1), MOST_ITERATIONS, .projections = s->projections});
  if (!outcome.converged && !(outcome.residual < FAILED_PASS)) return 0;
  PETSC(VecAXPY(h, -1, s->seen));
  nullspace_fix_gauge(s->nullspace, h, NULL);
  const double norm = weighted_norm(s, h, squares);
  if (norm > 0) PETSC(VecScale(h, 1 / norm));
  return norm;
}

static void add_imaginary_twin(Pool *pool, Nullspace *n, NullMode mode) {
  const unsigned real_parts = 0x55555555;
  NullMode twin = {vector_like(pool, mode.vector),
                   (mode.fields & real_parts) << 1 | (mode.fields & ~real_parts) >> 1};
  PETSC(VecCopy(mode.vector, twin.vector));
  complex_scale(&n->vectors, CMPLX(0, 1), twin.vector);
  *APPEND(pool, n->modes, n->mode_count) = twin;
}

// A first pass leaves a random vector's null part and some error. A second keeps a null part, but
// not an error.
static bool find_mode(Pool *pool, const Search *s, int field) {
  Nullspace *n = s->nullspace;
  Pool *own = pool_create(pool);
  NullMode mode = {vector_like(own, s->load), 0};
  double squares[MAX_FIELDS] = {0};
  fields_fill_random(&n->layout, 100 + n->mode_count, mode.vector);
  fields_keep(&n->layout, 1U << field, mode.vector);
  if (!(purify(s, mode.vector, FIRST_PASS, squares) > 0 &&
        purify(s, mode.vector, SECOND_PASS, squares) > 0.5)) {
    pool_destroy(own);
    return false;
  }
  for (int f = 0; f < layout_field_count(&n->layout); f++)
    if (squares[f] > STRAY_FIELD * STRAY_FIELD) mode.fields |= 1U << f;
  fields_keep(&n->layout, mode.fields, mode.vector);
  PETSC(MatMult(n->mass, mode.vector, s->load));
  PETSC(VecScale(mode.vector, 1 / sqrt(vector_dot(mode.vector, s->load))));
  *APPEND(pool, n->modes, n->mode_count) = mode;
  if (n->vectors.is_complex) add_imaginary_twin(pool, n, mode);
  return true;
}

typedef struct {
  Mat whole;
  const Nullspace *nullspace;
} FaintForm;

static void multiply_without_faint_mass(void *context, Vec x, Vec y) {
  const FaintForm *form = context;
  const Nullspace *n = form->nullspace;
  PETSC(MatMult(form->whole, x, y));
  PETSC(MatMult(n->mass, x, n->weighted));
  complex_add(&n->vectors, 1, &(double complex){-n->faint_phase}, &(Vec){n->weighted}, y);
}

static Search create_search(Pool *pool, const Discretisation *discretisation, Nullspace *n,
                            const Preconditioner *preconditioner) {
  const SolverPlan *plan = discretisation->plan;
  const int count = layout_field_count(&n->layout);
  Search s = {.nullspace = n,
              .pool = pool,
              .inverse = preconditioner->inverse,
              .matrix = action_matrix(
                  pool, action_create(pool, discretisation,
                                      (KernelId){FORM_BILINEAR, KERNEL_ACTION, 0}, &n->layout)),
              .load = vector_like(pool, n->work),
              .seen = vector_like(pool, n->work)};
  if (n->is_faint)
    s.matrix = vector_operator(pool, discretisation->mesh->team, n->layout.size,
                               multiply_without_faint_mass,
                               pool_copy(pool, &(FaintForm){s.matrix, n}, 1, sizeof(FaintForm)));
  // The copy has no modes. Those found are inexact, and would spoil a load that fits as it is.
  if (plan->is_self_adjoint)
    s.projections = nullspace_projections(pool_copy(pool, n, 1, sizeof *n));
  s.projections.least_reduction = 0;
  s.krylov = krylov_solver_create(
      pool, (LinearSystem){discretisation, &n->layout, s.matrix, preconditioner}, KRYLOV_INNER);
  field_strengths(plan, count, s.weights);
  for (int f = 0; f < count; f++) s.weights[f] *= fabs(plan->row_scales[f]);
  return s;
}

// A field in L2 has no trace of its own, and is held by that of the flux.
static Constraints governing_constraints(const Layout *layout, int field) {
  const Element *element = &layout->spaces[field]->element;
  for (int f = 0; element->k == element->dim && f < layout_field_count(layout); f++)
    if (layout->spaces[f]->element.k == element->k - 1) field = f;
  return layout->spaces[field]->constraints;
}

// A mode is a closed form that vanishes wherever the field's own mass holds it.
static int bound_modes(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                       int field, MassSupport mass_support) {
  const SolverPlan *plan = discretisation->plan;
  const BaseMesh *base = discretisation->mesh->base;
  const int k = layout->spaces[field]->element.k, slot = value_slot(field);
  const Range mass = plan->cells->ranges.size[slot][slot];
  const bool has_mass =
      range_size(mass) > plan->mass[field].faint || greatest_size(plan->facets, slot, slot) > 0;
  Constraints constraints = governing_constraints(layout, field);
  const bool is_complex = discretisation->model->form->is_complex;
  if (mass.least_magnitude > plan->mass[field].faint ||
      (is_complex &&
       plan->cells->ranges.size[slot + 2][slot].least_magnitude > plan->mass[field].faint))
    return 0;
  if (mass_support.by_cell && !value_is_coupled(discretisation->model->form, plan, field))
    constraints.mass_support = mass_support;
  else if (has_mass && (k > 0 || lives_in_one_piece(discretisation->constants, field))) return 0;
  return harmonic_form_bound(pool, base, &constraints, k);
}

// Scalar fields whose gradients are coupled may be the components of a body that can turn.
static int bound_rotations(const Discretisation *discretisation, int field, int constants) {
  const Model *model = discretisation->model;
  for (int g = 0; g < model->form->field_count; g++)
    if (g != field && field_form_degree(model, field) == 0 && field_form_degree(model, g) == 0 &&
        greatest_size(discretisation->plan->cells, derivative_slot(field), derivative_slot(g)) > 0)
      return constants * (model->dim - 1);
  return 0;
}

// Kernels of an earlier ABI have no cycle for the potentials of a mixed system.
static bool may_have_gradients(const Discretisation *discretisation, int field) {
  const Model *model = discretisation->model;
  const int k = field_form_degree(model, field);
  return k > 0 && k < model->dim && value_may_go_unread(model->form, discretisation->plan, field) &&
         program_find(discretisation->program, (KernelId){FORM_MASS, KERNEL_DIAGONALS, field},
                      false) >= 0;
}

Nullspace *find_nullspace(Pool *parent, const Discretisation *discretisation, const Layout *layout,
                          const Preconditioner *preconditioner) {
  const int count = layout_field_count(layout);
  Pool *pool = pool_create(parent);
  Nullspace *n = NULL;
  int bounds[MAX_FIELDS] = {0}, total_bound = 0;
  for (int f = 0; f < count; f++) {
    if (discretisation->model->form->fields[f].is_imaginary) {
      if (n) n->gradients[f] = n->gradients[f - 1];
      continue;
    }
    const MassSupport mass_support = may_have_gradients(discretisation, f)
                                         ? find_mass_support(pool, discretisation, f, true)
                                         : (MassSupport){0};
    bounds[f] = bound_modes(pool, discretisation, layout, f, mass_support);
    total_bound += bounds[f] += bound_rotations(discretisation, f, bounds[f]);
    if (!n && (mass_support.by_cell || bounds[f]))
      n = nullspace_create(pool, discretisation, layout);
    if (n && mass_support.by_cell)
      n->gradients[f] = gradients_create(pool, discretisation, layout->spaces[f], f,
                                         n->field_mass[f], mass_support);
  }
  if (n && total_bound) {
    Pool *scratch = pool_create(pool);
    const Search search = create_search(scratch, discretisation, n, preconditioner);
    for (int f = 0; f < count; f++)
      for (int found = 0; found < bounds[f] && find_mode(pool, &search, f);) found++;
    pool_destroy(scratch);
  }
  if (n && (n->mode_count || nullspace_has_gradients(n))) return n;
  pool_destroy(pool);
  return NULL;
}
