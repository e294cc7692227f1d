#include "runtime/strategy/mass_levels.h"

#include "compiler/model/gauge.h"
#include "runtime/strategy/mass_support.h"

#include <float.h>

// A multiple of the stiffness, which is far below the first nonzero eigenvalue.
#define MASS_FLOOR 1e-2

// Kernels size a mass by the mean of its diagonal, which may exceed its largest entry by rounding.
#define SIZE_MARGIN (1 + 4 * DBL_EPSILON)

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

// The masses below the stiffness, by powers of ten. The last decade holds all smaller ones too.
enum { DECADES = 48 };
enum { SIZE, REAL_PART, IMAGINARY_PART, QUANTITIES };

typedef struct {
  int field;
  double stiffness, diameter, least_on_facets;
  Range decades[DECADES][QUANTITIES]; // the two parts are those of the mass over its modulus
} Histogram;

static void visit_mass(void *context, const Visit *visit) {
  Histogram *h = context;
  const double *values = visit->values;
  const bool on_facet = visit->facet >= 0;
  const double size = on_facet ? values[SIZE] / h->diameter : values[SIZE],
               modulus = hypot(values[REAL_PART], values[IMAGINARY_PART]);
  if (!(values[SIZE] > (on_facet ? h->least_on_facets : 0) && size < h->stiffness)) return;
  Range *decade = h->decades[(int)fmin(log10(h->stiffness / size), DECADES - 1)];
  range_add(&decade[SIZE], size);
  for (int i = REAL_PART; i <= IMAGINARY_PART; i++)
    range_add(&decade[i], modulus > 0 ? values[i] / modulus : 0);
}

static void fill_histogram(Pool *pool, const PlanInput *input, Histogram *h) {
  const Model *model = input->constants->model;
  for (int d = 0; d < DECADES; d++)
    for (int i = 0; i < QUANTITIES; i++) h->decades[d][i] = EMPTY_RANGE;
  for (int on_facets = 0; on_facets < 2; on_facets++) {
    const Couplings c =
        couplings_of(pool, model, on_facets ? model->bilinear.facet : model->bilinear.cell);
    Expr roots[QUANTITIES] = {own_mass_size(model, &c, h->field)};
    if (is_zero(roots[SIZE])) continue;
    coupling_complex_mean(model, &c, value_slot(h->field), roots + REAL_PART);
    walk_points(pool, input->constants, input->team,
                (Walk){roots, QUANTITIES, on_facets, WALK_VALUES, visit_mass, h});
  }
  ranges_unite(input->team, &h->decades[0][0], DECADES * QUANTITIES);
}

static bool is_empty(Range range) { return range.least > range.greatest; }

// The first decade of the faint masses, or DECADES if there are none. A solve gains the gap between
// them and the rest at each pass, so they begin at the widest gap that leaves no tiny mass above.
static int first_faint_decade(const Histogram *h, MassLevels *levels) {
  int first = DECADES;
  double strong = h->stiffness;
  for (int d = 0; d < DECADES; d++) {
    const Range size = h->decades[d][SIZE];
    if (is_empty(size)) continue;
    if (first == DECADES || size.greatest / strong < levels->gap) {
      first = d;
      *levels = (MassLevels){.faint = SIZE_MARGIN * size.greatest, .gap = size.greatest / strong};
    }
    strong = size.least;
    if (strong < FAINT_MASS * h->stiffness) return first;
  }
  *levels = (MassLevels){0};
  return DECADES;
}

// Takes decades from `first` on into one level, and returns the next one. The level's phase lies
// midway between the extreme ones, where it leaves no mass more than a right angle away.
static int gather_level(const Histogram *h, int first, FaintLevel *level) {
  Range all[QUANTITIES] = {EMPTY_RANGE, EMPTY_RANGE, EMPTY_RANGE};
  int d = first;
  for (; d < DECADES; d++) {
    const Range *decade = h->decades[d];
    if (is_empty(decade[SIZE])) continue;
    if (decade[SIZE].greatest < FAINT_MASS * all[SIZE].greatest) break;
    for (int i = 0; i < QUANTITIES; i++) {
      range_add(&all[i], decade[i].least);
      range_add(&all[i], decade[i].greatest);
    }
  }
  const double real = all[REAL_PART].least + all[REAL_PART].greatest,
               imaginary = all[IMAGINARY_PART].least + all[IMAGINARY_PART].greatest;
  *level = (FaintLevel){all[SIZE].greatest, MASS_FLOOR * all[SIZE].least, atan2(imaginary, real)};
  return d;
}

// False if the survey shows already that no mass is faint.
static bool may_be_faint(const Form *form, const SolverPlan *plan, const Histogram *h) {
  const int slot = value_slot(h->field);
  for (int a = 0; a < 2 * form->field_count; a += 2)
    if (fmin(plan->cells->ranges.size[a][slot].least_nonzero,
             plan->facets->ranges.size[a][slot].least_nonzero / h->diameter) <
        FAINT_MASS * h->stiffness)
      return true;
  return false;
}

