#include "runtime/eigen/mode_filter.h"

#include "runtime/nullspaces/cohomology.h"
#include "runtime/strategy/mass_support.h"

#include <float.h>

enum { MOST_ITERATIONS = 60 };

struct ModeFilter {
  Pool *pool;
  const Pencil *pencil;
  const Space *space;
  Gradients *gradients; // may be NULL
  MassSupport support;  // on which their potentials vanish
  double value;
  KSP projection;
  Vec part, image, load, gradient;
};

static void estimate_gradient(void *context, Vec load, Vec gradient) {
  const ModeFilter *filter = context;
  const Layout *layout = filter->pencil->system.layout;
  PETSC(VecSet(gradient, 0));
  for (int f = 0; f < layout_field_count(layout); f++) {
    if (!field_space(layout, f)) continue;
    field_extract(layout, f, load, filter->part);
    gradients_estimate(filter->gradients, filter->part, filter->image);
    field_add(layout, f, 1, filter->image, gradient);
  }
}

// The greatest coefficient that pairs the test function's value (0) or derivative (1) with the
// trial function's, in any of the parts.
static double term_size(const ModeFilter *filter, bool on_facets, int test, int trial) {
  const SolverPlan *plan = filter->pencil->system.discretisation->plan;
  const int parts = filter->pencil->form->field_count;
  double size = 0;
  for (int f = 0; f < parts; f++)
    for (int g = 0; g < parts; g++)
      size = fmax(size, greatest_size(on_facets ? plan->facets : plan->cells,
                                      test ? derivative_slot(f) : value_slot(f),
                                      trial ? derivative_slot(g) : value_slot(g)));
  return size;
}

static bool reads_value(const ModeFilter *filter, bool on_facets) {
  return term_size(filter, on_facets, 0, 0) > 0 || term_size(filter, on_facets, 1, 0) > 0;
}

// Tests K g = value M g on a random gradient, and sets the value. Only the residual's load on the
// potentials is measured, since the rounding of the curl term puts none there.
static bool is_eigenspace(Pool *pool, ModeFilter *filter) {
  const Pencil *p = filter->pencil;
  Vec g = vector_like(pool, filter->load), weighted = vector_like(pool, g);
  const double rounding = pow(DBL_EPSILON, 1.5) * pencil_typical_value(p, g);
  gradients_random(filter->gradients, filter->part);
  PETSC(VecSet(g, 0));
  field_add(p->system.layout, 0, 1, filter->part, g);
  PETSC(VecScale(g, 1 / pencil_norm(p, g)));
  PETSC(MatMult(p->mass, g, weighted));
  PETSC(MatMult(p->system.matrix, g, filter->load));
  const double complex value =
      complex_dot(&p->vectors, g, filter->load) / complex_dot(&p->vectors, g, weighted);
  complex_add(&p->vectors, 1, &(double complex){-value}, &weighted, filter->load);
  estimate_gradient(filter, filter->load, filter->gradient);
  filter->value = cabs(value) > rounding ? creal(value) : 0;
  return pencil_norm(p, filter->gradient) <= sqrt(DBL_EPSILON) * cabs(value) + rounding;
}

// Takes the gradients whose potentials vanish on the surfaces that have terms, and in such cells if
// `with_cells`. Returns false if there are none, or if they are no eigenspace.
static bool try_gradients(ModeFilter *filter, bool with_cells) {
  const Pencil *p = filter->pencil;
  const Discretisation *discretisation = p->system.discretisation;
  Pool *pool = pool_create(filter->pool), *scratch = pool_create(pool);
  filter->support = with_cells || reads_value(filter, true)
                        ? find_mass_support(pool, discretisation, 0, with_cells)
                        : (MassSupport){0};
  filter->gradients = gradients_create(pool, discretisation, filter->space, 0,
                                       p->form->is_complex ? NULL : p->mass, filter->support);
  const bool needs_test = reads_value(filter, false) || reads_value(filter, true),
             serves = filter->gradients && (!needs_test || is_eigenspace(scratch, filter));
  pool_destroy(serves ? scratch : pool);
  if (!serves) filter->gradients = NULL, filter->value = 0;
  return serves;
}

static void choose_gradients(ModeFilter *filter, Choices *choices) {
  const bool pairs_curl_with_value = term_size(filter, false, 1, 0) > 0,
             pairs_value_with_curl = term_size(filter, false, 0, 1) > 0;
  if (!pairs_curl_with_value && !pairs_value_with_curl && try_gradients(filter, false)) {
    choices_add(choices, "gradients", "left out", "they all have the eigenvalue %.6g",
                filter->value);
  } else if (reads_value(filter, false) && pairs_curl_with_value == pairs_value_with_curl &&
             try_gradients(filter, true)) {
    choices_add(choices, "gradients", "left out in part",
                "they are null in the cells where no term reads the field's value");
  } else {
    choices_add(choices, "gradients", "kept", "they are no eigenspace of this form");
  }
}

