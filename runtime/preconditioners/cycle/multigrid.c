#include "runtime/preconditioners/cycle/multigrid.h"

#include "runtime/parallel/events.h"
#include "runtime/preconditioners/coarse/needles.h"
#include "runtime/preconditioners/condensation/cell_factors.h"
#include "runtime/preconditioners/cycle/level.h"
#include "runtime/preconditioners/cycle/mass_floor.h"
#include "runtime/preconditioners/patches/pruning.h"
#include "runtime/preconditioners/patches/ties.h"

#include <math.h>
#include <string.h>

// The named relaxations follow the paper. `auto` estimates more roughly and damps less, which saves
// about a tenth of the time.
enum { LANCZOS_STEPS = 10, AUTO_LANCZOS_STEPS = 6 };
#define AUTO_DAMPING 1.5

// On sheared cells the auxiliary operator's error sets the iterations, and a second relaxation
// saves few. On rectangular ones, or where the mass dominates, it halves them. So it does on
// stretched cells, unless they are as sheared as split tetrahedra are.
#define LEAST_SHEAR_FOR_ADDITIVE 0.1
#define MOST_ASPECT_FOR_ADDITIVE 2.2
#define STRONG_SHEAR 0.5

static const char sum_name[] = "additive cycle";

// A PETSc matrix that acts on level arrays.
typedef struct {
  Mat matrix;
  Vec in, out, product;
} ArrayMatrix;

typedef struct {
  Condenser *condenser;
  Level level; // with no relaxer when the interface is empty
  bool is_additive;
  double damping;
  const double *damping_scale;
  double *b, *x;
  Corrections uncondensed; // added to the whole result of a condensed cycle
} Multigrid;

static ArrayMatrix *array_matrix(Pool *pool, const Space *space, Mat matrix) {
  const Team *team = space->mesh->team;
  const int size = space_size(space, SPAN_WHOLE);
  ArrayMatrix *a = NEW(pool, ArrayMatrix);
  *a = (ArrayMatrix){matrix, array_view_create(pool, team, size),
                     array_view_create(pool, team, size), vector_create(pool, team, size)};
  return a;
}

// y += scale A x
static void add_product(const ArrayMatrix *a, double scale, const double *x, double *y) {
  array_view_open(a->in, x);
  array_view_open(a->out, y);
  PETSC(MatMult(a->matrix, a->in, a->product));
  PETSC(VecAXPY(a->out, scale, a->product));
  array_view_close(a->in);
  array_view_close(a->out);
}

static void subtract_operator(void *matrix, double *x, double *r) { add_product(matrix, -1, x, r); }

static void cycle(const Multigrid *m) {
  if (m->is_additive) additive_cycle(&m->level, m->b, m->x);
  else multiplicative_cycle(&m->level, m->damping * *m->damping_scale, m->b, m->x);
}

static void apply_condensed(void *context, const double *r, double *x) {
  const Multigrid *m = context;
  if (m->level.relaxer) {
    condenser_eliminate(m->condenser, r, m->b);
    cycle(m);
  }
  condenser_extend(m->condenser, 1, r, m->x, x);
  corrections_add(&m->uncondensed, r, x);
}

static void apply_whole(void *context, const double *r, double *x) {
  const Multigrid *m = context;
  const size_t bytes = (size_t)space_size(m->level.space, SPAN_WHOLE) * sizeof(double);
  if (bytes) memcpy(m->b, r, bytes);
  cycle(m);
  if (bytes) memcpy(x, m->x, bytes);
}

static Mat set_up_coarse(Pool *pool, const MultigridProblem *problem, SolverView *view) {
  event_begin(EVENT_COARSE_SETUP);
  Mat solver = coarse_solver_create(pool, problem->coarse, problem->spec.coarse, view);
  event_end(EVENT_COARSE_SETUP, 0, 0);
  return solver;
}

// One factor holds degree 1 and the needles' modes where it can, as a sum of two solves takes more
// iterations. But the scattered needles of a sheared mesh are not worth a larger coarse factor.
static bool has_joint_factor(const MultigridProblem *problem, const bool *needles,
                             bool is_additive) {
  const Mesh *mesh = problem->space->mesh;
  return needles && problem->spec.coarse == COARSE_CHOLESKY &&
         needles_fit_coarse_factor(mesh->base, mesh->refinements, problem->space->element.degree) &&
         (!is_additive || marked_share(mesh, needles) > 0.5);
}

static Corrections set_up_corrections(Pool *pool, const MultigridProblem *problem, Span span,
                                      const bool *needles, bool is_additive, SolverView *view) {
  const Space *space = problem->space, *coarse = problem->coarse.space;
  const bool is_joint = has_joint_factor(problem, needles, is_additive);
  Corrections corrections = {0};
  if (needles)
    add_needle_corrections(pool, &corrections,
                           (NeedleProblem){space, span, problem->kernel, problem->coarse,
                                           (NeedleModes){needles, is_joint}},
                           view);
  if (is_joint || space_global_size(coarse, SPAN_WHOLE) == 0) return corrections;
  corrections.items[corrections.count++] =
      correction_create(pool, coarse, degree_prolongation(pool, coarse, space, span),
                        set_up_coarse(pool, problem, view), NULL);
  return corrections;
}