static MassLevels find_faint_levels(Pool *pool, const PlanInput *input, SolverPlan *plan, int field,
                                    double stiffness) {
  const Form *form = input->constants->model->form;
  Histogram h = {field, stiffness, input->constants->base->diameter,
                 .least_on_facets = least_facet_mass(form, plan, field)};
  MassLevels levels = {0};
  if (!may_be_faint(form, plan, &h)) return levels;
  fill_histogram(pool, input, &h);
  for (int d = first_faint_decade(&h, &levels); d < DECADES;)
    d = gather_level(&h, d, APPEND(pool, levels.levels, levels.level_count));
  // The residual of MINRES and GMRES stalls on the faint potentials. CG ends at a turning point.
  if (!plan->is_positive) levels.least_reduction = fmin(levels.gap / MASS_FLOOR, MASS_FLOOR);
  if (levels.level_count)
    choices_add(
        &plan->choices,
        string_format(pool, "faint masses of %s", form->unknowns[form->fields[field].unknown].name),
        string_format(pool, "%d level%s", levels.level_count, levels.level_count > 1 ? "s" : ""),
        "the least mass is %.2g of the stiffness, which is under %g, so the potentials that masses "
        "up to %.2g hold are solved for apart",
        levels.levels[levels.level_count - 1].floor / MASS_FLOOR / stiffness, FAINT_MASS,
        levels.levels[0].greatest / stiffness);
  return levels;
}

// The floor stays under the terms that hold the null space of the derivative, so as not to hide
// them.
static double choose_floor(const Constants *constants, const SolverPlan *plan, int field,
                           Range alpha, double least_beta) {
  const double diameter = constants->base->diameter, unit = alpha.least_nonzero / pow(diameter, 2);
  const double on_facets = plan->facets->ranges.mean[value_slot(field)].greatest / diameter;
  const double least = fmin(least_beta, on_facets > plan->mass[field].faint ? on_facets : INFINITY);
  return isfinite(unit) ? fmax(MASS_FLOOR * fmin(unit, least), LEAST_FLOOR * unit) : 0;
}

// On one piece, a Dirichlet value, a boundary term or a mass anywhere makes a scalar block
// definite.
static bool is_definite_scalar(const PlanInput *input, const SolverPlan *plan, int field,
                               Range beta) {
  const Model *model = input->constants->model;
  const bool has_boundary_term = !model->form->preconditioner &&
                                 (model->form->field_count == 1 || blocks_are_weighted(model)) &&
                                 range_size(plan->facets->ranges.mean[value_slot(field)]) > 0;
  return field_form_degree(model, field) == 0 && lives_in_one_piece(input->constants, field) &&
         (input->is_held[field] || has_boundary_term || range_size(beta) > 0);
}

// 0 for a field whose masses are never faint. Kernels of ABI 1 and 2 cannot weigh a mass.
static double stiffness_of(const Constants *constants, const SolverPlan *plan, int field) {
  const Range alphas = plan->cells->ranges.mean[derivative_slot(field)];
  const double alpha = fmin(range_size(alphas), MASS_FLOOR / FAINT_MASS * alphas.least_magnitude);
  return has_potentials(constants->model, field) && !has_released_derivation(constants->model) &&
                 isfinite(alpha)
             ? alpha / pow(constants->base->diameter, 2)
             : 0;
}

static void plan_field(Pool *pool, const PlanInput *input, SolverPlan *plan, int field) {
  Constants *constants = input->constants;
  const Sizes sizes = block_sizes(pool, constants, input->team, plan, field);
  const double stiffness = stiffness_of(constants, plan, field);
  MassLevels *levels = &plan->mass[field];
  *levels = constants->model->form->fields[field].is_imaginary
                ? levels[-1]
                : find_faint_levels(pool, input, plan, field, stiffness);
  const double too_weak = fmax(levels->faint, LEAST_FLOOR * stiffness);
  levels->floor = 0;
  if (!is_definite_scalar(input, plan, field, sizes.beta) && sizes.beta.least_magnitude <= too_weak)
    levels->floor =
        choose_floor(constants, plan, field, sizes.alpha,
                     least_beta_above(pool, constants, input->team, field, sizes.beta, too_weak));
  constants_set_weight(constants, weight_number(WEIGHT_FLOOR, field, 0), levels->floor);
}

void plan_mass_levels(Pool *pool, const PlanInput *input, SolverPlan *plan) {
  constants_set_weight(input->constants, weight_number(WEIGHT_GAUGE, 0, 0), 1);
  for (int f = 0; f < input->constants->model->form->field_count; f++)
    plan_field(pool, input, plan, f);
}

void weigh_gauge_as_level(Constants *constants, FaintLevel level) {
  constants_set_weight(constants, weight_number(WEIGHT_NEGLIGIBLE, 0, 0), level.floor);
  constants_set_weight(constants, weight_number(WEIGHT_FAINT, 0, 0), SIZE_MARGIN * level.greatest);
  constants_set_weight(constants, weight_number(WEIGHT_GAUGE, 0, 0), level.floor);
}
