#include "runtime/eigen/ritz.h"

#include "runtime/strategy/plan.h"

#include <float.h>
#include <lapack.h>

// LAPACK's error is the rounding of the largest value. Those below this share of it are found
// again.
#define RESOLVED_SHARE 1e-4

enum { OF_STIFFNESS, OF_MASS, FORMS };

struct RitzSpace {
  Pool *pool, *storage;
  const Pencil *pencil;
  const ModeFilter *filter;
  int size;
  Dense basis, images[FORMS]; // V, orthonormal in the pencil's weight; K V and M V
  Dense projections[FORMS];   // V^H K V and V^H M V
};

RitzSpace *ritz_space_create(Pool *pool, const Pencil *pencil, const ModeFilter *filter) {
  RitzSpace *s = NEW(pool, RitzSpace);
  const Dense none = pencil_columns(pool, pencil, 0), empty = dense_create(pool, 0, 0, none.width);
  *s = (RitzSpace){pool, NULL, pencil, filter, 0, none, {none, none}, {empty, empty}};
  return s;
}

int ritz_space_size(const RitzSpace *space) { return space->size; }

void ritz_space_reserve(RitzSpace *s, int capacity) {
  if (capacity <= s->basis.columns) return;
  Pool *storage = pool_create(s->pool);
  s->basis = columns_widened(storage, s->basis, capacity);
  for (int form = 0; form < FORMS; form++) {
    s->images[form] = columns_widened(storage, s->images[form], capacity);
    const Dense old = s->projections[form];
    s->projections[form] = dense_create(storage, capacity, capacity, old.width);
    for (int j = 0; j < old.columns; j++) column_copy(old, j, s->projections[form], j);
  }
  pool_destroy(s->storage);
  s->storage = storage;
}

// ---- Small eigenproblems

// For a Hermitian `a` and a positive `b`. The vectors take the place of `a`, and the values rise.
static void solve_hermitian(Pool *pool, Dense a, Dense b, double complex *values) {
  const lapack_int n = a.rows, one = 1, size = 2 * n * n + 64 * n, index_size = 5 * n + 3;
  double *real_values = NEW_ARRAY(pool, double, n), *work = NEW_ARRAY(pool, double, size);
  lapack_int *indices = NEW_ARRAY(pool, lapack_int, index_size), info;
  if (a.width == 1)
    LAPACK_dsygvd(&one, "V", "U", &n, a.entries, &n, b.entries, &n, real_values, work, &size,
                  indices, &index_size, &info);
  else
    LAPACK_zhegvd(&one, "V", "U", &n, (double complex *)a.entries, &n, (double complex *)b.entries,
                  &n, real_values, NEW_ARRAY(pool, double complex, size), &size, work, &size,
                  indices, &index_size, &info);
  require_lapack_success((int)info);
  for (int i = 0; i < n; i++) values[i] = real_values[i];
}

// For any complex matrices, which it overwrites. Returns the vectors.
static Dense solve_general(Pool *pool, Dense a, Dense b, double complex *values) {
  const lapack_int n = a.rows, one = 1, size = 64 * n;
  const Dense vectors = dense_create(pool, n, n, 2);
  double complex *divisors = NEW_ARRAY(pool, double complex, n);
  lapack_int info;
  LAPACK_zggev("N", "V", &n, (double complex *)a.entries, &n, (double complex *)b.entries, &n,
               values, divisors, NULL, &one, (double complex *)vectors.entries, &n,
               NEW_ARRAY(pool, double complex, size), &size, NEW_ARRAY(pool, double, 8 * n), &info);
  require_lapack_success((int)info);
  for (int i = 0; i < n; i++) values[i] = divisors[i] == 0 ? DBL_MAX : values[i] / divisors[i];
  return vectors;
}

static void scale_column(Dense a, int column, double factor) {
  for (int i = 0; i < a.rows; i++) dense_set(a, i, column, factor * dense_get(a, i, column));
}