static void set_up_residual(Pool *pool, Multigrid *m, const MultigridProblem *problem) {
  Level *level = &m->level;
  const bool is_condensed = level->span == SPAN_INTERFACE;
  level->subtract = is_condensed ? condenser_subtract : subtract_operator;
  level->context =
      is_condensed ? (void *)m->condenser : array_matrix(pool, level->space, problem->matrix);
  level->residual = level_array(pool, level->space, level->span);
}

static double choose_damping(Pool *pool, const Level *level, const RelaxationPlan *plan,
                             SolverView *view) {
  const double expected = expected_eigenvalue(plan);
  if (expected > 0) {
    solver_view_add(view, NULL, string_format(pool, "damping %.4g", AUTO_DAMPING / expected));
    solver_view_choose(
        view, "damping", string_format(pool, "%.3g", AUTO_DAMPING / expected),
        string_format(pool, "weighted stars on well-shaped cells have eigenvalues up to about %g",
                      expected));
    return AUTO_DAMPING / expected;
  }
  const bool is_auto = plan->spec.relaxation == RELAX_AUTO;
  const Spectrum spectrum =
      level_spectrum(pool, level, is_auto ? AUTO_LANCZOS_STEPS : LANCZOS_STEPS);
  const double damping =
      is_auto ? AUTO_DAMPING / spectrum.greatest : 4 / (spectrum.least + 3 * spectrum.greatest);
  solver_view_add(view, NULL,
                  string_format(pool, "damping %.4g, from eigenvalue estimates %.4g and %.4g",
                                damping, spectrum.least, spectrum.greatest));
  solver_view_choose(view, "damping", string_format(pool, "%.3g", damping),
                     string_format(pool,
                                   "Lanczos steps put the relaxation's eigenvalues at %.3g to %.3g",
                                   spectrum.least, spectrum.greatest));
  return damping;
}

static void set_up_condenser(Pool *pool, Multigrid *m, const MultigridProblem *problem,
                             bool has_interface, SolverView *view) {
  const Space *space = problem->space;
  // With no interface the cycle is exact on Cartesian cells, and rounding would cost an iteration.
  const CondenserUse use = {.applies_schur =
                                has_interface && m->level.span == SPAN_INTERFACE && !m->is_additive,
                            .may_round = has_interface};
  m->condenser = condenser_create(pool, space, problem->diagonals, use);
  const double nonzeros =
      team_sum(space->mesh->team, (double)condenser_factor_nonzeros(m->condenser));
  view->factor_nonzeros += nonzeros;
  const bool is_double = team_any(space->mesh->team, !condenser_is_single(m->condenser));
  solver_view_choose(
      view, "precision of the cells' factors", is_double ? "double" : "single",
      !has_interface
          ? "there is no interface, so these factors are the whole cycle"
          : string_format(pool,
                          "single precision needs the weights of a cell within a factor of %g of "
                          "one another, "
                          "and within %g by direction, and %s",
                          MOST_SINGLE_RATIO, MOST_SINGLE_ANISOTROPY,
                          is_double ? "some are further apart or of extreme size" : "all are"));
  solver_view_add(view, NULL,
                  string_format(pool,
                                "cell interiors: Cholesky of blocks up to %d x %d, %.0f nonzeros",
                                space->element.components, space->element.components, nonzeros));
}

// The product of two axes of a cell, from the linear terms of its map.
static double axes_product(MapKind kind, const double *map, int a, int b) {
  double sum = 0;
  for (int c = 0; c < kind.dim; c++, map += map_nodes(kind))
    sum += map[integer_power(kind.degree + 1, a)] * map[integer_power(kind.degree + 1, b)];
  return sum;
}

// The root mean square, over the cells, of the cosines between their axes.
static double typical_shear(const Mesh *mesh) {
  const MapKind kind = mesh->base->map;
  double squares = 0;
  for (int cell = 0; cell < mesh->owned_cells; cell++)
    for (int a = 0; a < mesh->dim; a++)
      for (int b = 0; b < a; b++) {
        const double *map = cell_map(mesh, cell), product = axes_product(kind, map, a, b);
        squares +=
            product / axes_product(kind, map, a, a) * product / axes_product(kind, map, b, b);
      }
  return sqrt(team_sum(mesh->team, squares) / team_sum(mesh->team, mesh->owned_cells));
}

typedef struct {
  bool is_additive;
  const char *reason;
} CycleChoice;

