#include "runtime/eigen/arnoldi_pairs.h"

#include "runtime/eigen/mode_list.h"

// However close to its resolution a value is, it must be known to this share, or it may be zero.
#define LOOSEST_VALUE 1e-3

typedef struct {
  RitzPair *items;
  int count, still_count;
} KeptPairs;

// Takes the nearest pairs of each kind, up to a block of them, and never parts two conjugates.
static KeptPairs choose_pairs(Pool *pool, const ArnoldiSearch *s, const RitzPair *pairs,
                              int count) {
  Rank *ranks = NEW_ARRAY(pool, Rank, count);
  for (int i = 0; i < count; i++) ranks[i] = (Rank){cabs(pairs[i].value - s->centre), i};
  sort_ranks(ranks, count);
  KeptPairs kept = {.items = NEW_ARRAY(pool, RitzPair, count)};
  int room[] = {[RITZ_MODE] = s->block_size,
                [RITZ_SPARE] = s->block_size,
                [RITZ_STILL] = s->filters ? 0 : s->block_size,
                [RITZ_INFINITE] = 0};
  for (int i = 0; i < count; i++) {
    const RitzPair *pair = &pairs[ranks[i].index];
    const RitzKind kind = pair->kind == RITZ_MODE && room[RITZ_MODE] <= 0 ? RITZ_SPARE : pair->kind;
    kept.still_count += kind == RITZ_STILL && room[RITZ_MODE] > 0;
    if (pair->partner < 0 || room[kind] <= 0) continue;
    for (int j = 0; j <= pair->partner; j++) {
      kept.items[kept.count] = pair[j];
      kept.items[kept.count++].kind = kind;
      room[kind]--;
    }
  }
  return kept;
}

static double distance_from_pole(const ArnoldiSearch *s, const RitzPair *pair) {
  return cabs(pair->z - resolvent_pole(s->resolvent));
}

// Puts the kept pairs' vectors in the first columns of the space, the nearest to the pole first,
// and returns the pairs in that order.
static RitzPair *form_vectors(Pool *pool, ArnoldiSearch *s, Dense coefficients, KeptPairs kept) {
  Rank *ranks = NEW_ARRAY(pool, Rank, kept.count);
  for (int i = 0; i < kept.count; i++) ranks[i] = (Rank){distance_from_pole(s, &kept.items[i]), i};
  sort_ranks(ranks, kept.count);
  RitzPair *ordered = NEW_ARRAY(pool, RitzPair, kept.count);
  const Dense chosen = dense_create(pool, coefficients.rows, kept.count, coefficients.width);
  for (int j = 0; j < kept.count; j++) {
    RitzPair *pair = &kept.items[ranks[j].index];
    column_copy(coefficients, pair->column, chosen, j);
    pair->column = j;
    ordered[j] = *pair;
  }
  arnoldi_space_combine(&s->space, chosen);
  return ordered;
}

// The small matrix that multiplies a pair's vector by a number: one entry, or for the two real
// columns of conjugates a rotation.
static Dense multiplier(Pool *pool, double complex factor, Dense x) {
  const Dense matrix = dense_create(pool, x.columns, x.columns, x.width);
  for (int i = 0; i < x.columns; i++) dense_set(matrix, i, i, factor);
  if (x.columns == 1) return matrix;
  dense_set(matrix, 0, 1, cimag(factor));
  dense_set(matrix, 1, 0, -cimag(factor));
  return matrix;
}

// Finds the pair's correction t, and from that its image. x + pole T x has no zero mode in it.
static void correct_pair(Pool *parent, const ArnoldiSearch *s, const RitzPair *pair, Dense t) {
  Pool *pool = pool_create(parent);
  const double pole = resolvent_pole(s->resolvent);
  const Dense x = columns_from(s->space.basis, pair->column, t.columns),
              image = columns_from(s->space.images, pair->column, t.columns);
  if (s->filters) columns_add_multiple(pole, image, x);
  resolvent_clear(s->resolvent, x);
  columns_scale(1 / columns_length(s->space.team, x), x);
  resolvent_solve(s->resolvent, x, columns_combined(pool, x, multiplier(pool, -pair->z, x)), t);
  const Dense theta = multiplier(pool, 1 / (pair->z - pole), x);
  columns_scale(0, image);
  columns_add(x, theta, 1, image);
  columns_add(t, theta, -1, image);
  pool_destroy(pool);
}

