// The small problem is for the largest eigenvalues of M against the energy K + shift M + penalty Q.
// That way round, it stays well conditioned on any graded mesh. The vectors that a step keeps are
// orthonormal in the energy, after Hetmaniuk and Lehoucq, so their images lose no digits.
#include "runtime/eigen/mode_block.h"

#include "compiler/element/polynomial.h"

#include <lapack.h>
#include <math.h>
#include <string.h>

// A combination of unit vectors with less energy than this is rounding.
#define LEAST_ENERGY 1e-10

enum { OF_STIFFNESS, OF_MASS, OF_PENALTY, FORMS };
enum { BASIS, STIFF, WEIGHTED, SETS }; // V, K V and M V

struct ModeBlock {
  Pool *pool, *step_pool, *storage[SETS + 1];
  const ModeProblem *problem;
  const Layout *layout;
  Vec image, gradient;
  Dense sets[SETS];
  Dense gradients; // D C D^T M V, of the new directions alone
  int size, ritz_count, kept, added;
  Matrix projections[FORMS]; // on the vectors that are kept
  double penalty;
  bool is_indefinite;
};

ModeBlock *mode_block_create(Pool *pool, const ModeProblem *problem, int size) {
  const Dense none = columns_create(pool, problem->system.layout, false, 0);
  ModeBlock *b = NEW(pool, ModeBlock);
  *b = (ModeBlock){.pool = pool,
                   .problem = problem,
                   .layout = problem->system.layout,
                   .image = vector_like(pool, problem->residual),
                   .gradient = vector_like(pool, problem->residual),
                   .sets = {none, none, none},
                   .gradients = none};
  mode_block_grow(b, size);
  return b;
}

// Each set has a pool of its own, so that only one is held twice at a time.
static void widen(Pool *parent, Pool **storage, Dense *set, int count) {
  Pool *pool = pool_create(parent);
  *set = columns_widened(pool, *set, count);
  pool_destroy(*storage);
  *storage = pool;
}

void mode_block_grow(ModeBlock *b, int size) {
  b->size = size;
  for (int i = 0; i < SETS; i++) widen(b->pool, &b->storage[i], &b->sets[i], 3 * size);
  if (b->problem->gradients) widen(b->pool, &b->storage[SETS], &b->gradients, size);
}

static void add_images(ModeBlock *b, Vec direction) {
  const int column = b->kept + b->added++;
  PETSC(MatMult(b->problem->system.matrix, direction, b->image));
  column_put(b->layout, b->sets[STIFF], column, b->image);
  PETSC(MatMult(b->problem->mass, direction, b->image));
  column_put(b->layout, b->sets[WEIGHTED], column, b->image);
  if (!b->problem->gradients) return;
  gradients_estimate(b->problem->gradients, b->image, b->gradient);
  column_put(b->layout, b->gradients, column - b->kept, b->gradient);
}

void mode_block_add(ModeBlock *b, Vec direction) {
  column_put(b->layout, b->sets[BASIS], b->kept + b->added, direction);
  add_images(b, direction);
}

void mode_block_restart(ModeBlock *b) {
  b->kept = b->added = 0;
  for (int i = 0; i < b->ritz_count; i++) {
    column_get(b->layout, b->sets[BASIS], i, b->gradient);
    add_images(b, b->gradient);
  }
}

// ---- Small matrices. A set of vectors has one in each row, which LAPACK takes for a column.

static Matrix rows_of(Matrix a, int first, int end) {
  return (Matrix){end - first, a.columns, matrix_at(a, first, 0)};
}

static Matrix transposed(Pool *pool, Matrix a) {
  const Matrix t = matrix_create(pool, a.columns, a.rows);
  for (int i = 0; i < a.rows; i++)
    for (int j = 0; j < a.columns; j++) *matrix_at(t, j, i) = *matrix_at(a, i, j);
  return t;
}