static CycleChoice choose_cycle(Pool *pool, const MultigridProblem *problem,
                                const RelaxationPlan *plan, bool has_needles) {
  const Space *space = plan->space;
  if (space->mesh->dim < 3) return (CycleChoice){false, "in 2D a second relaxation costs little"};
  if (!plan->is_weighted)
    return (CycleChoice){false, "only weighted stars can do without a second relaxation"};
  const double shear = typical_shear(space->mesh);
  const char *sheared =
      string_format(pool, "the cosines between the cells' axes are about %.2g, against %g", shear,
                    LEAST_SHEAR_FOR_ADDITIVE);
  if (shear <= LEAST_SHEAR_FOR_ADDITIVE) return (CycleChoice){false, sheared};
  if (has_needles)
    return (CycleChoice){true, string_format(pool, "%s, and some cells are needles", sheared)};
  if (problem->is_in_chebyshev_steps)
    return (CycleChoice){false, "a fixed number of Chebyshev steps needs the stronger cycle"};
  const double aspect = measure_aspects(space, plan->diagonals).typical,
               share = share_dominated_by_mass(pool, space, plan->diagonals);
  return (CycleChoice){
      (aspect < MOST_ASPECT_FOR_ADDITIVE || shear > STRONG_SHEAR) && share < 0.5,
      string_format(pool,
                    "%s; their aspect is about %.2g, against %g unless the cosines "
                    "pass %g; and the mass dominates in %.0f%% of them, against half",
                    sheared, aspect, MOST_ASPECT_FOR_ADDITIVE, STRONG_SHEAR, 100 * share)};
}

static void set_up_cycle(Pool *pool, Multigrid *m, const MultigridProblem *problem,
                         SolverView *view) {
  const Relaxation relaxation = problem->spec.relaxation;
  Level *level = &m->level;
  Pool *scratch = pool_create(pool);
  const RelaxationPlan plan =
      plan_relaxation(scratch, level->space, problem->diagonals, problem->spec);
  const bool *needles = mark_needles(scratch, level->space, problem->diagonals);
  const CycleChoice choice = choose_cycle(scratch, problem, &plan, needles != NULL);
  m->is_additive = choice.is_additive;
  solver_view_choose(view, "cycle", m->is_additive ? "additive" : "V(1,1)", choice.reason);
  solver_view_add(view, NULL,
                  string_format(pool, "%s cycle with the relaxation %s, on the %s",
                                m->is_additive ? "additive" : "V(1,1)",
                                relaxation_names[relaxation],
                                level->span == SPAN_INTERFACE ? "auxiliary Schur complement"
                                                              : "true operator"));
  view->depth++;
  set_up_condenser(pool, m, problem, true, view);
  level->relaxer = relaxer_create(pool, &plan, m->condenser, view);
  if (!m->is_additive) {
    set_up_residual(pool, m, problem);
    m->damping = choose_damping(pool, level, &plan, view);
    m->damping_scale = problem->damping_scale;
  }
  // The auxiliary operator's extension into a sheared needle has far more energy than the function.
  if (needles && m->is_additive)
    m->uncondensed = set_up_corrections(pool, problem, SPAN_WHOLE, needles, true, view);
  else level->below = set_up_corrections(pool, problem, level->span, needles, m->is_additive, view);
  pool_destroy(scratch);
  view->depth--;
}

Mat multigrid_create(Pool *pool, const MultigridProblem *given, SolverView *view) {
  const Space *space = given->space;
  const bool has_interface = space_global_size(space, SPAN_INTERFACE) > 0;
  if (has_interface && space->element.degree == 1) return set_up_coarse(pool, given, view);

  Pool *scratch = pool_create(pool);
  MultigridProblem floored = *given, *problem = &floored;
  floored.diagonals = floor_cell_masses(scratch, space, given->diagonals);

  const bool is_condensed = !has_interface || relaxation_is_condensed(problem->spec.relaxation);
  Multigrid *m = NEW(pool, Multigrid);
  m->level = (Level){.space = space, .span = is_condensed ? SPAN_INTERFACE : SPAN_WHOLE};
  m->b = level_array(pool, space, m->level.span);
  m->x = level_array(pool, space, m->level.span);
  if (has_interface) set_up_cycle(pool, m, problem, view);
  else set_up_condenser(pool, m, problem, false, view);
  pool_destroy(scratch);
  Mat inverse = shell_matrix(pool, space->mesh->team, space_size(space, SPAN_WHOLE),
                             is_condensed ? apply_condensed : apply_whole, m);
  if (m->is_additive && !shift_hides_mass(pool, given->coarse))
    PETSC(PetscObjectSetName((PetscObject)inverse, sum_name));
  return inverse;
}

bool is_sum_of_parts(Mat cycle) {
  const char *name;
  PETSC(PetscObjectGetName((PetscObject)cycle, &name));
  return string_equal(name, sum_name);
}
