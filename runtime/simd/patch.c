// Sparse factorisations on a shared pattern, a patch a lane.
#include "runtime/simd/variant.h"

// A pivot below this fraction of its diagonal entry is all rounding, and counts as a breakdown.
#define LEAST_PIVOT 4e-15

enum { CACHE_LINE = 64 };

static void assemble(const SparseRows *share, const double *weights, const Signed *slots,
                     double *matrix) {
  const SparseRows s = *share;
  for (int entry = 0, term = 0; entry < s.count; entry++) {
    rz_vec sum = {0};
    for (const int end = s.start[entry + 1]; term < end; term++)
      sum += s.coefficient[term] * ((const rz_vec *)weights)[s.column[term]];
    ((rz_vec *)matrix)[signed_index(slots[entry])] += with_sign(sum, slots[entry]);
  }
}

RZ_INLINE bool all_lanes(rz_bits truth) {
  for (int lane = 0; lane < RZ_LANES; lane++)
    if (!truth[lane]) return false;
  return true;
}

// The product of a row of L with a dense vector, in two chains to hide the latency.
RZ_INLINE rz_vec row_product(const rz_vec *lower, const int *column, long begin, long end,
                             const rz_vec *x) {
  rz_vec even = {0}, odd = {0};
  long e = begin;
  for (; e + 1 < end; e += 2) {
    even += lower[e] * x[column[e]];
    odd += lower[e + 1] * x[column[e + 1]];
  }
  if (e < end) even += lower[e] * x[column[e]];
  return even + odd;
}

// Row by row. `row` holds the current row of L D, and zero off its pattern. Later rows use L as it
// was before rounding, or they would lose the weak couplings of thin cells.
static bool factor(const Pattern *pattern, const int *places, double *matrix, double shift,
                   PatchFactors f, double *work) {
  const Pattern p = *pattern;
  rz_vec *entries = (rz_vec *)matrix, *row = (rz_vec *)work,
         *inverse = (rz_vec *)f.inverse_diagonal;
  const rz_vec *diagonal = entries + p.entry_count;
  memset(row, 0, (size_t)p.size * sizeof *row);
  for (int i = 0; i < p.size; i++) {
    rz_vec pivot = (1 + shift) * diagonal[i];
    for (int e = p.row_start[i]; e < p.row_start[i + 1]; e++) {
      const int j = p.column[e];
      row[j] = entries[e] - row_product(entries, p.column, p.row_start[j], p.row_start[j + 1], row);
      entries[e] = row[j] * inverse[j];
      ((FloatLanes *)f.lower)[places[e]] = __builtin_convertvector(entries[e], FloatLanes);
      pivot -= entries[e] * row[j];
    }
    for (int e = p.row_start[i]; e < p.row_start[i + 1]; e++) row[p.column[e]] = (rz_vec){0};
    if (!all_lanes((rz_bits)(pivot >= LEAST_PIVOT * diagonal[i]))) return false;
    inverse[i] = reciprocal_or_zero(pivot);
  }
  return true;
}

// Where a sweep over the tiles stands.
typedef struct {
  const int *index;
  const float *lower;
} Cursor;

RZ_INLINE rz_vec *entry_at(double *y, int index) { return (rz_vec *)(y + index); }

// y[rows] -= tile y[columns]
RZ_INLINE void forward_tiles(int rows, TileRun run, Cursor *at, double *y) {
  for (int tile = 0; tile < run.count; tile++, at->index += rows + run.columns) {
    rz_vec sum[MOST_TILE_ROWS];
    RZ_FOR(r, rows) sum[r] = *entry_at(y, at->index[r]);
    for (int c = 0; c < run.columns; c++, at->lower += rows * RZ_LANES) {
      const rz_vec known = *entry_at(y, at->index[rows + c]);
      RZ_FOR(r, rows) sum[r] -= widen(at->lower + r * RZ_LANES) * known;
    }
    RZ_FOR(r, rows) *entry_at(y, at->index[r]) = sum[r];
  }
}

// y[columns] -= tile^T y[rows], from the last tile to the first. These are in the cache by now, so
// memory is free to bring what lies `ahead` of them.
RZ_INLINE void backward_tiles(int rows, TileRun run, Cursor *at, long ahead, double *y) {
  for (int tile = 0; tile < run.count; tile++) {
    at->index -= rows + run.columns;
    rz_vec known[MOST_TILE_ROWS];
    RZ_FOR(r, rows) known[r] = *entry_at(y, at->index[r]);
    for (int c = run.columns - 1; c >= 0; c--) {
      at->lower -= rows * RZ_LANES;
      RZ_FOR(r, rows)
        if (r * (int)sizeof(FloatLanes) % CACHE_LINE == 0)
          __builtin_prefetch(at->lower + ahead + r * RZ_LANES, 0, 2);
      rz_vec *unknown = entry_at(y, at->index[rows + c]), sum = *unknown;
      RZ_FOR(r, rows) sum -= widen(at->lower + r * RZ_LANES) * known[r];
      *unknown = sum;
    }
  }
}

// Calls function(rows, run, ...) with the rows as a constant.
#define WITH_ROWS(function, run, ...)                                                              \
  switch ((run).rows) {                                                                            \
  case 1: function(1, run, __VA_ARGS__); break;                                                    \
  case 2: function(2, run, __VA_ARGS__); break;                                                    \
  case 3: function(3, run, __VA_ARGS__); break;                                                    \
  case 4: function(4, run, __VA_ARGS__); break;                                                    \
  case 5: function(5, run, __VA_ARGS__); break;                                                    \
  case 6: function(6, run, __VA_ARGS__); break;                                                    \
  case 7: function(7, run, __VA_ARGS__); break;                                                    \
  default: function(MOST_TILE_ROWS, run, __VA_ARGS__);                                             \
  }

static void solve(const Tiling *tiling, PatchFactors f, bool fetches_next, double *y) {
  const Tiling t = *tiling;
  const rz_vec *inverse = (const rz_vec *)f.inverse_diagonal;
  const long ahead = fetches_next ? (long)t.entry_count * RZ_LANES : 0;
  Cursor at = {t.indices, f.lower};
  for (int i = 0; i < t.run_count; i++) {
    WITH_ROWS(forward_tiles, t.runs[i], &at, y)
  }
  for (int i = 0; i < t.size; i++) {
    __builtin_prefetch(inverse + t.size + i, 0, 2);
    ((rz_vec *)y)[i] *= inverse[i];
  }
  for (int i = t.run_count - 1; i >= 0; i--) {
    WITH_ROWS(backward_tiles, t.runs[i], &at, ahead, y)
  }
}

const PatchOps OF_VARIANT(patch_ops) = {assemble, factor, solve};
