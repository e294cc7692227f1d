#include "runtime/eigen/resolvent.h"

#include "runtime/eigen/bordered_pole.h"
#include "runtime/eigen/eigen.h"

#include <float.h>

// What a solve leaves of the multigrid's residual and of the gradients, at the most and at the
// least.
#define LOOSEST_SOLVE 1e-3
#define TIGHTEST_SOLVE 1e-8

struct Resolvent {
  Pool *pool, *pole_pool;
  const Pencil *pencil;
  const ModeFilter *filter;
  const Layout *layout;
  double tolerance;
  Layout fields; // the layout without its globals
  UnknownScales scales;
  double frequency; // divides the second half of a column; 0 without damping
  double pole;
  Mat shifted;          // the pencil at the pole
  const Factor *factor; // under the direct strategy
  Balance *balance;     // under the multigrid strategy, as is the next
  KSP iteration;
  const BorderedPole *bordered; // with unknowns in R, it solves under either strategy
  bool is_singular, has_failed;
  int seed;
  Vec load, x, image, rate; // the last is the second half of a load
};

// ---- Columns

Dense resolvent_columns(Pool *pool, const Resolvent *r, int count) {
  const Dense half = pencil_columns(pool, r->pencil, 0);
  return dense_create(pool, r->frequency > 0 ? 2 * half.rows : half.rows, count, half.width);
}

static Dense half_of(const Resolvent *r, Dense block, int half) {
  const int rows = r->frequency > 0 ? block.rows / 2 : block.rows;
  return dense_part(block, half * rows, 0, rows, block.columns);
}

void resolvent_set_frequency(Resolvent *r, double frequency, Dense a, Dense b) {
  if (r->frequency == 0) return;
  columns_scale(r->frequency / frequency, half_of(r, a, 1));
  columns_scale(r->frequency / frequency, half_of(r, b, 1));
  r->frequency = frequency;
}

static void read_half(const Resolvent *r, Dense block, int column, int half, Vec x) {
  column_get(r->layout, half_of(r, block, half), column, x);
  unknowns_scale(r->layout, &r->scales, -1, x);
  if (half) PETSC(VecScale(x, r->frequency));
}

// Overwrites x.
static void write_half(const Resolvent *r, Dense block, int column, int half, Vec x) {
  unknowns_scale(r->layout, &r->scales, 1, x);
  if (half) PETSC(VecScale(x, 1 / r->frequency));
  column_put(r->layout, half_of(r, block, half), column, x);
}

void resolvent_read(const Resolvent *r, Dense block, int column, Vec u) {
  read_half(r, block, column, 0, u);
}

void resolvent_write(const Resolvent *r, Vec u, Dense block, int column) {
  PETSC(VecCopy(u, r->x));
  write_half(r, block, column, 0, r->x);
}

static void fill_random(Resolvent *r, Vec x) {
  fill_start_vector(r->layout, r->seed++, x);
  unknowns_scale(r->layout, &r->scales, -1, x);
}

void resolvent_fill_random(Resolvent *r, Dense block) {
  for (int j = 0; j < block.columns; j++)
    for (int half = 0; half <= (r->frequency > 0); half++) {
      fill_start_vector(r->layout, r->seed++, r->x);
      column_put(r->layout, half_of(r, block, half), j, r->x);
    }
}

// An unknown's scale is the root of the mean diagonal entry of its block in the preconditioner.
static void choose_scales(Resolvent *r) {
  const Form *form = r->pencil->form;
  double energies[MAX_FIELDS], squares[MAX_FIELDS], sums[MAX_UNKNOWNS][2] = {0};
  fields_fill_random(r->layout, r->seed++, r->x);
  PETSC(MatMult(r->pencil->blocks, r->x, r->image));
  fields_dot(r->layout, r->x, r->image, energies);
  fields_dot(r->layout, r->x, r->x, squares);
  for (int f = 0; f < form->field_count; f++) {
    sums[form->fields[f].unknown][0] += fabs(energies[f]);
    sums[form->fields[f].unknown][1] += squares[f];
  }
  for (int f = 0; f < form->field_count; f++) {
    const double *sum = sums[form->fields[f].unknown], scale = sqrt(sum[0] / sum[1]);
    r->scales.of_fields[f] = isnormal(scale) ? scale : 1;
  }
}

// ---- Solving

// Overwrites the load.
static void solve_shifted(Resolvent *r, Vec load, Vec x) {
  if (r->bordered) {
    r->has_failed |= !bordered_pole_solve(r->bordered, r->tolerance, load, x);
    return;
  }
  if (r->factor) {
    PETSC(MatMult(factor_inverse(r->factor), load, x));
    return;
  }
  KSPConvergedReason reason;
  PETSC(KSPSetTolerances(r->iteration, r->tolerance, 0, PETSC_MAX_REAL,
                         r->pencil->form->solver.max_iterations));
  balance_load(r->balance, 1, load);
  PETSC(KSPSolve(r->iteration, load, x));
  balance_solution(r->balance, 1, x);
  PETSC(KSPGetConvergedReason(r->iteration, &reason));
  r->has_failed |= reason < 0;
}

