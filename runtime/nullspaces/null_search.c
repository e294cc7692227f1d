#include "runtime/nullspaces/null_search.h"

#include "compiler/model/gauge.h"
#include "runtime/nullspaces/affine_modes.h"
#include "runtime/nullspaces/cohomology.h"
#include "runtime/nullspaces/deflation.h"
#include "runtime/nullspaces/faint_mass.h"
#include "runtime/nullspaces/harmonic_forms.h"
#include "runtime/nullspaces/islands.h"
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
  for (int pass = 1; pass < MOST_PASSES; pass++) {
    if (!(purify(s, h) > 0.5)) return false;
    if (!is_null_vector(n, s->matrix, h)) continue;
    nullspace_add_mode(pool, n, h);
    break;
  }
  return n->mode_count > count;
}

static Search create_search(Pool *pool, Nullspace *n, LinearSystem system) {
  const SolverPlan *plan = system.discretisation->plan;
  Search s = {.nullspace = n,
              .pool = pool,
              .matrix = system.matrix,
              .krylov = krylov_solver_create(pool, deflate_system(pool, system, n), KRYLOV_INNER),
              .load = vector_like(pool, n->work),
              .seen = vector_like(pool, n->work)};
  if (plan->is_self_adjoint) s.projections = nullspace_projections(n);
  s.projections.least_reduction = 0;
  return s;
}

// A field in L2 has no trace of its own, and is held by that of a flux. Any other field, or one
// with no flux, gives itself.
static int flux_of(const Layout *layout, int field) {
  const Element *element = &layout->spaces[field]->element;
  if (element->k < element->dim) return field;
  for (int f = layout_field_count(layout) - 1; f >= 0; f--)
    if (layout->spaces[f]->element.k == element->k - 1) return f;
  return field;
}

// The range of the larger part of the coefficient that pairs a slot of a real field with itself.
static Range own_sizes(const Discretisation *discretisation, const CouplingSurvey *survey,
                       int slot) {
  Range sizes = {0};
  for (int part = 0; part <= discretisation->model->form->is_complex; part++) {
    const Range own = survey->ranges.size[slot + 2 * part][slot];
    sizes.greatest = fmax(sizes.greatest, range_size(own));
    sizes.least = fmax(sizes.least, own.least_magnitude);
  }
  return sizes;
}

static double greatest_mass(const Discretisation *d, int field) {
  return fmax(own_sizes(d, d->plan->cells, value_slot(field)).greatest,
              own_sizes(d, d->plan->facets, value_slot(field)).greatest / d->mesh->base->diameter);
}

