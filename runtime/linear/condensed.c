#include "runtime/linear/condensed.h"

#include "runtime/direct/small_system.h"
#include "runtime/nullspaces/misfit.h"
#include "runtime/operators/fields.h"
#include "runtime/strategy/row_turns.h"

#include <float.h>
#include <math.h>

static const Team *team_of(const Condensed *c) { return c->system.discretisation->mesh->team; }

static double product(Vec a, Vec b) { return a && b ? vector_dot(a, b) : 0; }

void add_combination(Vec x, double factor, int count, const double *amounts, Vec *vectors) {
  for (int i = 0; i < count; i++)
    if (vectors[i] && amounts[i] != 0) PETSC(VecAXPY(x, factor * amounts[i], vectors[i]));
}

// T load, in the work vector; NULL for NULL.
static Vec balanced(const Condensed *c, Vec load) {
  if (!load) return NULL;
  const SolverPlan *plan = c->system.discretisation->plan;
  PETSC(VecCopy(load, c->work));
  turn_equations(plan, c->system.layout, 1, c->work);
  fields_scale(c->system.layout, plan->row_scales, c->work);
  return c->work;
}

// ---- Symmetry

// By least squares, each row is fitted to the balanced columns. The shift bears columns that are
// zero or depend on one another.
void condensed_find_symmetry(Pool *pool, Condensed *c) {
  const BorderBlocks *b = &c->blocks;
  const int n = b->count;
  if (!c->system.discretisation->plan->is_self_adjoint) return;
  Pool *scratch = pool_create(pool);
  Vec *columns = NEW_ARRAY(scratch, Vec, n);
  for (int j = 0; j < n; j++)
    if (b->columns[j]) columns[j] = vector_copy_of(scratch, balanced(c, b->columns[j]));
  const Dense gram = dense_create(scratch, n, n, 1), symmetry = dense_create(pool, n, n, 1);
  for (int j = 0; j < n; j++) {
    for (int i = 0; i <= j; i++)
      *dense_at(gram, i, j) = *dense_at(gram, j, i) = product(columns[i], columns[j]);
    double *square = dense_at(gram, j, j);
    *square = *square > 0 ? *square * (1 + ROUNDINGS * DBL_EPSILON) : 1;
  }
  const Dense inverse = small_inverse(scratch, team_of(c), gram);
  double *products = NEW_ARRAY(scratch, double, n), *amounts = NEW_ARRAY(scratch, double, n);
  bool is_symmetric = true;
  for (int i = 0; i < n; i++) {
    if (!b->rows[i]) continue;
    for (int j = 0; j < n; j++) products[j] = product(b->rows[i], columns[j]);
    small_multiply(inverse, products, amounts);
    for (int j = 0; j < n; j++) *dense_at(symmetry, i, j) = amounts[j];
    PETSC(VecCopy(b->rows[i], c->work));
    add_combination(c->work, -1, n, amounts, columns);
    is_symmetric &= product(c->work, c->work) <= DBL_EPSILON * product(b->rows[i], b->rows[i]);
  }
  if (is_symmetric) c->symmetry = symmetry;
  pool_destroy(scratch);
}

void condensed_subtract(const Condensed *c, Vec *rows, Vec z, Vec r, double *right_side) {
  const int n = c->blocks.count;
  for (int i = 0; i < n; i++) right_side[i] -= product(rows[i], z);
  if (!c->symmetry.rows || !r) return;
  Vec load = balanced(c, r);
  for (int j = 0; j < n; j++) {
    const double work = product(c->responses[j], load);
    for (int i = 0; i < n; i++) right_side[i] -= *dense_at(c->symmetry, i, j) * work;
  }
}

// ---- Null modes

