#include "runtime/strategy/mass_levels.h"

#include "runtime/strategy/plan.h"

// All are multiples of alpha / diameter^2, with the least alpha.
//
// The floor is far below the first nonzero eigenvalue, and the least floor is still far above
// rounding. A residual's rounding changes the potentials by about 1e-14 over the mass, so they need
// a solve of their own below FAINT_MASS. Below NEGLIGIBLE_MASS, they would drown the rest of the
// solution. Beside a region with no mass, none is faint, and the bound is what a plain solve can
// resolve.
#define MASS_FLOOR 1e-2
#define LEAST_FLOOR 1e-10
#define FAINT_MASS 1e-6
#define NEGLIGIBLE_MASS 1e-15
#define NEGLIGIBLE_BESIDE_NONE 1e-13

// The gauge's coefficient outside the faint mass, as a share of the least of that.
#define GAUGE_SHARE 1e-6

// A faint mass must be one complex number times a positive one.
#define PHASE_SPREAD 1e-9

typedef struct {
  const Form *form;
  int field;
  double threshold;
  Range alpha, beta, beta_above; // the last, of the values above the threshold
} Sizes;

static void visit_sizes(void *context, const Visit *visit) {
  Sizes *sizes = context;
  const Form *form = sizes->form;
  const double alpha = visit->values[0], beta = visit->values[1], *x = visit->site->point->x;
  if (!lives_at(visit->site, sizes->field)) return;
  if (alpha == 0 && beta == 0)
    fail_input(
        "%s: every coefficient of \"%s\" is zero at (%.6g, %.6g, %.6g), so the problem is singular",
        (form->preconditioner ? form->preconditioner : form->bilinear)->place,
        form->fields[sizes->field].name, x[0], x[1], x[2]);
  range_add(&sizes->alpha, alpha);
  range_add(&sizes->beta, beta);
  if (beta > sizes->threshold) range_add(&sizes->beta_above, beta);
}

static Sizes walk_sizes(Pool *pool, const Constants *constants, Team *team, int field,
                        double threshold) {
  const Block *block = &constants->model->blocks[field];
  Sizes sizes = {constants->model->form, field, threshold, EMPTY_RANGE, EMPTY_RANGE, EMPTY_RANGE};
  walk_points(
      pool, constants, team,
      (Walk){(Expr[]){block->alpha, block->beta}, 2, false, WALK_VALUES, visit_sizes, &sizes});
  ranges_unite(team, &sizes.alpha, 1);
  ranges_unite(team, &sizes.beta, 1);
  ranges_unite(team, &sizes.beta_above, 1);
  return sizes;
}

// The survey of the form serves where the block is the form's own terms, and one is never zero.
static Sizes block_sizes(Pool *pool, const Constants *constants, Team *team, const SolverPlan *plan,
                         int field) {
  const Form *form = constants->model->form;
  const Range alpha = plan->cells->ranges.mean[derivative_slot(field)],
              beta = plan->cells->ranges.mean[value_slot(field)];
  if (form->field_count == 1 && !form->preconditioner &&
      (alpha.least_magnitude > 0 || beta.least_magnitude > 0))
    return (Sizes){.alpha = alpha, .beta = beta};
  return walk_sizes(pool, constants, team, field, 0);
}

static double least_beta_above(Pool *pool, const Constants *constants, Team *team, int field,
                               Range beta, double threshold) {
  if (beta.least_nonzero > threshold) return beta.least_nonzero;
  if (range_size(beta) <= threshold) return INFINITY;
  return walk_sizes(pool, constants, team, field, threshold).beta_above.least;
}

typedef struct {
  double faint;
  Range size, phase[2]; // the last, of the faint values
} WeakMass;

static void visit_weak_mass(void *context, const Visit *visit) {
  WeakMass *mass = context;
  if (!lives_at(visit->site, 0)) return;
  const double real = visit->values[0], imaginary = visit->values[1],
               size = fmax(fabs(real), fabs(imaginary));
  range_add(&mass->size, size);
  for (int i = 0; i < 2 && size > 0 && size <= mass->faint; i++)
    range_add(&mass->phase[i], visit->values[i] / hypot(real, imaginary));
}

static WeakMass walk_weak_mass(Pool *pool, const Constants *constants, Team *team, double faint) {
  const Couplings couplings = couplings_of(pool, constants->model, constants->model->bilinear.cell);
  WeakMass mass = {faint, EMPTY_RANGE, {EMPTY_RANGE, EMPTY_RANGE}};
  Expr parts[2];
  coupling_complex_mean(constants->model, &couplings, value_slot(0), parts);
  walk_points(pool, constants, team, (Walk){parts, 2, false, WALK_VALUES, visit_weak_mass, &mass});
  ranges_unite(team, &mass.size, 1);
  ranges_unite(team, mass.phase, 2);
  return mass;
}

