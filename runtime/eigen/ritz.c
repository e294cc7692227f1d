#include "runtime/eigen/ritz.h"

#include <lapack.h>
#include <stdlib.h>

#define LEAST_NOVELTY 1e-10

// With V the basis and S = K - pole M: V^H K V, V^H M V and (S V)^H inverse (S V), by columns.
enum { OF_STIFFNESS, OF_MASS, OF_DISTANCE, PROJECTIONS };

struct RitzSpace {
  const Pencil *pencil;
  int size, capacity;
  Vec *basis, *images[2]; // orthonormal; and K V and M V
  double complex *projections[PROJECTIONS], *products;
  Vec shifted, smoothed;
};

RitzSpace *ritz_space_create(Pool *pool, const Pencil *pencil, int capacity) {
  RitzSpace *s = NEW(pool, RitzSpace);
  Vec model = pencil->vectors.work;
  *s = (RitzSpace){.pencil = pencil,
                   .capacity = capacity,
                   .basis = NEW_ARRAY(pool, Vec, capacity),
                   .images = {NEW_ARRAY(pool, Vec, capacity), NEW_ARRAY(pool, Vec, capacity)},
                   .products = NEW_ARRAY(pool, double complex, capacity),
                   .shifted = vector_like(pool, model),
                   .smoothed = vector_like(pool, model)};
  for (int i = 0; i < capacity; i++) {
    s->basis[i] = vector_like(pool, model);
    for (int j = 0; j < 2; j++) s->images[j][i] = vector_like(pool, model);
  }
  for (int i = 0; i < PROJECTIONS; i++)
    s->projections[i] = NEW_ARRAY(pool, double complex, capacity *capacity);
  return s;
}

int ritz_space_size(const RitzSpace *space) { return space->size; }

// Twice, as once leaves what rounding adds. Returns false if nothing is left.
static bool orthonormalise(const RitzSpace *s, Vec x) {
  double first, norm;
  PETSC(VecNormalize(x, &first));
  for (int pass = 0; pass < 2; pass++) {
    complex_dots(&s->pencil->vectors, s->size, s->basis, x, s->products);
    for (int i = 0; i < s->size; i++) s->products[i] *= -1;
    complex_add(&s->pencil->vectors, s->size, s->products, s->basis, x);
  }
  PETSC(VecNormalize(x, &norm));
  return first > 0 && norm > LEAST_NOVELTY;
}

static void project_last(const RitzSpace *s) {
  const Pencil *p = s->pencil;
  const int last = s->size - 1, stride = s->capacity;
  for (int j = 0; j < 2; j++) {
    complex_dots(&p->vectors, s->size, s->basis, s->images[j][last],
                 s->projections[j] + last * stride);
    complex_dots(&p->vectors, last, s->images[j], s->basis[last], s->products);
    for (int i = 0; i < last; i++) s->projections[j][i * stride + last] = conj(s->products[i]);
  }
  double complex *distances = s->projections[OF_DISTANCE], *column = distances + last * stride;
  PETSC(VecWAXPY(s->shifted, -p->pole, s->images[OF_MASS][last], s->images[OF_STIFFNESS][last]));
  PETSC(MatMult(p->inverse, s->shifted, s->smoothed));
  complex_dots(&p->vectors, s->size, s->images[OF_STIFFNESS], s->smoothed, column);
  complex_dots(&p->vectors, s->size, s->images[OF_MASS], s->smoothed, s->products);
  for (int i = 0; i < s->size; i++) {
    column[i] -= p->pole * s->products[i];
    distances[i * stride + last] = conj(column[i]);
  }
}

void ritz_space_extend(RitzSpace *s, Vec x) {
  if (s->size == s->capacity || !orthonormalise(s, x)) return;
  PETSC(VecCopy(x, s->basis[s->size]));
  PETSC(MatMult(s->pencil->stiffness, x, s->images[OF_STIFFNESS][s->size]));
  PETSC(MatMult(s->pencil->mass, x, s->images[OF_MASS][s->size]));
  s->size++;
  project_last(s);
}