static Matrix projected(Pool *pool, Matrix form, Matrix vectors) {
  return matrix_product(pool, matrix_product(pool, vectors, form), transposed(pool, vectors));
}

// The eigenvectors take the place of `a`. Returns the eigenvalues, which rise.
static const double *diagonalise(Pool *pool, Matrix a) {
  const lapack_int n = a.rows, work_size = 64 * n;
  double *values = NEW_ARRAY(pool, double, n);
  lapack_int info;
  LAPACK_dsyev("V", "U", &n, a.entry, &n, values, NEW_ARRAY(pool, double, work_size), &work_size,
               &info);
  require_lapack_success((int)info);
  return values;
}

static void orthonormalise_rows(Pool *pool, Matrix a) {
  const lapack_int length = a.columns, count = a.rows, work_size = 64 * count;
  double *scales = NEW_ARRAY(pool, double, count), *work = NEW_ARRAY(pool, double, work_size);
  lapack_int info;
  LAPACK_dgeqrf(&length, &count, a.entry, &length, scales, work, &work_size, &info);
  LAPACK_dorgqr(&length, &count, &count, a.entry, &length, scales, work, &work_size, &info);
  require_lapack_success((int)info);
}

// Vectors that are orthonormal in the energy, and span all that is not rounding.
static Matrix orthonormal_basis(Pool *pool, Matrix energy, bool *is_indefinite) {
  const int n = energy.rows;
  const Matrix scales = matrix_create(pool, n, n);
  for (int i = 0; i < n; i++) {
    const double square = fabs(*matrix_at(energy, i, i));
    *matrix_at(scales, i, i) = square == 0 ? 0 : 1 / sqrt(square);
  }
  const Matrix vectors = projected(pool, energy, scales);
  const double *values = diagonalise(pool, vectors);
  if (!isfinite(values[0]) || !(values[n - 1] >= LEAST_ENERGY))
    fail_environment("the eigenproblem's shifted form is not positive and finite");
  *is_indefinite |= values[0] < -sqrt(LEAST_ENERGY);
  int first = 0;
  while (first < n && values[first] < LEAST_ENERGY) first++;
  for (int i = first; i < n; i++)
    for (int j = 0; j < n; j++) *matrix_at(vectors, i, j) /= sqrt(values[i]);
  return matrix_product(pool, rows_of(vectors, first, n), scales);
}

// All the Ritz vectors, the lowest first.
static Matrix ritz_vectors(Pool *pool, Matrix energy, Matrix mass, bool *is_indefinite) {
  const Matrix basis = orthonormal_basis(pool, energy, is_indefinite),
               vectors = projected(pool, mass, basis);
  for (int i = 0; i < vectors.rows * vectors.columns; i++) vectors.entry[i] *= -1;
  diagonalise(pool, vectors);
  return matrix_product(pool, vectors, basis);
}

// The block, and then what the last block had outside it.
static Matrix vectors_to_keep(Pool *pool, ModeBlock *b, const Matrix *forms) {
  const int n = forms[0].rows;
  const double factors[FORMS] = {1, b->problem->shift, b->penalty};
  const Matrix energy = matrix_create(pool, n, n);
  for (int form = 0; form < FORMS; form++)
    for (int i = 0; i < n * n; i++) energy.entry[i] += factors[form] * forms[form].entry[i];
  const Matrix all = ritz_vectors(pool, energy, forms[OF_MASS], &b->is_indefinite);
  if (all.rows <= b->size + b->ritz_count) return all;
  const Matrix rest = rows_of(all, b->size, all.rows),
               steps =
                   matrix_product(pool, rows_of(energy, 0, b->ritz_count), transposed(pool, rest));
  orthonormalise_rows(pool, steps);
  memcpy(rest.entry, matrix_product(pool, steps, rest).entry,
         (size_t)(steps.rows * n) * sizeof(double));
  return rows_of(all, 0, b->size + steps.rows);
}

// ---- A step

static const Team *team_of(const ModeBlock *b) { return b->layout->spaces[0]->mesh->team; }