// The shifted factor of a singular pencil turns the rounding of a load into null functions. They
// put no load on the pencil, so each solve for the image of x loses most of them.
static void shed_null_functions(Resolvent *r) {
  for (int pass = 0; pass < 2; pass++) {
    PETSC(MatMult(r->shifted, r->x, r->load));
    solve_shifted(r, r->load, r->x);
  }
}

// load += factor matrix x
static void add_load(const Resolvent *r, double factor, Mat matrix, Vec x) {
  PETSC(MatMult(matrix, x, r->image));
  PETSC(VecAXPY(r->load, factor, r->image));
}

// With a = (u, w) and b = (u', w'), the solution (p, q) has q = g + pole p, where g = w + u', and
// (K + pole i C - pole^2 M) p = K u - i C u' + M (w' + pole g). This adds the terms after K u.
static void add_damped_load(const Resolvent *r, Dense a, Dense b, int column) {
  PETSC(VecSet(r->rate, 0));
  if (a.columns) read_half(r, a, column, 1, r->rate);
  PETSC(VecSet(r->x, 0));
  if (b.columns) {
    read_half(r, b, column, 0, r->x);
    add_load(r, -1, r->pencil->damping, r->x);
    PETSC(VecAXPY(r->rate, 1, r->x));
    read_half(r, b, column, 1, r->x);
  }
  PETSC(VecAXPY(r->x, r->pole, r->rate));
  add_load(r, 1, r->pencil->mass, r->x);
}

static void form_load(const Resolvent *r, Dense a, Dense b, int column) {
  PETSC(VecSet(r->load, 0));
  if (a.columns) {
    read_half(r, a, column, 0, r->x);
    add_load(r, 1, r->pencil->system.matrix, r->x);
  }
  if (r->frequency > 0) {
    add_damped_load(r, a, b, column);
  } else if (b.columns) {
    read_half(r, b, column, 0, r->x);
    add_load(r, 1, r->pencil->mass, r->x);
  }
}

void resolvent_solve(Resolvent *r, Dense a, Dense b, Dense result) {
  for (int j = 0; j < result.columns; j++) {
    team_heed_interrupt(r->pencil->team);
    if (r->has_failed) return;
    form_load(r, a, b, j);
    solve_shifted(r, r->load, r->x);
    r->has_failed |= !isfinite(vector_dot(r->x, r->x));
    if (r->has_failed) return;
    if (r->is_singular && a.columns && b.columns) shed_null_functions(r);
    mode_filter_clear(r->filter, r->x, r->tolerance);
    if (r->frequency > 0) {
      PETSC(VecAXPY(r->rate, r->pole, r->x));
      write_half(r, result, j, 1, r->rate);
    }
    write_half(r, result, j, 0, r->x);
  }
}

void resolvent_clear(Resolvent *r, Dense block) {
  if (!mode_filter_gradients(r->filter)) return;
  for (int j = 0; j < block.columns; j++) {
    read_half(r, block, j, 0, r->x);
    mode_filter_clear(r->filter, r->x, 0);
    write_half(r, block, j, 0, r->x);
  }
}

// Only for a plain pencil is the preconditioned residual close to the error.
void resolvent_expect_spread(Resolvent *r, double spread) {
  r->tolerance = fmax(TIGHTEST_SOLVE, r->pencil->plan->is_plain ? LOOSEST_SOLVE / spread : 0);
}

// ---- The pole