// Ranks on unlike processors may round differently, so all take the first rank's result.
static RitzPairs solve_small(Pool *pool, const Team *team, bool is_hermitian, Dense a, Dense b) {
  const int n = a.rows;
  RitzPairs pairs = {NEW_ARRAY(pool, double complex, n), dense_copy(pool, a)};
  if (n == 0) return pairs;
  if (!isfinite(dense_largest(a)) || !isfinite(dense_largest(b)))
    fail_environment("the projected eigenproblem is not finite (NaN or infinite)");
  if (is_hermitian) solve_hermitian(pool, pairs.coefficients, dense_copy(pool, b), pairs.values);
  else
    pairs.coefficients = solve_general(pool, pairs.coefficients, dense_copy(pool, b), pairs.values);
  MPI_Bcast(pairs.values, 2 * n, MPI_DOUBLE, 0, team->comm);
  MPI_Bcast(pairs.coefficients.entries, n * n * a.width, MPI_DOUBLE, 0, team->comm);
  return pairs;
}

// ---- The basis

static Dense images_of(Pool *pool, const Pencil *p, Mat matrix, Dense block) {
  const Dense images = pencil_columns(pool, p, block.columns);
  pencil_multiply(p, matrix, block, images);
  return images;
}

// block^H matrix block
static Dense projected(Pool *pool, const Pencil *p, Mat matrix, Dense block) {
  Pool *scratch = pool_create(pool);
  const Dense products =
      columns_products(pool, p->team, block, images_of(scratch, p, matrix, block));
  pool_destroy(scratch);
  return products;
}

void ritz_space_deflate(const RitzSpace *s, Dense block) {
  if (s->size == 0) return;
  const Pencil *p = s->pencil;
  Pool *pool = pool_create(s->pool);
  const Dense basis = columns_from(s->basis, 0, s->size);
  const Dense parts =
      p->weight == p->mass
          ? columns_products(pool, p->team, columns_from(s->images[OF_MASS], 0, s->size), block)
          : columns_products(pool, p->team, basis, images_of(pool, p, p->weight, block));
  columns_add(basis, parts, -1, block);
  pool_destroy(pool);
}

// Makes a block orthonormal by the eigenvectors of its Gram matrix, and returns the columns that
// are left. The first pass drops what is rounding beside each column's own length. The second pass
// is given unit columns, and drops what lay mostly in the space.
static Dense orthonormalise(Pool *pool, const RitzSpace *s, Dense block, bool is_first_pass) {
  const Pencil *p = s->pencil;
  const int n = block.columns;
  ritz_space_deflate(s, block);
  const Dense gram = projected(pool, p, p->weight, block),
              squares = dense_create(pool, n, n, block.width);
  for (int i = 0; i < n; i++) {
    const double square = creal(dense_get(gram, i, i));
    dense_set(squares, i, i, is_first_pass && square > 0 ? square : 1);
  }
  const RitzPairs axes = solve_small(pool, p->team, true, gram, squares);
  const double least = is_first_pass ? 1e3 * n * DBL_EPSILON : 0.25;
  int first = 0;
  while (first < n && !(creal(axes.values[first]) > least)) first++;
  for (int j = first; j < n; j++)
    scale_column(axes.coefficients, j, 1 / sqrt(creal(axes.values[j])));
  columns_combine_in_place(pool, block, columns_from(axes.coefficients, first, n - first));
  return columns_from(block, 0, n - first);
}

static bool is_hermitian(const RitzSpace *s) {
  return s->pencil->plan->is_hermitian && s->pencil->plan->has_positive_mass;
}

// Fills in the rows and the columns of a projection from `first` on.
static void extend_projection(Pool *pool, const RitzSpace *s, int form, int first) {
  const Team *team = s->pencil->team;
  const int added = s->size - first;
  const Dense columns = columns_products(pool, team, columns_from(s->basis, 0, s->size),
                                         columns_from(s->images[form], first, added));
  const Dense adjoint_rows =
      is_hermitian(s) ? columns
                      : columns_products(pool, team, columns_from(s->images[form], 0, first),
                                         columns_from(s->basis, first, added));
  for (int j = 0; j < added; j++) {
    column_copy(columns, j, s->projections[form], first + j);
    for (int i = 0; i < first; i++)
      dense_set(s->projections[form], first + j, i, conj(dense_get(adjoint_rows, i, j)));
  }
}