// The eigenvectors, by columns. A real pencil is symmetric, and its vectors come out real.
static double complex *solve_projected(Pool *pool, const RitzSpace *s, double complex *values) {
  const lapack_int n = s->size, stride = s->capacity, work_size = 64 * n, one = 1;
  const size_t entries = (size_t)(stride * stride);
  double complex *k = pool_copy(pool, s->projections[OF_STIFFNESS], entries, sizeof *k),
                 *m = pool_copy(pool, s->projections[OF_MASS], entries, sizeof *m),
                 *work = NEW_ARRAY(pool, double complex, work_size), *vectors = k;
  double *real_work = NEW_ARRAY(pool, double, 8 * n), *real_values = NEW_ARRAY(pool, double, n);
  lapack_int info;
  if (s->pencil->vectors.is_complex) {
    double complex *divisors = NEW_ARRAY(pool, double complex, n);
    vectors = NEW_ARRAY(pool, double complex, entries);
    LAPACK_zggev("N", "V", &n, k, &stride, m, &stride, values, divisors, NULL, &one, vectors,
                 &stride, work, &work_size, real_work, &info);
    for (int i = 0; i < n; i++) values[i] /= divisors[i];
  } else {
    LAPACK_zhegv(&one, "V", "U", &n, k, &stride, m, &stride, real_values, work, &work_size,
                 real_work, &info);
    for (int i = 0; i < n; i++) values[i] = real_values[i];
  }
  if (info)
    fail_environment("LAPACK could not solve the projected eigenproblem: code %d", (int)info);
  return vectors;
}

static double complex quadratic_form(const RitzSpace *s, int projection, const double complex *y) {
  double complex sum = 0;
  for (int j = 0; j < s->size; j++)
    for (int i = 0; i < s->size; i++)
      sum += conj(y[i]) * s->projections[projection][j * s->capacity + i] * y[j];
  return sum;
}

static int compare_distances(const void *a, const void *b) {
  const double first = ((const RitzPair *)a)->distance, second = ((const RitzPair *)b)->distance;
  return (first > second) - (first < second);
}

// A mode's norm is |value - pole| / sqrt(|value| + |pole|), so the second factor is taken out.
RitzPair *ritz_pairs(Pool *pool, const RitzSpace *s) {
  double complex *values = NEW_ARRAY(pool, double complex, s->size);
  const double complex *vectors = solve_projected(pool, s, values);
  RitzPair *pairs = NEW_ARRAY(pool, RitzPair, s->size);
  for (int i = 0; i < s->size; i++) {
    const double complex *y = vectors + i * s->capacity;
    const double square =
                     cabs(quadratic_form(s, OF_DISTANCE, y)) / cabs(quadratic_form(s, OF_MASS, y)),
                 distance = sqrt(square) * sqrt(cabs(values[i]) + fabs(s->pencil->pole));
    pairs[i] = (RitzPair){values[i], isfinite(distance) ? distance : INFINITY, y};
  }
  qsort(pairs, (size_t)s->size, sizeof *pairs, compare_distances);
  return pairs;
}

static void combine(const RitzSpace *s, const double complex *coefficients, Vec *list, Vec x) {
  PETSC(VecSet(x, 0));
  complex_add(&s->pencil->vectors, s->size, coefficients, list, x);
}

void ritz_vectors(const RitzSpace *s, const RitzPair *pair, Vec u, Vec weighted, Vec residual) {
  combine(s, pair->coefficients, s->basis, u);
  combine(s, pair->coefficients, s->images[OF_MASS], weighted);
  combine(s, pair->coefficients, s->images[OF_STIFFNESS], residual);
  complex_add(&s->pencil->vectors, 1, &(double complex){-pair->value}, &weighted, residual);
}

// The images are computed afresh, so that no rounding builds up in them.
void ritz_space_restart(Pool *pool, RitzSpace *s, const RitzPair *pairs, int count) {
  Vec *kept = pool_copy(pool, s->images[OF_MASS], (size_t)count, sizeof(Vec));
  for (int i = 0; i < count; i++) combine(s, pairs[i].coefficients, s->basis, kept[i]);
  s->size = 0;
  Vec x = vector_like(pool, s->shifted);
  for (int i = 0; i < count; i++) {
    PETSC(VecCopy(kept[i], x));
    ritz_space_extend(s, x);
  }
}