// Fills a column with the products of the modes and `net`, over the size that their products with
// `gross` have before their terms cancel.
static void find_shares(Pool *pool, const Nullspace *n, Vec net, Vec gross, double *shares) {
  Pool *scratch = pool_create(pool);
  Vec terms = vector_like(scratch, gross);
  double size = 0;
  for (int k = 0; k < n->mode_count; k++) {
    double sum;
    PETSC(VecPointwiseMult(terms, n->modes[k].vector, gross));
    PETSC(VecNorm(terms, NORM_1, &sum));
    size = hypot(size, sum);
  }
  for (int k = 0; k < n->mode_count; k++)
    shares[k] = size > 0 ? vector_dot(n->modes[k].vector, net) / size : 0;
  pool_destroy(scratch);
}

static Vec *combine_modes(Pool *pool, const Nullspace *n, Dense amounts, int count) {
  Vec *combinations = NEW_ARRAY(pool, Vec, count);
  for (int j = 0; j < count; j++) {
    combinations[j] = vector_like(pool, n->work);
    for (int k = 0; k < n->mode_count; k++)
      PETSC(VecAXPY(combinations[j], *dense_at(amounts, k, j), n->modes[k].vector));
  }
  return combinations;
}

// The globals fix as many modes as their columns drive and their rows see. A share that the mesh
// may explain does not count, so a closed coil leaves a harmonic form to the gauge.
static void find_fixed_modes(Pool *pool, Condensed *c, const Nullspace *n) {
  const BorderBlocks *b = &c->blocks;
  Pool *scratch = pool_create(pool);
  const Dense driven = dense_create(scratch, n->mode_count, b->count, 1),
              seen = dense_create(scratch, n->mode_count, b->count, 1);
  Vec rest = vector_like(scratch, c->work);
  for (int j = 0; j < b->count; j++) {
    if (b->rows[j]) find_shares(scratch, n, b->rows[j], b->rows[j], dense_at(seen, 0, j));
    if (!b->columns[j]) continue;
    PETSC(VecCopy(balanced(c, c->rests[j]), rest));
    find_shares(scratch, n, rest, balanced(c, b->columns[j]), dense_at(driven, 0, j));
  }
  const Dense left = small_range(scratch, team_of(c), driven, NOTABLE_SHARE),
              right = small_range(scratch, team_of(c), seen, NOTABLE_SHARE);
  c->mode_count = PetscMin(left.columns, right.columns);
  c->tests = combine_modes(pool, n, left, c->mode_count);
  c->modes = combine_modes(pool, n, right, c->mode_count);
  pool_destroy(scratch);
}

void condensed_test(const Condensed *c, Vec r, double *products) {
  for (int k = 0; k < c->mode_count; k++) products[k] = product(c->tests[k], balanced(c, r));
}

// ---- The small matrix

void condensed_factor(Pool *pool, Condensed *c, const Nullspace *nullspace) {
  const BorderBlocks *b = &c->blocks;
  for (int j = 0; j < b->count; j++)
    if (b->columns[j])
      PETSC(MatResidual(c->system.matrix, b->columns[j], c->responses[j], c->rests[j]));
  c->mode_count = 0;
  if (nullspace && nullspace->mode_count) find_fixed_modes(pool, c, nullspace);
  const int n = b->count + c->mode_count;
  const Dense matrix = dense_create(pool, n, n, 1), sizes = dense_create(pool, n, n, 1);
  for (int j = 0; j < b->count; j++) {
    double *column = dense_at(matrix, 0, j);
    condensed_subtract(c, b->rows, c->responses[j], c->rests[j], column);
    condensed_test(c, c->rests[j], column + b->count);
    for (int i = 0; i < b->count; i++) {
      *dense_at(sizes, i, j) = fabs(column[i]);
      column[i] += b->corner[j * b->count + i];
    }
  }
  for (int k = 0; k < c->mode_count; k++)
    for (int i = 0; i < b->count; i++)
      *dense_at(matrix, i, b->count + k) = product(b->rows[i], c->modes[k]);
  c->inverse = small_inverse(pool, team_of(c), matrix);
  c->amplification = small_amplification(pool, team_of(c), c->inverse, sizes);
  for (int i = 0; i < n * n; i++) sizes.entries[i] += fabs(matrix.entries[i]);
  c->sensitivity = small_amplification(pool, team_of(c), c->inverse, sizes);
}