static int append(Pool *pool, RitzSpace *s, Dense block) {
  const Mat matrices[FORMS] = {s->pencil->system.matrix, s->pencil->mass};
  block = orthonormalise(pool, s, block, false);
  const int first = s->size, added = block.columns;
  ritz_space_reserve(s, s->size += added);
  for (int j = 0; j < added; j++) column_copy(block, j, s->basis, first + j);
  for (int form = 0; form < FORMS; form++) {
    pencil_multiply(s->pencil, matrices[form], block, columns_from(s->images[form], first, added));
    extend_projection(pool, s, form, first);
  }
  return added;
}

// Subtraction magnifies the gradients in a vector, so they are cleared between the two passes. If
// they were a large part of the block, the first pass is repeated on what is left.
int ritz_space_extend(RitzSpace *s, Dense block, double gradient_share) {
  Pool *pool = pool_create(s->pool);
  block = orthonormalise(pool, s, block, true);
  if (mode_filter_clear_columns(s->filter, block, gradient_share)) {
    block = orthonormalise(pool, s, block, true);
    mode_filter_clear_columns(s->filter, block, gradient_share);
  }
  const int added = append(pool, s, block);
  pool_destroy(pool);
  return added;
}

// The images are computed afresh, so that no rounding builds up in them.
void ritz_space_restart(RitzSpace *s, Dense coefficients) {
  Pool *pool = pool_create(s->pool);
  columns_combine_in_place(pool, s->basis, coefficients);
  s->size = 0;
  append(pool, s, orthonormalise(pool, s, columns_from(s->basis, 0, coefficients.columns), true));
  pool_destroy(pool);
}

// ---- Ritz pairs

Dense ritz_vectors(Pool *pool, const RitzSpace *s, Dense coefficients) {
  return columns_combined(pool, columns_from(s->basis, 0, s->size), coefficients);
}

// Of the first `count` pairs, moves those that rounding may have spoilt to the front, and returns
// their number.
static int gather_small_values(RitzPairs pairs, int count, Dense spare) {
  double largest = 0;
  for (int i = 0; i < count; i++) largest = fmax(largest, cabs(pairs.values[i]));
  int small = 0;
  for (int i = 0; i < count; i++) {
    const double complex value = pairs.values[i];
    if (!(cabs(value) < RESOLVED_SHARE * largest)) continue;
    column_copy(pairs.coefficients, i, spare, 0);
    column_copy(pairs.coefficients, small, pairs.coefficients, i);
    column_copy(spare, 0, pairs.coefficients, small);
    pairs.values[i] = pairs.values[small];
    pairs.values[small++] = value;
  }
  return small;
}

// The operators act on the pairs' own vectors, whose images have no large terms to cancel. So a
// value of 1e-15 times the largest is still told from zero.
static void resolve_again(Pool *parent, const RitzSpace *s, RitzPairs pairs, int count) {
  const Pencil *p = s->pencil;
  Pool *pool = pool_create(parent);
  const Dense coefficients = columns_from(pairs.coefficients, 0, count),
              vectors = ritz_vectors(pool, s, coefficients),
              stiffness = projected(pool, p, p->system.matrix, vectors),
              mass = projected(pool, p, p->mass, vectors);
  const RitzPairs finer = solve_small(pool, p->team, is_hermitian(s), stiffness, mass);
  columns_combine_in_place(pool, coefficients, finer.coefficients);
  for (int i = 0; i < count; i++) pairs.values[i] = finer.values[i];
  pool_destroy(pool);
}

RitzPairs ritz_pairs(Pool *pool, const RitzSpace *s) {
  const int n = s->size;
  const RitzPairs pairs = solve_small(pool, s->pencil->team, is_hermitian(s),
                                      dense_part(s->projections[OF_STIFFNESS], 0, 0, n, n),
                                      dense_part(s->projections[OF_MASS], 0, 0, n, n));
  const Dense spare = dense_create(pool, n, 1, s->basis.width);
  for (int count = gather_small_values(pairs, n, spare); count > 1;
       count = gather_small_values(pairs, count, spare))
    resolve_again(pool, s, pairs, count);
  for (int j = 0; j < n; j++) {
    double square = 0;
    for (int i = 0; i < n; i++) square += pow(cabs(dense_get(pairs.coefficients, i, j)), 2);
    scale_column(pairs.coefficients, j, 1 / sqrt(square));
  }
  return pairs;
}