// The mass may be complex, so GMRES finds the gradient that has a given load on the potentials.
static KSP create_projection(Pool *pool, ModeFilter *filter) {
  const Pencil *p = filter->pencil;
  KSP ksp = krylov_create(pool, p->team, KSPGMRES, p->mass, "potential_");
  precondition_with(
      krylov_preconditioner(ksp),
      vector_operator(pool, p->team, p->system.layout->size, estimate_gradient, filter),
      "riesz cycle");
  PETSC(KSPSetFromOptions(ksp));
  return ksp;
}

ModeFilter *mode_filter_create(Pool *pool, const Pencil *pencil, Choices *choices) {
  const Space *space = field_space(pencil->system.layout, 0);
  ModeFilter *filter = NEW(pool, ModeFilter);
  *filter = (ModeFilter){.pool = pool, .pencil = pencil, .space = space};
  if (!pencil->plan->is_plain || pencil->form->fields[0].family != FAMILY_HCURL) return filter;
  filter->part = vector_create(pool, pencil->team, space_size(space, SPAN_WHOLE));
  filter->image = vector_like(pool, filter->part);
  filter->load = vector_like(pool, pencil->x);
  filter->gradient = vector_like(pool, pencil->x);
  choose_gradients(filter, choices);
  if (filter->gradients) filter->projection = create_projection(pool, filter);
  return filter;
}

Gradients *mode_filter_gradients(const ModeFilter *filter) { return filter->gradients; }
double mode_filter_value(const ModeFilter *filter) { return filter->value; }

// The free potentials, less those that are constant on a part of the domain.
long mode_filter_dimension(const ModeFilter *filter) {
  if (!filter->gradients) return 0;
  const Space *space = filter->space;
  const Mesh *mesh = space->mesh;
  const MassSupport support = filter->support;
  Pool *pool = pool_create(filter->pool);
  Constraints constraints = space->constraints;
  constraints.mass_support = support;
  const Space *potentials =
      space_create(pool, mesh, space->simd, 0, space->element.degree, constraints);
  const int shift = mesh->dim * (mesh->refinements - support.refinements);
  double count = potentials->owned_interface;
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    const bool is_held =
        support.by_cell && support.by_cell[mesh->serial[cell] >> shift] & CELL_HAS_MASS;
    if (space_has_cell(potentials, cell) && !is_held) count += potentials->interior_size;
  }
  count = team_sum(mesh->team, count) / mesh_copies(mesh) -
          harmonic_form_bound(pool, mesh->base, &constraints, 0);
  pool_destroy(pool);
  return (long)count;
}

// Each floating piece of a part has a constant, and a vector that floats may rotate as well.
static int rigid_motion_bound(const ModeFilter *filter) {
  const Layout *layout = filter->pencil->system.layout;
  const Form *form = filter->pencil->form;
  Pool *pool = pool_create(filter->pool);
  int bound = 0;
  for (int f = 0; f < form->field_count; f++) {
    const Space *space = layout->spaces[f];
    const bool is_vector = form->unknowns[form->fields[f].unknown].space.components > 1;
    bound += (1 + is_vector) * harmonic_form_bound(pool, space->mesh->base, &space->constraints, 0);
  }
  pool_destroy(pool);
  return bound;
}

int mode_filter_null_bound(const ModeFilter *filter) {
  if (!filter->pencil->plan->is_plain) return rigid_motion_bound(filter);
  const BaseMesh *base = filter->space->mesh->base;
  const int k = filter->space->element.k;
  Constraints constraints = filter->space->constraints;
  const bool is_read = reads_value(filter, false) || reads_value(filter, true);
  if (is_read && k == 0 && base->part_count == 1 && !constraints.is_inside) return 0;
  Pool *pool = pool_create(filter->pool);
  if (is_read)
    constraints.mass_support =
        find_mass_support(pool, filter->pencil->system.discretisation, 0, true);
  const int bound = harmonic_form_bound(pool, base, &constraints, k);
  pool_destroy(pool);
  return bound;
}

static bool is_clear(const ModeFilter *filter, Vec x, double share) {
  double own, gradient;
  PETSC(MatMult(filter->pencil->mass, x, filter->load));
  estimate_gradient((void *)filter, filter->load, filter->gradient);
  PETSC(VecNorm(x, NORM_2, &own));
  PETSC(VecNorm(filter->gradient, NORM_2, &gradient));
  return gradient <= share * own;
}

// A factor keeps a vector clear, so a full removal then spares many later ones. A pole near the
// gradients' value magnifies them, so one solve may leave too much.
void mode_filter_clear(const ModeFilter *filter, Vec x, double share) {
  if (!filter->gradients) return;
  const bool is_direct = !filter->pencil->system.preconditioner;
  if (is_direct && share > 0 && is_clear(filter, x, share)) return;
  const double tolerance = fmax(GRADIENT_TOLERANCE, is_direct ? 0 : share);
  double before, after;
  PETSC(VecNorm(x, NORM_2, &after));
  do {
    before = after;
    PETSC(MatMult(filter->pencil->mass, x, filter->load));
    PETSC(KSPSetTolerances(filter->projection, 0, tolerance * before, PETSC_MAX_REAL,
                           MOST_ITERATIONS));
    PETSC(KSPSolve(filter->projection, filter->load, filter->gradient));
    PETSC(VecAXPY(x, -1, filter->gradient));
    PETSC(VecNorm(x, NORM_2, &after));
  } while (after < before / 4);
}
