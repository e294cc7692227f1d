#include "runtime/simd/variant.h"

// A batch's DOFs lie in too many short runs for the processor to foresee. Near the end of a batch,
// this looks into the next.
RZ_INLINE void fetch_ahead(const Signed *dofs, SplitArray values) {
  __builtin_prefetch(dofs + 3 * MOVE_LOOKAHEAD * RZ_LANES);
  RZ_FOR(lane, RZ_LANES)
    __builtin_prefetch(values.first + signed_index(dofs[MOVE_LOOKAHEAD * RZ_LANES + lane]));
}

static void gather(int count, const int *positions, const Signed *dofs, SplitArray values,
                   double *cells) {
  for (int i = 0; i < count; i++, dofs += RZ_LANES) {
    fetch_ahead(dofs, values);
    rz_vec value = {0};
    if (values.second)
      RZ_FOR(lane, RZ_LANES) value[lane] = *split_entry(values, dofs[lane]);
    else
      RZ_FOR(lane, RZ_LANES) value[lane] = values.first[dofs[lane] & ~SIGN_BIT];
    ((rz_vec *)cells)[positions[i]] = with_signs(value, dofs);
  }
}

static void scatter_add(int count, const int *positions, const Signed *dofs, const double *cells,
                        SplitArray values) {
  for (int i = 0; i < count; i++, dofs += RZ_LANES) {
    fetch_ahead(dofs, values);
    const rz_vec value = with_signs(((const rz_vec *)cells)[positions[i]], dofs);
    if (values.second)
      RZ_FOR(lane, RZ_LANES) *split_entry(values, dofs[lane]) += value[lane];
    else
      RZ_FOR(lane, RZ_LANES) values.first[dofs[lane] & ~SIGN_BIT] += value[lane];
  }
}

// Memory serves several streams at once faster than one, so a long copy goes in parts side by side.
RZ_INLINE void copy_interiors(int count, const int *positions, rz_vec *packed, rz_vec *cells,
                              bool packs) {
  enum { STREAMS = 4 };
  const int part = count < STREAMS * STREAMS * MOVE_LOOKAHEAD ? 0 : count / STREAMS;
  for (int first = 0; first < part; first++)
    RZ_FOR(stream, STREAMS) {
      const int i = first + stream * part;
      __builtin_prefetch(packed + i + MOVE_LOOKAHEAD / 2);
      if (packs) packed[i] = cells[positions[i]];
      else cells[positions[i]] = packed[i];
    }
  for (int i = STREAMS * part; i < count; i++) {
    __builtin_prefetch(packed + i + MOVE_LOOKAHEAD);
    if (packs) packed[i] = cells[positions[i]];
    else cells[positions[i]] = packed[i];
  }
}

static void spread(int count, const int *positions, const double *packed, double *cells) {
  copy_interiors(count, positions, (rz_vec *)packed, (rz_vec *)cells, false);
}

static void pack(int count, const int *positions, const double *cells, double *packed) {
  copy_interiors(count, positions, (rz_vec *)packed, (rz_vec *)cells, true);
}

static void interleave(int count, const Signed *const *orders, const double *const *sources,
                       double *lanes) {
  const Signed *order[RZ_LANES];
  const double *source[RZ_LANES];
  memcpy(order, orders, sizeof order);
  memcpy(source, sources, sizeof source);
  for (int i = 0; i < count; i++) {
    rz_vec value = {0};
    rz_bits signs = {0};
    RZ_FOR(lane, RZ_LANES) {
      const Signed from = order[lane][i];
      value[lane] = source[lane][from & ~SIGN_BIT];
      signs[lane] = (int)from;
    }
    __builtin_prefetch(sources[i % RZ_LANES] + i + 4 * MOVE_LOOKAHEAD);
    ((rz_vec *)lanes)[i] = (rz_vec)((rz_bits)value ^ (signs & INT64_MIN));
  }
}

const MoveOps OF_VARIANT(move_ops) = {gather, scatter_add, spread, pack, interleave};
