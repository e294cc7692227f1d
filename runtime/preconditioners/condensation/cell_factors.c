#include "runtime/preconditioners/condensation/cell_factors.h"

#include "compiler/support/keymap.h"

#include <math.h>
#include <string.h>

// Weights between this and its reciprocal keep the factors well inside single precision's range.
#define LEAST_SINGLE_WEIGHT 1e-25

typedef struct {
  double least, greatest;
} Extremes;

static Extremes extreme_weights(Diagonals diagonals, int d, long cell) {
  if (!diagonals.cells[d]) return (Extremes){0, 0};
  Extremes range = {INFINITY, 0};
  for (long i = cell * diagonals.size[d]; i < (cell + 1) * diagonals.size[d]; i++) {
    const double weight = diagonals.cells[d][i];
    range = (Extremes){weight < range.least ? weight : range.least,
                       weight > range.greatest ? weight : range.greatest};
  }
  return range;
}

static bool is_anisotropic(Extremes weights) {
  return weights.greatest > MOST_SINGLE_ANISOTROPY * weights.least;
}

// The softest functions are derivatives, which have mass alone; or in H1 those that vary along a
// cell's longest side. The stiffest has a slope of about p^2.
bool suits_single_precision(const Space *space, Diagonals diagonals) {
  const double slope_squared = pow(space->element.degree, 4);
  for (int i = 0; i < diagonals.class_count; i++) {
    const Extremes mass = extreme_weights(diagonals, 0, diagonals.class_cell[i]),
                   stiffness = extreme_weights(diagonals, 1, diagonals.class_cell[i]);
    const double softest = space->element.k ? fmin(mass.least, stiffness.least) : stiffness.least;
    if (softest < LEAST_SINGLE_WEIGHT ||
        fmax(mass.greatest, stiffness.greatest) > 1 / LEAST_SINGLE_WEIGHT ||
        stiffness.greatest * slope_squared > MOST_SINGLE_RATIO * softest)
      return false;
    if (is_anisotropic(stiffness) || (space->element.k && is_anisotropic(mass))) return false;
  }
  return true;
}

// Batches are numbered by their cells' classes, in order of first appearance.
static void match_batches(Pool *scratch, const Space *space, Diagonals diagonals,
                          FactorStore *store) {
  KeyMap *ids = keymap_create(scratch, MAX_LANES * sizeof(int));
  for (int batch = 0; batch < space->batch_count; batch++) {
    int classes[MAX_LANES] = {0};
    for (int lane = 0; lane < batch_width(space, batch); lane++)
      classes[lane] = 1 + diagonals.cell_class[batch * space->simd->lanes + lane];
    store->of_batch[batch] = keymap_intern(ids, classes);
  }
  store->count = keymap_count(ids);
}

CellFactors batch_factors(const FactorStore *store, int batch) {
  const long bytes = store->of_batch[batch] * store->lane_bytes;
  return (CellFactors){(char *)store->all.weights + bytes * store->weights,
                       (char *)store->all.extension + bytes * store->extension,
                       (char *)store->all.inverse + bytes * store->inverse, store->all.is_single};
}

static void store_batch(const Simd *simd, const FactorStore *store, int batch, CellFactors made) {
  const CellFactors to = batch_factors(store, batch);
  const long counts[] = {store->weights, store->extension, store->inverse};
  void *const targets[] = {to.weights, to.extension, to.inverse}, *const sources[] = {
                                                                      made.weights, made.extension,
                                                                      made.inverse};
  for (int i = 0; i < LENGTH(counts); i++)
    if (to.is_single) simd->condense->narrow(counts[i], sources[i], targets[i]);
    else memcpy(targets[i], sources[i], (size_t)(counts[i] * store->lane_bytes));
}

static void fill_store(Pool *scratch, const Space *space, const CellRows *rows, Diagonals diagonals,
                       const FactorStore *store) {
  const int lanes = space->simd->lanes;
  const LaneDiagonals weights = lane_diagonals_create(scratch, space, diagonals);
  const CellFactors made = {.weights = NEW_ARRAY(scratch, double, rows->weight_count *lanes),
                            .extension = NEW_ARRAY(scratch, double, store->extension *lanes),
                            .inverse = NEW_ARRAY(scratch, double, store->inverse *lanes)};
  for (int batch = 0, count = 0; batch < space->batch_count; batch++) {
    if (store->of_batch[batch] < count) continue;
    int cells[MAX_LANES];
    for (int lane = 0; lane < MAX_LANES; lane++) cells[lane] = batch * lanes + lane;
    lane_diagonals_load(&weights, cells, batch_width(space, batch));
    space->simd->condense->factor(rows, weights.values[0], weights.values[1], made);
    store_batch(space->simd, store, batch, made);
    count++;
  }
}

FactorStore factor_cells(Pool *pool, const Space *space, const CellRows *rows, Diagonals diagonals,
                         bool keeps_weights, bool is_single) {
  FactorStore store = {.weights = keeps_weights ? rows->weight_count : 0,
                       .extension = (long)rows->block_count * rows->unknowns * rows->rows,
                       .inverse = (long)rows->block_count * triangle(rows->unknowns),
                       .lane_bytes =
                           space->simd->lanes * (long)(is_single ? sizeof(float) : sizeof(double)),
                       .of_batch = NEW_ARRAY(pool, int, space->batch_count)};
  Pool *scratch = pool_create(pool);
  match_batches(scratch, space, diagonals, &store);
  const long bytes = store.count * store.lane_bytes;
  store.all = (CellFactors){NEW_ARRAY(pool, char, bytes *store.weights),
                            NEW_ARRAY(pool, char, bytes *store.extension),
                            NEW_ARRAY(pool, char, bytes *store.inverse), is_single};
  fill_store(scratch, space, rows, diagonals, &store);
  pool_destroy(scratch);
  return store;
}
