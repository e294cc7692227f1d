#include "runtime/nullspaces/null_search.h"

#include "compiler/model/gauge.h"
#include "runtime/nullspaces/affine_modes.h"
#include "runtime/nullspaces/cohomology.h"
#include "runtime/nullspaces/deflation.h"
#include "runtime/nullspaces/faint_mass.h"
#include "runtime/nullspaces/harmonic_forms.h"
#include "runtime/operators/fields.h"
#include "runtime/strategy/mass_support.h"

#include <float.h>

// A pass over a candidate gains half of the digits, so two or three reach rounding.
enum { MOST_PASSES = 4 };

typedef struct {
  Nullspace *nullspace;
  Pool *pool; // of the search
  Mat matrix;
  Krylov *krylov;
  Projections projections;
  Vec load, seen;
} Search;

// Takes away what the operator sees of h, and what is known of the null space. Returns the norm
// that is left, and scales it to 1.
static double purify(const Search *s, Vec h) {
  PETSC(MatMult(s->matrix, h, s->load));
  if (s->projections.fit_load) s->projections.fit_load(s->projections.context, s->load);
  krylov_solve(
      s->pool, s->krylov, s->load, s->seen,
      (KrylovRequest){sqrt(DBL_EPSILON), MOST_INNER_ITERATIONS, .projections = s->projections});
  PETSC(VecAXPY(h, -1, s->seen));
  nullspace_fix_gauge(s->nullspace, h, NULL);
  const double norm = nullspace_drop_stray_fields(s->nullspace, h);
  if (norm > 0) PETSC(VecScale(h, 1 / norm));
  return norm;
}

// The first pass leaves a random vector's null part and some error. A later pass keeps a null part,
// but not an error.
static bool find_mode(Pool *pool, const Search *s, int field) {
  Nullspace *n = s->nullspace;
  const int count = n->mode_count;
  Vec h = vector_like(s->pool, s->load);
  fields_fill_random(&n->layout, 100 + count, h);
  fields_keep(&n->layout, 1U << field, h);
  if (!(purify(s, h) > 0)) return false;
  for (int pass = 1; pass < MOST_PASSES && purify(s, h) > 0.5; pass++)
    if (is_null_vector(n, s->matrix, h)) {
      nullspace_add_mode(pool, n, h);
      break;
    }
  return n->mode_count > count;
}

static Search create_search(Pool *pool, Nullspace *n, LinearSystem system) {
  const SolverPlan *plan = system.discretisation->plan;
  Search s = {
      .nullspace = n,
      .pool = pool,
      .matrix = system.matrix,
      .krylov = krylov_solver_create(
          pool, plan->is_self_adjoint ? deflate_system(pool, system, n) : system, KRYLOV_INNER),
      .load = vector_like(pool, n->work),
      .seen = vector_like(pool, n->work)};
  if (plan->is_self_adjoint) s.projections = nullspace_projections(n);
  s.projections.least_reduction = 0;
  return s;
}

// A field in L2 has no trace of its own, and is held by that of the flux.
static Constraints governing_constraints(const Layout *layout, int field) {
  const Element *element = &layout->spaces[field]->element;
  for (int f = 0; element->k == element->dim && f < layout_field_count(layout); f++)
    if (layout->spaces[f]->element.k == element->k - 1) field = f;
  return layout->spaces[field]->constraints;
}

// A mode that a search must find is a closed form that vanishes wherever the field's own mass holds
// it. Where masses alone read the value, add_closed_forms() has found them all.
static int bound_modes(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                       int field, bool has_closed_forms) {
  const SolverPlan *plan = discretisation->plan;
  const Form *form = discretisation->model->form;
  const int k = layout->spaces[field]->element.k, slot = value_slot(field);
  const Range mass = plan->cells->ranges.size[slot][slot];
  const bool has_mass = range_size(mass) > 0 || greatest_size(plan->facets, slot, slot) > 0;
  if (mass.least_magnitude > 0 ||
      (form->is_complex && plan->cells->ranges.size[slot + 2][slot].least_magnitude > 0))
    return 0;
  if (has_closed_forms && !value_is_coupled(form, plan, field)) return 0;
  if (has_mass && (k > 0 || lives_in_one_piece(discretisation->constants, field))) return 0;
  const Constraints constraints = governing_constraints(layout, field);
  return harmonic_form_bound(pool, discretisation->mesh->base, &constraints, k);
}