static bool has_one_phase(const WeakMass *mass) {
  return mass->phase[0].greatest - mass->phase[0].least <= PHASE_SPREAD &&
         mass->phase[1].greatest - mass->phase[1].least <= PHASE_SPREAD;
}

// The levels at which the form's own mass stops holding the potentials. Sets the gauge's weights.
static MassLevels weak_mass_levels(Pool *pool, Constants *constants, Team *team,
                                   const SolverPlan *plan, int field) {
  const Model *model = constants->model;
  const Range alpha = plan->cells->ranges.mean[derivative_slot(field)],
              beta = plan->cells->ranges.mean[value_slot(field)];
  const double unit = has_released_derivation(model) || !isfinite(alpha.least_magnitude)
                          ? 0
                          : alpha.least_magnitude / pow(constants->base->diameter, 2);
  MassLevels levels = {.negligible = NEGLIGIBLE_BESIDE_NONE * unit,
                       .faint = NEGLIGIBLE_BESIDE_NONE * unit};
  double gauge = 1;
  if (model->form->unknown_count == 1 && plan->is_self_adjoint &&
      beta.least_magnitude < FAINT_MASS * unit) {
    const WeakMass mass = walk_weak_mass(pool, constants, team, FAINT_MASS * unit);
    if (mass.size.least > NEGLIGIBLE_MASS * unit && mass.size.least <= mass.faint &&
        has_one_phase(&mass)) {
      levels = (MassLevels){NEGLIGIBLE_MASS * unit, mass.faint,
                            .phase = {mass.phase[0].least, mass.phase[1].least}};
      gauge = GAUGE_SHARE * mass.size.least;
    }
  }
  constants_set_weight(constants, weight_number(WEIGHT_NEGLIGIBLE, 0, 0), levels.negligible);
  constants_set_weight(constants, weight_number(WEIGHT_FAINT, 0, 0), levels.faint);
  constants_set_weight(constants, weight_number(WEIGHT_GAUGE, 0, 0), gauge);
  return levels;
}

// The floor stays under the terms that hold the null space of the derivative, so as not to hide
// them.
static double choose_floor(const Constants *constants, const SolverPlan *plan, int field,
                           Range alpha, double least_beta) {
  const double diameter = constants->base->diameter, unit = alpha.least_nonzero / pow(diameter, 2);
  const double on_facets = plan->facets->ranges.mean[value_slot(field)].greatest;
  const double least = fmin(least_beta, on_facets > 0 ? on_facets / diameter : INFINITY);
  return isfinite(unit) ? fmax(MASS_FLOOR * fmin(unit, least), LEAST_FLOOR * unit) : 0;
}

static MassLevels set_mass_levels(Pool *pool, Constants *constants, Team *team,
                                  const SolverPlan *plan, int field, bool is_held) {
  const Model *model = constants->model;
  const int k = field_form_degree(model, field);
  const Sizes sizes = block_sizes(pool, constants, team, plan, field);
  const bool has_potentials = k > 0 && k < model->dim;
  MassLevels levels =
      has_potentials ? weak_mass_levels(pool, constants, team, plan, field) : (MassLevels){0};
  // On one piece, any of these makes a scalar problem definite.
  const bool has_boundary_term = !model->form->preconditioner &&
                                 (model->form->field_count == 1 || blocks_are_weighted(model)) &&
                                 range_size(plan->facets->ranges.mean[value_slot(field)]) > 0;
  const bool is_definite = k == 0 && lives_in_one_piece(constants, field) &&
                           (is_held || has_boundary_term || range_size(sizes.beta) > 0);
  if (!is_definite && sizes.beta.least_magnitude <= levels.faint)
    levels.floor =
        choose_floor(constants, plan, field, sizes.alpha,
                     least_beta_above(pool, constants, team, field, sizes.beta, levels.faint));
  constants_set_weight(constants, weight_number(WEIGHT_FLOOR, field, 0), levels.floor);
  return levels;
}

void plan_mass_levels(Pool *pool, const PlanInput *input, SolverPlan *plan) {
  for (int f = 0; f < input->constants->model->form->field_count; f++)
    plan->mass[f] =
        set_mass_levels(pool, input->constants, input->team, plan, f, input->is_held[f]);
}
