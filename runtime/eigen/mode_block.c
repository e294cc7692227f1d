// The small problem is for the largest eigenvalues of M against the energy K + shift M + penalty Q.
// That way round, it stays well conditioned on any graded mesh. The vectors that a step keeps are
// orthonormal in the energy, after Hetmaniuk and Lehoucq, so their images lose no digits.
#include "runtime/eigen/mode_block.h"

#include "compiler/element/polynomial.h"

#include <lapack.h>
#include <math.h>
#include <slepcbv.h>
#include <string.h>

// A combination of unit vectors with less energy than this is rounding.
#define LEAST_ENERGY 1e-10

enum { OF_STIFFNESS, OF_MASS, OF_PENALTY, FORMS };

struct ModeBlock {
  Pool *pool, *step_pool;
  const ModeProblem *problem;
  Vec image, gradient;
  BV basis, stiff, weighted; // V, K V and M V
  BV gradients;              // D C D^T M V, of the new directions alone
  int size, ritz_count, kept, added;
  Matrix projections[FORMS]; // on the vectors that are kept
  double penalty;
};

static BV create_columns(Pool *pool, Vec model, int count) {
  BV columns;
  PETSC(BVCreate(PetscObjectComm((PetscObject)model), &columns));
  petsc_own(pool, columns);
  PETSC(BVSetSizesFromVec(columns, model, count));
  PETSC(BVSetType(columns, BVSVEC));
  return columns;
}

ModeBlock *mode_block_create(Pool *pool, const ModeProblem *problem, int size) {
  Vec model = problem->residual;
  ModeBlock *b = NEW(pool, ModeBlock);
  *b = (ModeBlock){.pool = pool,
                   .problem = problem,
                   .image = vector_like(pool, model),
                   .gradient = vector_like(pool, model),
                   .basis = create_columns(pool, model, 3 * size),
                   .stiff = create_columns(pool, model, 3 * size),
                   .weighted = create_columns(pool, model, 3 * size),
                   .gradients = problem->gradients ? create_columns(pool, model, size) : NULL,
                   .size = size};
  return b;
}

void mode_block_grow(ModeBlock *b, int size) {
  const BV sets[] = {b->basis, b->stiff, b->weighted};
  b->size = size;
  for (int i = 0; i < LENGTH(sets); i++) PETSC(BVResize(sets[i], 3 * size, PETSC_TRUE));
  if (b->gradients) PETSC(BVResize(b->gradients, size, PETSC_TRUE));
}

static void add_images(ModeBlock *b, Vec direction) {
  const int column = b->kept + b->added++;
  PETSC(MatMult(b->problem->system.matrix, direction, b->image));
  PETSC(BVInsertVec(b->stiff, column, b->image));
  PETSC(MatMult(b->problem->mass, direction, b->image));
  PETSC(BVInsertVec(b->weighted, column, b->image));
  if (!b->gradients) return;
  gradients_estimate(b->problem->gradients, b->image, b->gradient);
  PETSC(BVInsertVec(b->gradients, column - b->kept, b->gradient));
}

void mode_block_add(ModeBlock *b, Vec direction) {
  PETSC(BVInsertVec(b->basis, b->kept + b->added, direction));
  add_images(b, direction);
}

