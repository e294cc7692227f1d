// Sparse factorisations on a shared pattern, a patch a lane.
#include "runtime/simd/variant.h"

// A pivot below this fraction of its diagonal entry is all rounding, and counts as a breakdown.
#define LEAST_PIVOT 4e-15

// Entries that take as much room as two cache lines.
enum { FETCH_STEP = 128 / sizeof(FloatLanes) };

static void assemble(const ShareMatrix *share, const double *weights, const Signed *slots,
                     double *matrix) {
  const ShareMatrix c = *share;
  for (int entry = 0, term = 0; entry < c.entry_count; entry++) {
    rz_vec sum = {0};
    for (const int end = c.term_start[entry + 1]; term < end; term++)
      sum += c.coefficient[term] * ((const rz_vec *)weights)[c.weight[term]];
    ((rz_vec *)matrix)[signed_index(slots[entry])] += signed_factor(slots[entry]) * sum;
  }
}

// The product of a row of L with a dense vector, in two chains to hide the latency.
RZ_INLINE rz_vec row_product(const float *lower, const int *column, long begin, long end,
                             const rz_vec *x) {
  rz_vec even = {0}, odd = {0};
  long e = begin;
  for (; e + 1 < end; e += 2) {
    even += widen(lower + e * RZ_LANES) * x[column[e]];
    odd += widen(lower + (e + 1) * RZ_LANES) * x[column[e + 1]];
  }
  if (e < end) even += widen(lower + e * RZ_LANES) * x[column[e]];
  return even + odd;
}

RZ_INLINE bool all_lanes(rz_bits truth) {
  for (int lane = 0; lane < RZ_LANES; lane++)
    if (!truth[lane]) return false;
  return true;
}

RZ_INLINE rz_vec unrounded_row_product(const rz_vec *lower, const int *column, long begin, long end,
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
static bool factor(const Pattern *pattern, double *matrix, double shift, PatchFactors f,
                   double *work) {
  const Pattern p = *pattern;
  rz_vec *entries = (rz_vec *)matrix, *row = (rz_vec *)work,
         *inverse = (rz_vec *)f.inverse_diagonal;
  const rz_vec *diagonal = entries + p.entry_count;
  memset(row, 0, (size_t)p.size * sizeof *row);
  for (int i = 0; i < p.size; i++) {
    rz_vec pivot = (1 + shift) * diagonal[i];
    for (int e = p.row_start[i]; e < p.row_start[i + 1]; e++) {
      const int j = p.column[e];
      row[j] = entries[e] -
               unrounded_row_product(entries, p.column, p.row_start[j], p.row_start[j + 1], row);
      entries[e] = row[j] * inverse[j];
      ((FloatLanes *)f.lower)[e] = __builtin_convertvector(entries[e], FloatLanes);
      pivot -= entries[e] * row[j];
    }
    for (int e = p.row_start[i]; e < p.row_start[i + 1]; e++) row[p.column[e]] = (rz_vec){0};
    if (!all_lanes((rz_bits)(pivot >= LEAST_PIVOT * diagonal[i]))) return false;
    inverse[i] = reciprocal_or_zero(pivot);
  }
  return true;
}

// Each sweep asks for half of the next batch's factor, a line for every few entries.
static void solve(const Pattern *pattern, PatchFactors f, double *values) {
  const Pattern p = *pattern;
  const rz_vec *inverse = (const rz_vec *)f.inverse_diagonal;
  const float *next = f.lower + (long)p.entry_count * RZ_LANES,
              *next_end = next + (long)p.entry_count * RZ_LANES;
  rz_vec *y = (rz_vec *)values;
  for (int i = 0; i < p.size; i++) {
    const long begin = p.row_start[i], end = p.row_start[i + 1];
    for (long e = begin; e < end; e += FETCH_STEP)
      __builtin_prefetch(next + e * RZ_LANES / 2, 0, 2);
    if (begin < end) y[i] -= row_product(f.lower, p.column, begin, end, y);
  }
  for (int i = 0; i < p.size; i++) y[i] *= inverse[i];
  for (int i = p.size - 1; i >= 0; i--) {
    const rz_vec known = y[i];
    const long begin = p.row_start[i], end = p.row_start[i + 1];
    __builtin_prefetch(inverse + 2 * p.size - 1 - i, 0, 2);
    for (long e = begin; e < end; e += FETCH_STEP)
      __builtin_prefetch(next_end - (begin + end - e) * RZ_LANES / 2, 0, 2);
    long e = begin;
    for (; e + 1 < end; e += 2) {
      y[p.column[e]] -= widen(f.lower + e * RZ_LANES) * known;
      y[p.column[e + 1]] -= widen(f.lower + (e + 1) * RZ_LANES) * known;
    }
    if (e < end) y[p.column[e]] -= widen(f.lower + e * RZ_LANES) * known;
  }
}

const PatchOps OF_VARIANT(patch_ops) = {assemble, factor, solve};