static void create_iteration(Resolvent *r) {
  LinearSystem system = r->pencil->system;
  system.matrix = r->shifted;
  r->balance = balance_create(r->pole_pool, system, true);
  KSP ksp = r->iteration =
      krylov_create(r->pole_pool, r->pencil->team, KSPGMRES, r->balance->matrix, "inner_");
  precondition_with(krylov_preconditioner(ksp), r->balance->preconditioner.inverse, "riesz");
  // A preconditioner of the user's may hide a part of the residual.
  if (r->pencil->form->preconditioner) PETSC(KSPSetPCSide(ksp, PC_RIGHT));
  PETSC(KSPGMRESSetRestart(ksp, GMRES_RESTART));
  PETSC(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PETSC(KSPSetFromOptions(ksp));
}

static void create_bordered(Resolvent *r) {
  LinearSystem system = r->pencil->system;
  system.matrix = r->shifted;
  r->bordered = bordered_pole_create(r->pole_pool, system, r->factor, &r->scales);
}

static void place(Resolvent *r, double pole, bool counts_inertia) {
  const Pencil *p = r->pencil;
  const FormSum sum = pencil_shifted(p, pole);
  pool_destroy(r->pole_pool);
  r->pole_pool = pool_create(r->pool);
  r->pole = pole;
  r->shifted = form_sum_matrix(r->pole_pool, p->system.discretisation, sum, r->layout);
  if (p->system.preconditioner) {
    if (r->layout->global_count) create_bordered(r);
    else create_iteration(r);
    return;
  }
  r->factor = factor_create(r->pole_pool, p->system.discretisation, &r->fields,
                            (FactorRequest){.sum = sum,
                                            .shift = r->is_singular ? FACTOR_SHIFT : 0,
                                            .counts_inertia = counts_inertia});
  if (r->factor && r->layout->global_count) create_bordered(r);
  if (r->factor) return;
  if (r->is_singular)
    fail_input("%s: the form less %.6g times the mass has no factor", p->form->bilinear->place,
               pole);
  r->is_singular = true;
  place(r, pole, false);
}

// Returns the length of x, and that of M x over it.
static double measure_with_mass(const Resolvent *r, Vec x, double *mass) {
  double length;
  PETSC(MatMult(r->pencil->mass, x, r->image));
  PETSC(VecNorm(r->image, NORM_2, mass));
  PETSC(VecCopy(x, r->image));
  unknowns_scale(r->layout, &r->scales, 1, r->image);
  PETSC(VecNorm(r->image, NORM_2, &length));
  *mass /= length;
  return length;
}

// A solve for the image of a random vector gives that vector back, but for its null functions. A
// factor that is merely inaccurate errs by the modes near its pole instead, which have a mass.
static bool has_common_null_space(Resolvent *r) {
  const double telling = cbrt(DBL_EPSILON);
  double own_mass, lost_mass;
  fill_random(r, r->rate);
  const double length = measure_with_mass(r, r->rate, &own_mass);
  PETSC(MatMult(r->shifted, r->rate, r->load));
  solve_shifted(r, r->load, r->x);
  PETSC(VecAXPY(r->x, -1, r->rate));
  const double lost = measure_with_mass(r, r->x, &lost_mass);
  return !(lost <= telling * length) && !(lost_mass > telling * own_mass);
}

// The plan estimates where the spectrum begins, and the inertia shows whether it was right.
static void descend_below_spectrum(Resolvent *r, Choices *choices) {
  for (int descent = 0; factor_negative_count(r->factor) > 0; descent++) {
    if (descent == MOST_SHIFT_RISES)
      fail_input("%s: the form has no least eigenvalue; give eigenproblem.target",
                 r->pencil->form->bilinear->place);
    place(r, r->pole - 3 * (fabs(r->pole) + r->pencil->plan->scale), true);
    choices_add(choices, "pole", string_format(r->pool, "%.6g", r->pole),
                "the factors at %d higher poles had negative pivots", descent + 1);
  }
}

Resolvent *resolvent_create(Pool *pool, const Pencil *p, const ModeFilter *filter,
                            Choices *choices) {
  const EigenPlan *plan = p->plan;
  Resolvent *r = NEW(pool, Resolvent);
  *r = (Resolvent){.pool = pool,
                   .pencil = p,
                   .filter = filter,
                   .layout = p->system.layout,
                   .fields = layout_without_globals(p->system.layout),
                   .frequency = p->damping ? sqrt(plan->pole) : 0,
                   .seed = 400,
                   .load = vector_like(pool, p->x),
                   .x = vector_like(pool, p->x),
                   .image = vector_like(pool, p->x),
                   .rate = vector_like(pool, p->x)};
  choose_scales(r);
  resolvent_expect_spread(r, 1);
  const bool checks_pole = plan->wants_lowest && plan->is_elliptic && !plan->has_positive_stiffness;
  place(r, p->damping ? r->frequency : plan->pole, checks_pole);
  if (!r->factor) return r;
  if (!r->is_singular && !plan->is_plain && has_common_null_space(r)) {
    r->is_singular = true;
    place(r, r->pole, false);
  }
  if (r->is_singular)
    choices_add(choices, "factor", "shifted",
                "the bilinear form and the mass both vanish on some function, which is no mode");
  descend_below_spectrum(r, choices);
  return r;
}

double resolvent_pole(const Resolvent *r) { return r->pole; }
void resolvent_move(Resolvent *r, double pole) { place(r, pole, false); }
bool resolvent_has_failed(const Resolvent *r) { return r->has_failed; }
bool resolvent_is_singular(const Resolvent *r) { return r->is_singular; }

double resolvent_factor_nonzeros(const Resolvent *r) {
  return r->factor ? factor_nonzeros(r->factor) : 0;
}