// Scalar fields whose gradients are coupled may be the components of a body that can turn.
static bool may_turn(const Discretisation *discretisation, int field) {
  const Model *model = discretisation->model;
  for (int g = 0; g < model->form->field_count; g++)
    if (!are_one_number(model->form, field, g) && field_form_degree(model, field) == 0 &&
        field_form_degree(model, g) == 0 &&
        greatest_size(discretisation->plan->cells, derivative_slot(field), derivative_slot(g)) > 0)
      return true;
  return false;
}

// Kernels of an earlier ABI have no cycle for the potentials of a mixed system.
static bool may_have_closed_forms(const Discretisation *discretisation, int field) {
  const Model *model = discretisation->model;
  return has_potentials(model, field) &&
         value_may_go_unread(model->form, discretisation->plan, field) &&
         program_find(discretisation->program, (KernelId){FORM_MASS, KERNEL_DIAGONALS, field},
                      false) >= 0;
}

// What may lie in the null space, by the terms of the form and the topology of the mesh.
typedef struct {
  unsigned closed, affine; // the sets of real fields that may have such modes
  bool may_turn, has_faint_mass;
  int bounds[MAX_FIELDS]; // on the modes in which each field has a part
  int total_bound;
} Suspects;

static Suspects list_suspects(Pool *pool, const Discretisation *discretisation,
                              const Layout *layout) {
  const Model *model = discretisation->model;
  Suspects s = {0};
  for (int f = 0; f < model->form->field_count; f += 1 + model->form->is_complex) {
    const bool has_closed_forms = may_have_closed_forms(discretisation, f),
               turns = may_turn(discretisation, f);
    s.bounds[f] =
        bound_modes(pool, discretisation, layout, f, has_closed_forms) * (turns ? model->dim : 1);
    s.total_bound += s.bounds[f];
    s.has_faint_mass |= discretisation->plan->mass[f].level_count > 0;
    if (has_closed_forms) s.closed |= 1U << f;
    if (!has_potentials(model, f) && (s.bounds[f] || turns)) s.affine |= 1U << f;
    s.may_turn |= turns;
  }
  return s;
}

static int count_modes_in(const Nullspace *n, int field) {
  int count = 0;
  for (int i = 0; i < n->mode_count; i += 1 + n->vectors.is_complex)
    count += (n->modes[i].fields >> field & 1) != 0;
  return count;
}

static void search_for_modes(Pool *pool, Nullspace *n, LinearSystem system,
                             const Suspects *suspects) {
  Pool *scratch = pool_create(pool);
  Search search = {0};
  for (int f = 0; f < layout_field_count(&n->layout); f++)
    for (int found = count_modes_in(n, f); found < suspects->bounds[f]; found++) {
      if (!search.krylov) search = create_search(scratch, n, system);
      if (!find_mode(pool, &search, f)) break;
    }
  pool_destroy(scratch);
}

Nullspace *find_nullspace(Pool *parent, const Discretisation *discretisation, const Layout *layout,
                          const Preconditioner *preconditioner) {
  const Suspects suspects = list_suspects(parent, discretisation, layout);
  if (!suspects.closed && !suspects.affine && !suspects.total_bound && !suspects.has_faint_mass)
    return NULL;
  Pool *pool = pool_create(parent);
  Nullspace *n = nullspace_create(pool, discretisation, layout);
  for (int f = 0; f < layout_field_count(layout); f++)
    if (suspects.closed >> f & 1)
      add_closed_forms(pool, n, discretisation, f,
                       find_mass_support(pool, discretisation, f, true));
  if (suspects.affine || suspects.total_bound) {
    Pool *scratch = pool_create(pool);
    Action *action = action_create(scratch, discretisation,
                                   (KernelId){FORM_BILINEAR, KERNEL_ACTION, 0}, &n->layout);
    const LinearSystem system = {discretisation, &n->layout, action_matrix(scratch, action),
                                 preconditioner};
    if (suspects.affine) add_affine_modes(pool, n, system, suspects.affine, suspects.may_turn);
    search_for_modes(pool, n, system, &suspects);
    pool_destroy(scratch);
  }
  n->faint = faint_mass_create(pool, discretisation, n);
  n->is_faint = n->faint;
  if (n->faint || !nullspace_is_empty(n)) return n;
  pool_destroy(pool);
  return NULL;
}
