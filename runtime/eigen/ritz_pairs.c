#include "runtime/eigen/ritz_pairs.h"

#include "runtime/eigen/census.h"

// T resolves a value to this share of the pole.
#define POLE_RESOLUTION 1e-11

// An operator takes a function's derivative before it weighs it, so a constant or a gradient has
// the square of rounding for its energy. It is below this share of the gross energy.
#define NULL_ENERGY 1e-22

// No value above this share of the plan's scale is zero.
#define GREATEST_ZERO 1e-8

// A damped motion oscillates if the real part of omega is at least this share of its modulus.
#define LEAST_OSCILLATION 0.1

static double complex value_of(const ArnoldiSearch *s, double complex z) {
  return s->pencil->damping ? z * z : z;
}

static double pole_size(const ArnoldiSearch *s) {
  return cabs(value_of(s, resolvent_pole(s->resolvent)));
}

static Dense vectors_of(Pool *pool, const ArnoldiSearch *s, Dense coefficients) {
  return columns_combined(pool, columns_from(s->space.basis, 0, s->space.size), coefficients);
}

static int partner_of(Dense coefficients, double complex value) {
  return coefficients.width == 1 ? (cimag(value) > 0) - (cimag(value) < 0) : 0;
}

// ---- Small values

// The matrix X^H form X, for vectors X of the layout that are held as columns.
static Dense projected(Pool *pool, const Pencil *p, Mat form, Dense vectors) {
  const Dense images = pencil_columns(pool, p, vectors.columns);
  pencil_multiply(p, form, vectors, images);
  return columns_products(pool, p->team, vectors, images);
}

// Replaces the listed pairs by the eigenpairs of K against M in the span of their vectors. Those
// images have no large terms to cancel, so a value of 1e-15 times the pole is still told from zero.
static void project_again(Pool *pool, const ArnoldiSearch *s, RitzPairs pairs, const int *listed,
                          int count) {
  const Pencil *p = s->pencil;
  const Dense old = dense_create(pool, pairs.coefficients.rows, count, pairs.coefficients.width);
  for (int j = 0; j < count; j++) column_copy(pairs.coefficients, listed[j], old, j);
  const Dense vectors = vectors_of(pool, s, old);
  for (int j = 0; j < count; j++) {
    resolvent_read(s->resolvent, vectors, j, s->u);
    column_put(p->system.layout, vectors, j, s->u);
  }
  const Dense stiffness = projected(pool, p, p->system.matrix, vectors),
              mass = projected(pool, p, p->mass, vectors);
  int *pivots = NEW_ARRAY(pool, int, count);
  if (team_any(p->team, !dense_factor(mass, pivots))) return;
  dense_solve(mass, pivots, stiffness);
  const ArnoldiPairs finer = small_eigenpairs(pool, p->team, stiffness);
  const Dense combined = columns_combined(pool, old, finer.coefficients);
  for (int j = 0; j < count; j++) {
    const double complex value = is_definite(p->plan) ? creal(finer.values[j]) : finer.values[j];
    RitzPair *pair = &pairs.items[listed[j]];
    *pair = (RitzPair){.column = listed[j], .z = value, .value = value, .is_projected = true};
    column_copy(combined, j, pairs.coefficients, listed[j]);
  }
}

// The projection needs a definite mass, and in a real space real values.
static void refine_small_values(Pool *parent, const ArnoldiSearch *s, RitzPairs pairs) {
  const EigenPlan *plan = s->pencil->plan;
  if (!plan->is_plain && !(plan->is_hermitian && plan->has_positive_mass)) return;
  Pool *pool = pool_create(parent);
  int *listed = NEW_ARRAY(pool, int, pairs.coefficients.columns), count = 0;
  for (int i = 0; i < pairs.coefficients.columns; i++)
    if (cabs(pairs.items[i].value) < SMALL_VALUE * pole_size(s)) listed[count++] = i;
  if (count) project_again(pool, s, pairs, listed, count);
  pool_destroy(pool);
}

// ---- Kinds