void mode_block_restart(ModeBlock *b) {
  b->kept = b->added = 0;
  for (int i = 0; i < b->ritz_count; i++) {
    PETSC(BVCopyVec(b->basis, i, b->gradient));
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

static void require_success(lapack_int info) {
  if (info)
    fail_environment("LAPACK could not solve the projected eigenproblem: code %d", (int)info);
}

// The eigenvectors take the place of `a`. Returns the eigenvalues, which rise.
static const double *diagonalise(Pool *pool, Matrix a) {
  const lapack_int n = a.rows, work_size = 64 * n;
  double *values = NEW_ARRAY(pool, double, n);
  lapack_int info;
  LAPACK_dsyev("V", "U", &n, a.entry, &n, values, NEW_ARRAY(pool, double, work_size), &work_size,
               &info);
  require_success(info);
  return values;
}

static void orthonormalise_rows(Pool *pool, Matrix a) {
  const lapack_int length = a.columns, count = a.rows, work_size = 64 * count;
  double *scales = NEW_ARRAY(pool, double, count), *work = NEW_ARRAY(pool, double, work_size);
  lapack_int info;
  LAPACK_dgeqrf(&length, &count, a.entry, &length, scales, work, &work_size, &info);
  LAPACK_dorgqr(&length, &count, &count, a.entry, &length, scales, work, &work_size, &info);
  require_success(info);
}

// Vectors that are orthonormal in the energy, and span all that is not rounding.
static Matrix orthonormal_basis(Pool *pool, Matrix energy) {
  const int n = energy.rows;
  const Matrix scales = matrix_create(pool, n, n);
  for (int i = 0; i < n; i++) {
    const double square = fabs(*matrix_at(energy, i, i));
    *matrix_at(scales, i, i) = square == 0 ? 0 : 1 / sqrt(square);
  }
  const Matrix vectors = projected(pool, energy, scales);
  const double *values = diagonalise(pool, vectors);
  if (!(values[0] > -sqrt(LEAST_ENERGY)))
    fail_environment("the eigenproblem's shifted form is not positive and finite");
  int first = 0;
  while (first < n && values[first] < LEAST_ENERGY) first++;
  for (int i = first; i < n; i++)
    for (int j = 0; j < n; j++) *matrix_at(vectors, i, j) /= sqrt(values[i]);
  return matrix_product(pool, rows_of(vectors, first, n), scales);
}

// All the Ritz vectors, the lowest first.
static Matrix ritz_vectors(Pool *pool, Matrix energy, Matrix mass) {
  const Matrix basis = orthonormal_basis(pool, energy), vectors = projected(pool, mass, basis);
  for (int i = 0; i < vectors.rows * vectors.columns; i++) vectors.entry[i] *= -1;
  diagonalise(pool, vectors);
  return matrix_product(pool, vectors, basis);
}

// The block, and then what the last block had outside it.
static Matrix vectors_to_keep(Pool *pool, const ModeBlock *b, const Matrix *forms) {
  const int n = forms[0].rows;
  const double factors[FORMS] = {1, b->problem->shift, b->penalty};
  const Matrix energy = matrix_create(pool, n, n);
  for (int form = 0; form < FORMS; form++)
    for (int i = 0; i < n * n; i++) energy.entry[i] += factors[form] * forms[form].entry[i];
  const Matrix all = ritz_vectors(pool, energy, forms[OF_MASS]);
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

static Mat as_columns(Pool *pool, Matrix rows) {
  Mat columns;
  PETSC(MatCreateSeqDense(PETSC_COMM_SELF, rows.columns, rows.rows, rows.entry, &columns));
  return petsc_own(pool, columns);
}

// The new directions' products are those of `images`, from its column `first`, with `vectors`.
static Matrix extended(Pool *pool, const ModeBlock *b, int form, BV images, int first, BV vectors) {
  const int n = b->kept + b->added;
  const Matrix whole = matrix_create(pool, n, n);
  if (images && b->added) {
    PETSC(BVSetActiveColumns(images, first, first + b->added));
    PETSC(BVSetActiveColumns(vectors, 0, n));
    PETSC(BVDot(images, vectors, as_columns(pool, rows_of(whole, b->kept - first, n))));
  }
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
  const Matrix forms[FORMS] = {extended(pool, b, OF_STIFFNESS, b->stiff, b->kept, b->basis),
                               extended(pool, b, OF_MASS, b->weighted, b->kept, b->basis),
                               extended(pool, b, OF_PENALTY, b->gradients, 0, b->weighted)};
  b->penalty = penalty;
  const Matrix vectors = from_first_rank(pool, PetscObjectComm((PetscObject)b->basis),
                                         vectors_to_keep(pool, b, forms));
  const BV sets[] = {b->basis, b->stiff, b->weighted};
  for (int i = 0; i < LENGTH(sets); i++) {
    PETSC(BVSetActiveColumns(sets[i], 0, vectors.columns));
    PETSC(BVMultInPlace(sets[i], as_columns(pool, vectors), 0, vectors.rows));
  }
  for (int form = 0; form < FORMS; form++)
    b->projections[form] = projected(pool, forms[form], vectors);
  pool_destroy(b->step_pool);
  b->step_pool = pool;
  b->kept = vectors.rows;
  b->added = 0;
  return b->ritz_count = PetscMin(b->size, b->kept);
}

static double own_product(const ModeBlock *b, int form, int i) {
  return *matrix_at(b->projections[form], i, i);
}

// A Ritz vector has an energy of 1.
BlockPair mode_block_pair(const ModeBlock *b, int i) {
  const double share = b->penalty * own_product(b, OF_PENALTY, i);
  return (BlockPair){(own_product(b, OF_STIFFNESS, i) + share) / own_product(b, OF_MASS, i), share};
}

static void copy_with_unit_mass(const ModeBlock *b, BV set, int i, Vec x) {
  PETSC(BVCopyVec(set, i, x));
  PETSC(VecScale(x, 1 / sqrt(own_product(b, OF_MASS, i))));
}

void mode_block_vector(const ModeBlock *b, int i, Vec x) { copy_with_unit_mass(b, b->basis, i, x); }

void mode_block_residual(const ModeBlock *b, int i, Vec weighted, Vec residual) {
  copy_with_unit_mass(b, b->weighted, i, weighted);
  copy_with_unit_mass(b, b->stiff, i, residual);
  PETSC(VecAXPY(residual, -mode_block_pair(b, i).value, weighted));
}