// The solve magnifies an error along a mode that is nearer to the pole, and that is undone here.
// `distances` are those of the basis vectors' pairs from the pole.
static double measure_error(Pool *pool, const ArnoldiSearch *s, const double *distances,
                            const RitzPair *pair, Dense t) {
  double square = 0;
  for (int j = 0; j < t.columns; j++) {
    const Dense parts = arnoldi_space_deflate(pool, &s->space, columns_from(t, j, 1));
    for (int i = 0; i < parts.rows; i++)
      square += pow(
          cabs(dense_get(parts, i, 0)) * fmin(1, distances[i] / distance_from_pole(s, pair)), 2);
  }
  return hypot(sqrt(square), columns_length(s->space.team, t));
}

// The error is a relative one of 1 / (z - pole). With damping, a zero mode is a double root, whose
// omega^2 errs as much as a single root's does near the pole. A value from the forms themselves has
// the square of the error, and mixes only with values beyond the `extent` of the block.
static void judge(const ArnoldiSearch *s, RitzPair *pair, double error, double extent) {
  const double distance = distance_from_pole(s, pair), size = cabs(pair->value),
               slope = s->pencil->damping ? 2 * fmax(cabs(pair->z), distance) : 1,
               step = distance * (1 - 1 / (1 + ERROR_SAFETY * error)),
               rtol = s->pencil->form->solver.rtol,
               allowance = fmin(LOOSEST_VALUE * size, rtol * size + pair->resolution),
               value_error = pair->is_projected
                                 ? pow(ERROR_SAFETY * error, 2) * fmax(distance, extent)
                                 : error * slope * distance;
  pair->error = error;
  pair->residual = fmax(error * fmax(1, pair->is_projected ? distance / extent : 0),
                        rtol * value_error / allowance);
  pair->doubt = step * (s->pencil->damping ? slope - step : 1);
}

static void judge_block(Pool *pool, const ArnoldiSearch *s, const double *distances,
                        ArnoldiBlock *block) {
  double extent = 0;
  for (int i = 0; i < block->count; i++) extent = fmax(extent, cabs(block->modes[i].value));
  for (int i = 0; i < block->count; i++) {
    RitzPair *pair = &block->modes[i];
    const Dense t = columns_from(block->corrections, i, 1 + pair->partner);
    judge(s, pair, pair->partner < 0 ? pair[-1].error : measure_error(pool, s, distances, pair, t),
          extent);
    block->spread = fmax(block->spread, distance_from_pole(s, pair) / distances[0]);
  }
}

// The last pair of a block is too often a stray one to count.
static double typical_frequency(const ArnoldiSearch *s, ArnoldiBlock block) {
  double frequency = fabs(resolvent_pole(s->resolvent));
  for (int i = 0; i < block.count - 1; i++) frequency = fmax(frequency, cabs(block.modes[i].z));
  return frequency;
}

ArnoldiBlock restart_search(Pool *pool, ArnoldiSearch *s) {
  const RitzPairs all = find_ritz_pairs(pool, s);
  const KeptPairs kept = choose_pairs(pool, s, all.items, all.coefficients.columns);
  const RitzPair *by_column = form_vectors(pool, s, all.coefficients, kept);
  ArnoldiBlock block = {
      .modes = NEW_ARRAY(pool, RitzPair, kept.count), .spread = 1, .still_count = kept.still_count};
  for (int i = 0; i < kept.count; i++)
    if (kept.items[i].kind == RITZ_MODE) block.modes[block.count++] = kept.items[i];
  resolvent_set_frequency(s->resolvent, typical_frequency(s, block),
                          columns_from(s->space.basis, 0, kept.count),
                          columns_from(s->space.images, 0, kept.count));
  block.vectors = resolvent_columns(pool, s->resolvent, block.count);
  block.corrections = resolvent_columns(pool, s->resolvent, block.count);
  for (int i = 0; i < block.count; i++) {
    const RitzPair *pair = &block.modes[i];
    if (pair->partner >= 0)
      correct_pair(pool, s, pair, columns_from(block.corrections, i, 1 + pair->partner));
    column_copy(s->space.basis, pair->column, block.vectors, i);
  }
  double *distances = NEW_ARRAY(pool, double, kept.count);
  for (int j = 0; j < kept.count; j++) {
    distances[s->space.size] = distance_from_pole(s, &by_column[j]);
    arnoldi_space_admit(&s->space, j);
  }
  judge_block(pool, s, distances, &block);
  return block;
}
