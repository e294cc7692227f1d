#include "runtime/preconditioners/cycle/multigrid.h"

#include "runtime/parallel/events.h"
#include "runtime/preconditioners/cycle/relaxation.h"
#include "runtime/preconditioners/cycle/spectrum.h"
#include "runtime/spaces/transfer.h"

// The named relaxations follow the paper. `auto` estimates more roughly and damps less, which saves
// about a tenth of the time; the cycle is positive so long as damping * greatest eigenvalue < 2.
enum { LANCZOS_STEPS = 10, AUTO_LANCZOS_STEPS = 6 };
#define AUTO_DAMPING 1.5

typedef struct {
  Condenser *condenser;
  bool is_condensed;
  Mat matrix, relaxation; // NULL when the interface is empty
  double damping;
  const double *damping_scale;
  Mat embedding, coarse_solver; // NULL when the coarse space is empty
  Vec b, x, residual, correction, coarse_r, coarse_x;
  double *reduced;
} Multigrid;

static void solve_coarse(const Multigrid *m, Vec r, Vec x) {
  event_begin(EVENT_COARSE);
  PETSC(MatMult(m->coarse_solver, r, x));
  event_end(EVENT_COARSE, 0, 0);
}

static void update_residual(const Multigrid *m) {
  PETSC(MatMult(m->matrix, m->x, m->residual));
  PETSC(VecAYPX(m->residual, -1, m->b));
}

static void cycle(const Multigrid *m) {
  const double damping = m->damping * *m->damping_scale;
  PETSC(MatMult(m->relaxation, m->b, m->x));
  PETSC(VecScale(m->x, damping));
  if (m->coarse_solver) {
    update_residual(m);
    transfer_restrict(m->embedding, m->residual, m->coarse_r);
    solve_coarse(m, m->coarse_r, m->coarse_x);
    transfer_prolong_add(m->embedding, m->coarse_x, m->x);
  }
  update_residual(m);
  PETSC(MatMult(m->relaxation, m->residual, m->correction));
  PETSC(VecAXPY(m->x, damping, m->correction));
}

static void apply_multigrid(void *context, const double *r, double *x) {
  const Multigrid *m = context;
  if (m->relaxation) {
    if (m->is_condensed) condenser_eliminate(m->condenser, r, m->reduced);
    array_view_open(m->b, m->is_condensed ? m->reduced : r);
    array_view_open(m->x, x);
    cycle(m);
    array_view_close(m->b);
    array_view_close(m->x);
  }
  if (m->is_condensed) condenser_extend(m->condenser, 1, r, x);
}

static Mat set_up_coarse(Pool *pool, const MultigridProblem *problem, SolverView *view) {
  const Mesh *mesh = problem->space->mesh;
  const CoarseMethod method = resolve_coarse_method(
      problem->spec.coarse, mesh->base, mesh->refinements, problem->space->element.degree);
  event_begin(EVENT_COARSE_SETUP);
  Mat solver = coarse_solver_create(pool, problem->coarse, method, view);
  event_end(EVENT_COARSE_SETUP, 0, 0);
  return solver;
}

static void set_up_cycle(Pool *pool, Multigrid *m, const MultigridProblem *problem,
                         SolverView *view) {
  const Space *space = problem->space, *coarse = problem->coarse.space;
  const Team *team = space->mesh->team;
  const Span span = m->is_condensed ? SPAN_INTERFACE : SPAN_WHOLE;
  const int size = space_size(space, span);
  m->matrix = m->is_condensed ? shell_matrix(pool, team, size, condenser_schur, m->condenser)
                              : problem->matrix;
  m->relaxation =
      relaxation_create(pool, space, m->condenser, problem->diagonals, problem->spec, view);
  const bool is_auto = problem->spec.relaxation == RELAX_AUTO;
  const Spectrum spectrum = estimate_spectrum(pool, space, span, m->matrix, m->relaxation,
                                              is_auto ? AUTO_LANCZOS_STEPS : LANCZOS_STEPS);
  m->damping =
      is_auto ? AUTO_DAMPING / spectrum.greatest : 4 / (spectrum.least + 3 * spectrum.greatest);
  solver_view_add(view, NULL,
                  string_format(pool, "damping %.4g, from eigenvalue estimates %.4g and %.4g",
                                m->damping, spectrum.least, spectrum.greatest));
  m->damping_scale = problem->damping_scale;
  m->reduced = NEW_ARRAY(pool, double, space->owned_interface);
  m->b = array_view_create(pool, team, size);
  m->x = array_view_create(pool, team, size);
  m->residual = vector_create(pool, team, size);
  m->correction = vector_create(pool, team, size);
  if (space_global_size(coarse, SPAN_WHOLE) == 0) return;
  m->coarse_solver = set_up_coarse(pool, problem, view);
  m->embedding = degree_embedding(pool, coarse, space, span);
  m->coarse_r = vector_create(pool, team, space_size(coarse, SPAN_WHOLE));
  m->coarse_x = vector_create(pool, team, space_size(coarse, SPAN_WHOLE));
}

Mat multigrid_create(Pool *pool, const MultigridProblem *problem, SolverView *view) {
  const Space *space = problem->space;
  const Team *team = space->mesh->team;
  const bool has_interface = space_global_size(space, SPAN_INTERFACE) > 0;
  if (has_interface && space->element.degree == 1) return set_up_coarse(pool, problem, view);

  Multigrid *m = NEW(pool, Multigrid);
  m->is_condensed = !has_interface || relaxation_is_condensed(problem->spec.relaxation);
  m->condenser = condenser_create(pool, space, problem->diagonals);
  if (has_interface)
    solver_view_add(
        view, NULL,
        string_format(pool, "V(1,1) cycle with the relaxation %s, on the %s",
                      relaxation_names[problem->spec.relaxation],
                      m->is_condensed ? "auxiliary Schur complement" : "true operator"));
  view->depth += has_interface;
  const double interior_blocks = team_sum(team, (double)condenser_factor_nonzeros(m->condenser));
  view->factor_nonzeros += interior_blocks;
  solver_view_add(
      view, NULL,
      string_format(pool, "cell interiors: Cholesky of blocks up to %d x %d, %.0f nonzeros",
                    space->element.components, space->element.components, interior_blocks));
  if (has_interface) set_up_cycle(pool, m, problem, view);
  view->depth -= has_interface;
  return shell_matrix(pool, team, space_size(space, SPAN_WHOLE), apply_multigrid, m);
}