// A form's projection, with the products of the new directions' `images` and a set of vectors.
static Matrix extended(Pool *pool, const ModeBlock *b, int form, Dense images, int set) {
  const int n = b->kept + b->added;
  const Matrix whole = matrix_create(pool, n, n);
  const Dense products =
      columns_products(pool, team_of(b), columns_from(b->sets[set], 0, n), images);
  memcpy(rows_of(whole, b->kept, n).entry, products.entries,
         (size_t)(n * images.columns) * sizeof(double));
  for (int i = 0; i < n; i++)
    for (int j = 0; j <= i; j++) {
      if (i < b->kept) *matrix_at(whole, i, j) = *matrix_at(b->projections[form], i, j);
      *matrix_at(whole, j, i) = *matrix_at(whole, i, j);
    }
  return whole;
}

// Ranks on unlike processors may round differently.
static Matrix from_first_rank(Pool *pool, MPI_Comm comm, Matrix own) {
  Matrix common = matrix_create(pool, own.columns, own.columns);
  memcpy(common.entry, own.entry, (size_t)(own.rows * own.columns) * sizeof(double));
  MPI_Bcast(common.entry, own.columns * own.columns, MPI_DOUBLE, 0, comm);
  common.rows = own.rows;
  MPI_Bcast(&common.rows, 1, MPI_INT, 0, comm);
  return common;
}

int mode_block_step(ModeBlock *b, double penalty) {
  Pool *pool = pool_create(b->pool);
  const Matrix forms[FORMS] = {
      extended(pool, b, OF_STIFFNESS, columns_from(b->sets[STIFF], b->kept, b->added), BASIS),
      extended(pool, b, OF_MASS, columns_from(b->sets[WEIGHTED], b->kept, b->added), BASIS),
      extended(pool, b, OF_PENALTY,
               columns_from(b->gradients, 0, b->problem->gradients ? b->added : 0), WEIGHTED)};
  b->penalty = penalty;
  const Matrix vectors = from_first_rank(pool, team_of(b)->comm, vectors_to_keep(pool, b, forms));
  b->is_indefinite = team_any(team_of(b), b->is_indefinite);
  const Dense coefficients = {vectors.entry, vectors.columns, vectors.rows, vectors.columns, 1};
  for (int i = 0; i < SETS; i++) columns_combine_in_place(pool, b->sets[i], coefficients);
  for (int form = 0; form < FORMS; form++)
    b->projections[form] = projected(pool, forms[form], vectors);
  pool_destroy(b->step_pool);
  b->step_pool = pool;
  b->kept = vectors.rows;
  b->added = 0;
  return b->ritz_count = PetscMin(b->size, b->kept);
}

bool mode_block_is_indefinite(const ModeBlock *b) { return b->is_indefinite; }

static double own_product(const ModeBlock *b, int form, int i) {
  return *matrix_at(b->projections[form], i, i);
}

// A Ritz vector has an energy of 1.
BlockPair mode_block_pair(const ModeBlock *b, int i) {
  const double share = b->penalty * own_product(b, OF_PENALTY, i);
  return (BlockPair){(own_product(b, OF_STIFFNESS, i) + share) / own_product(b, OF_MASS, i), share};
}

static void copy_with_unit_mass(const ModeBlock *b, int set, int i, Vec x) {
  column_get(b->layout, b->sets[set], i, x);
  PETSC(VecScale(x, 1 / sqrt(own_product(b, OF_MASS, i))));
}

void mode_block_vector(const ModeBlock *b, int i, Vec x) { copy_with_unit_mass(b, BASIS, i, x); }

void mode_block_residual(const ModeBlock *b, int i, Vec weighted, Vec residual) {
  copy_with_unit_mass(b, WEIGHTED, i, weighted);
  copy_with_unit_mass(b, STIFF, i, residual);
  PETSC(VecAXPY(residual, -mode_block_pair(b, i).value, weighted));
}