static bool has_mass_everywhere(const Discretisation *d, int field) {
  return own_sizes(d, d->plan->cells, value_slot(field)).least > 0;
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

// How many closed forms of the field no Dirichlet value holds.
static int count_unheld(Pool *pool, const Discretisation *d, const Layout *layout, int field) {
  Constraints constraints = layout->spaces[flux_of(layout, field)]->constraints;
  if (may_turn(d, field)) constraints.pins = NULL; // a body can turn about them
  return harmonic_form_bound(pool, d->mesh->base, &constraints, layout->spaces[field]->element.k);
}

// Kernels of an earlier ABI have no cycle for the potentials of a mixed system.
static bool may_have_closed_forms(const Discretisation *discretisation, int field) {
  const Model *model = discretisation->model;
  return has_potentials(model, field) &&
         value_may_go_unread(model->form, discretisation->plan, field) &&
         program_find(discretisation->program, (KernelId){FORM_MASS, KERNEL_DIAGONALS, field},
                      false) >= 0;
}

// What the terms of the form and the topology of the mesh leave possible.
typedef struct {
  unsigned closed, islands; // the sets of real fields that may have such functions
  AffineFields affine;
  bool has_faint_mass;
  int bounds[MAX_FIELDS]; // on the modes that have a part in each field, where a search is needed
  int total_bound;
} Suspects;

// A body cannot move if its components are all held on one surface.
static bool is_clamped(const Discretisation *d, const Layout *layout, int field) {
  const Unknown *unknown = &d->model->form->unknowns[d->model->form->fields[field].unknown];
  for (int part = 0; part < space_part_count(&unknown->space); part++)
    if (layout->spaces[unknown->first_field + part] != layout->spaces[field]) return false;
  return unknown->space.components > 1;
}

// On one piece, the null modes of a self-adjoint form's scalar fields are affine.
static void suspect_h1_field(Pool *pool, const Discretisation *d, const Layout *layout, int field,
                             Suspects *s) {
  const bool turns = may_turn(d, field), is_one_piece = lives_in_one_piece(d->constants, field);
  const double mass = greatest_mass(d, field),
               stiffness = own_sizes(d, d->plan->cells, derivative_slot(field)).greatest /
                           pow(d->mesh->base->diameter, 2);
  const bool is_massive = has_mass_everywhere(d, field) || (mass > 0 && is_one_piece && !turns);
  if (may_have_islands(d, field)) s->islands |= 1U << field;
  if (is_massive && mass > FAINT_MASS * stiffness) return;
  const int unheld = count_unheld(pool, d, layout, field);
  if (!unheld && (!turns || is_clamped(d, layout, field))) return;
  s->affine.tried |= layout->groups[field] | 1U << field;
  s->affine.may_turn |= turns;
  if (is_massive) s->affine.massive |= layout->groups[field] | 1U << field;
  else if (!is_one_piece || (!d->plan->is_self_adjoint && mass == 0 && !turns))
    s->bounds[field] = unheld * (turns ? d->model->dim : 1);
}

// Where masses alone read a field's value, add_closed_forms() finds all of its modes. The pressure
// of a flow in H1 has no flux to be held by, and its constant is simply tried.
static void suspect_other_field(Pool *pool, const Discretisation *d, const Layout *layout,
                                int field, Suspects *s) {
  const bool has_closed_forms = may_have_closed_forms(d, field);
  if (has_closed_forms) s->closed |= 1U << field;
  s->has_faint_mass |= d->plan->mass[field].level_count > 0;
  if (greatest_mass(d, field) > 0) return;
  if (!has_closed_forms || value_is_coupled(d->model->form, d->plan, field))
    s->bounds[field] = count_unheld(pool, d, layout, field);
  if (!has_potentials(d->model, field) && (s->bounds[field] || flux_of(layout, field) == field))
    s->affine.tried |= 1U << field;
}

static Suspects list_suspects(Pool *pool, const Discretisation *d, const Layout *layout) {
  Suspects s = {0};
  for (int f = 0; f < d->model->form->field_count; f += 1 + d->model->form->is_complex) {
    if (field_form_degree(d->model, f) == 0) suspect_h1_field(pool, d, layout, f, &s);
    else suspect_other_field(pool, d, layout, f, &s);
    s.total_bound += s.bounds[f];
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
  if (!suspects.closed && !suspects.islands && !suspects.affine.tried && !suspects.total_bound &&
      !suspects.has_faint_mass)
    return NULL;
  Pool *pool = pool_create(parent);
  Nullspace *n = nullspace_create(pool, discretisation, layout);
  for (int f = 0; f < layout_field_count(layout); f++)
    if (suspects.closed >> f & 1)
      add_closed_forms(pool, n, discretisation, f,
                       find_mass_support(pool, discretisation, f, true));
  for (int f = 0; f < layout_field_count(layout); f++)
    if (suspects.islands >> f & 1) add_islands(pool, n, discretisation, f);
  if (suspects.affine.tried || suspects.total_bound) {
    Pool *scratch = pool_create(pool);
    Action *action = action_create(scratch, discretisation,
                                   (KernelId){FORM_BILINEAR, KERNEL_ACTION, 0}, &n->layout);
    const LinearSystem system = {discretisation, &n->layout, action_matrix(scratch, action),
                                 preconditioner};
    if (suspects.affine.tried) add_affine_modes(pool, n, system, suspects.affine);
    search_for_modes(pool, n, system, &suspects);
    pool_destroy(scratch);
  }
  n->faint = faint_mass_create(pool, discretisation, n);
  if (n->faint || n->soft_count || !nullspace_is_empty(n)) return n;
  pool_destroy(pool);
  return NULL;
}
