#include "runtime/eigen/candidates.h"

#include "runtime/eigen/eigen.h"
#include "runtime/eigen/mode_residual.h"

// The operator takes a function's derivative before it weighs it, so a null function's energy is
// the square of rounding. A function is null if its energy is below this share of its gross energy.
#define NULL_ENERGY 1e-22

// A pair whose length changes by less than this in inverse iteration is taken for a mode.
#define LEAST_MIXING 0.01

// What a pair's solve leaves for its judgement, by column.
typedef struct {
  double *growths; // as find_growth() returns them
  Dense residuals;
} Notes;

static bool is_iterative(const Search *s) { return s->pencil->system.preconditioner != NULL; }

// Leaves u, M u and the residual in the search's vectors.
static Candidate classify(const Search *s, Dense vectors, int column) {
  const Pencil *p = s->pencil;
  column_get(p->system.layout, vectors, column, s->u);
  PETSC(MatMult(p->mass, s->u, s->weighted));
  PETSC(MatMult(p->system.matrix, s->u, s->residual));
  double complex value =
      complex_dot(&p->vectors, s->u, s->residual) / complex_dot(&p->vectors, s->u, s->weighted);
  if (is_definite(p->plan)) value = creal(value);
  Vec weighted = s->weighted;
  complex_add(&p->vectors, 1, &(double complex){-value}, &weighted, s->residual);
  Candidate c = {.column = column,
                 .value = value,
                 .pole = poles_choose(s->poles, value),
                 .gross_energy = pencil_gross_energy(p, s->u)};
  if (cabs(value) <= NULL_ENERGY * c.gross_energy) c.kind = PAIR_NULL;
  return c;
}

// `extent` is the largest value of all the pairs. If it is far less than the distance to the pole,
// any mixture of such small modes has a small error. A null function that has yet to converge has a
// value as large as that value's error.
static void judge(const Search *s, Candidate *c, double value_error, double extent) {
  const double rtol = s->pencil->form->solver.rtol;
  c->residual = c->error * fmax(1, cabs(c->value - c->pole) / extent);
  c->is_settled = c->residual <= rtol && ERROR_SAFETY * ERROR_SAFETY * value_error <=
                                             rtol * cabs(c->value) + NULL_ENERGY * c->gross_energy;
}

// A rough solve says little about the error, so the positive preconditioner measures it.
static void measure_by_preconditioner(const Search *s, Candidate *c, double extent) {
  const Pencil *p = s->pencil;
  const double size = cabs(c->value) + fabs(c->pole);
  const TrialMode mode = {s->u, s->weighted, s->residual,
                          cabs(complex_dot(&p->vectors, s->u, s->weighted)), size};
  c->error = mode_residual(p->system, mode, s->correction);
  c->doubt = ERROR_SAFETY * c->error * size;
  judge(s, c, c->error * c->error * size, extent);
}

// The length of u - t, which is the value's distance from the pole over that of the modes in u. It
// overwrites the correction t.
static double find_growth(const Search *s) {
  PETSC(VecAXPY(s->correction, -1, s->u));
  return pencil_norm(s->pencil, s->correction);
}

// Whether inverse iteration at the main pole shows that the modes in u are farther from it than all
// the pairs. `growth` is that at the pair's own pole.
static bool is_mixture(const Search *s, const Candidate *c, double growth, RitzPairs pairs) {
  const double pole = poles_main(s->poles);
  if (!s->pencil->form->has_eigen_target || fabs(growth - 1) < LEAST_MIXING) return false;
  if (c->pole != pole) {
    poles_solve(s->poles, pole, s->residual, s->correction);
    mode_filter_clear(s->filter, s->correction, 1);
    growth = find_growth(s);
  }
  double farthest = 0;
  for (int i = 0; i < pairs.coefficients.columns; i++)
    farthest = fmax(farthest, cabs(pairs.values[i] - pole));
  return growth < 1 - LEAST_MIXING && cabs(c->value - pole) > growth * farthest;
}

// Only the correction's part outside the space counts, since a pole on an eigenvalue magnifies the
// rounding along that mode.
static void measure_by_correction(const Search *s, Candidate *c, Notes notes, double extent) {
  const Pencil *p = s->pencil;
  column_get(p->system.layout, notes.residuals, c->column, s->residual);
  c->error = pencil_norm(p, s->correction) / fmin(1, notes.growths[c->column]);
  c->doubt = ERROR_SAFETY * c->error * cabs(c->value - c->pole);
  judge(s, c, cabs(complex_dot(&p->vectors, s->residual, s->correction)), extent);
}

Candidates examine_pairs(Pool *pool, const Search *s, RitzPairs pairs) {
  const Pencil *p = s->pencil;
  const Layout *layout = p->system.layout;
  const int count = pairs.coefficients.columns;
  const Candidates all = {NEW_ARRAY(pool, Candidate, count), count,
                          ritz_vectors(pool, s->space, pairs.coefficients),
                          pencil_columns(pool, p, count)};
  Pool *scratch = pool_create(pool);
  const Notes notes = {.growths = NEW_ARRAY(scratch, double, count),
                       .residuals = pencil_columns(scratch, p, is_iterative(s) ? 0 : count)};
  double extent = 0;
  for (int i = 0; i < count; i++) extent = fmax(extent, cabs(pairs.values[i]));
  for (int i = 0; i < count; i++) {
    Candidate *c = &all.items[i];
    *c = classify(s, all.vectors, i);
    if (c->kind != PAIR_MODE) continue;
    if (is_iterative(s)) measure_by_preconditioner(s, c, extent);
    else column_put(layout, notes.residuals, i, s->residual);
    if (c->is_settled) continue;
    poles_solve(s->poles, c->pole, s->residual, s->correction);
    mode_filter_clear(s->filter, s->correction, 1);
    column_put(layout, all.corrections, i, s->correction);
    notes.growths[i] = find_growth(s);
    if (is_mixture(s, c, notes.growths[i], pairs)) c->kind = PAIR_MIXTURE;
  }
  if (!is_iterative(s)) ritz_space_deflate(s->space, all.corrections);
  for (Candidate *c = all.items; c < all.items + count; c++) {
    if (is_iterative(s) || !needs_correction(c)) continue;
    column_get(layout, all.corrections, c->column, s->correction);
    mode_filter_clear(s->filter, s->correction, 1);
    column_put(layout, all.corrections, c->column, s->correction);
    measure_by_correction(s, c, notes, extent);
    if (c->is_settled) c->kind = PAIR_MODE;
  }
  pool_destroy(scratch);
  return all;
}