// How far rounding may move the energy of the search's u. In a system, as in a rigid rotation, the
// components' terms cancel after they have been weighed.
static double energy_rounding(const ArnoldiSearch *s) {
  const Pencil *p = s->pencil;
  return p->plan->is_plain ? NULL_ENERGY * pencil_gross_energy(p, s->u)
                           : FACTOR_RESOLUTION * cabs(pencil_product(p, p->blocks, s->u, s->u));
}

// A mass that is not positive may cancel, and then overstates a value's rounding.
static double greatest_zero(const ArnoldiSearch *s) {
  const EigenPlan *plan = s->pencil->plan;
  return fmin(GREATEST_ZERO * plan->scale,
              plan->has_positive_mass ? INFINITY : SMALL_VALUE * fabs(plan->pole));
}

static void read_vector(Pool *pool, const ArnoldiSearch *s, Dense coefficients) {
  Pool *scratch = pool_create(pool);
  resolvent_read(s->resolvent, vectors_of(scratch, s, coefficients), 0, s->u);
  pool_destroy(scratch);
}

// Sets the pair's resolution. The Rayleigh quotient of a zero mode has the square of the vector's
// error, so it shows a zero mode long before the value from T does.
static bool is_zero_mode(Pool *pool, const ArnoldiSearch *s, Dense coefficients, RitzPair *pair) {
  const Pencil *p = s->pencil;
  const double size = cabs(pair->value), most = greatest_zero(s);
  pair->resolution = pair->is_projected ? 0 : POLE_RESOLUTION * pole_size(s);
  if (size > most + sqrt(POLE_RESOLUTION) * pole_size(s)) return false;
  read_vector(pool, s, coefficients);
  const double mass = cabs(pencil_product(p, p->mass, s->u, s->u)),
               quotient = cabs(pencil_product(p, p->system.matrix, s->u, s->u)) / mass;
  pair->resolution += fmin(most, energy_rounding(s) / mass);
  return fmin(size, quotient) <= pair->resolution;
}

static RitzKind kind_of(Pool *pool, const ArnoldiSearch *s, Dense coefficients, RitzPair *pair) {
  if (cabs(pair->value) < s->pencil->plan->least_value || is_zero_mode(pool, s, coefficients, pair))
    return RITZ_STILL;
  const double oscillation = creal(pair->z) / cabs(pair->z);
  if (!s->pencil->damping || oscillation >= LEAST_OSCILLATION) return RITZ_MODE;
  return oscillation > -LEAST_OSCILLATION ? RITZ_STILL : RITZ_SPARE;
}

static void classify(Pool *pool, const ArnoldiSearch *s, Dense coefficients, RitzPair *pair) {
  if (pair->partner < 0) {
    pair->kind = pair[-1].kind;
    pair->resolution = pair[-1].resolution;
  } else if (pair->kind != RITZ_INFINITE) {
    pair->kind = kind_of(pool, s, columns_from(coefficients, pair->column, 1), pair);
  }
}

RitzPairs find_ritz_pairs(Pool *pool, const ArnoldiSearch *s) {
  const ArnoldiPairs all = arnoldi_pairs(pool, &s->space);
  const int count = all.coefficients.columns;
  const RitzPairs pairs = {NEW_ARRAY(pool, RitzPair, count), all.coefficients};
  double largest = 0;
  for (int i = 0; i < count; i++) largest = fmax(largest, cabs(all.values[i]));
  for (int i = 0; i < count; i++) {
    const double complex theta = all.values[i], z = resolvent_pole(s->resolvent) + 1 / theta;
    pairs.items[i] = cabs(theta) <= FACTOR_RESOLUTION * largest || z == resolvent_pole(s->resolvent)
                         ? (RitzPair){.kind = RITZ_INFINITE, .column = i, .value = INFINITY}
                         : (RitzPair){.column = i,
                                      .partner = partner_of(all.coefficients, theta),
                                      .z = z,
                                      .value = value_of(s, z)};
  }
  refine_small_values(pool, s, pairs);
  for (int i = 0; i < count; i++) classify(pool, s, pairs.coefficients, &pairs.items[i]);
  return pairs;
}
