// Between local arrays and lanes, for the cycle.
#include "runtime/simd/variant.h"

// A batch's DOFs lie in too many short runs for the processor to foresee. Each lane in turn asks
// for one that is to come, which near the end of a batch is in the next.
RZ_INLINE void fetch_ahead(int i, const Signed *dofs, const double *values) {
  __builtin_prefetch(dofs + 3 * MOVE_LOOKAHEAD * RZ_LANES);
  __builtin_prefetch(values + signed_index(dofs[MOVE_LOOKAHEAD * RZ_LANES + (i & (RZ_LANES - 1))]));
}

static void gather(LaneDofs list, const double *values, double *lanes) {
  const Signed *dofs = list.dofs;
  for (int i = 0; i < list.count; i++, dofs += RZ_LANES) {
    fetch_ahead(i, dofs, values);
    rz_vec value = {0};
    RZ_FOR(lane, RZ_LANES) value[lane] = values[dofs[lane] & ~SIGN_BIT];
    ((rz_vec *)lanes)[i] = with_signs(value, dofs);
  }
}

// Idle lanes would all add to the spare entry, each waiting for the one before.
static void scatter_add_partly(LaneDofs list, double scale, const double *lanes, double *values) {
  for (int lane = 0; lane < list.width; lane++)
    for (long i = lane; i < (long)list.count * RZ_LANES; i += RZ_LANES)
      values[signed_index(list.dofs[i])] +=
          (double[]){scale, -scale}[list.dofs[i] >> 31] * lanes[i];
}

static void scatter_add(LaneDofs list, double scale, const double *lanes, double *values) {
  if (list.width < RZ_LANES) {
    scatter_add_partly(list, scale, lanes, values);
    return;
  }
  const Signed *dofs = list.dofs;
  for (int i = 0; i < list.count; i++, dofs += RZ_LANES) {
    fetch_ahead(i, dofs, values);
    const rz_vec value = with_signs(scale * ((const rz_vec *)lanes)[i], dofs);
    RZ_FOR(lane, RZ_LANES) values[dofs[lane] & ~SIGN_BIT] += value[lane];
  }
}

static void read_runs(LaneRuns runs, const double *values, double *lanes) {
  const double *from[RZ_LANES];
  RZ_FOR(lane, RZ_LANES) from[lane] = values + runs.starts[lane < runs.width ? lane : 0];
  for (int i = 0; i < runs.count; i++) {
    rz_vec value = {0};
    RZ_FOR(lane, RZ_LANES) value[lane] = from[lane][i];
    ((rz_vec *)lanes)[i] = value;
  }
}

static void add_to_runs(LaneRuns runs, const double *lanes, double *values) {
  typedef double Pair __attribute__((vector_size(16), aligned(8)));
  for (int lane = 0; lane < runs.width; lane++) {
    double *to = values + runs.starts[lane];
    const double *from = lanes + lane;
    long i = 0;
    for (; i + 1 < runs.count; i += 2)
      *(Pair *)(to + i) += (Pair){from[i * RZ_LANES], from[(i + 1) * RZ_LANES]};
    if (i < runs.count) to[i] += from[i * RZ_LANES];
  }
}

static void multiply(const SparseRows *rows, const double *x, double *y) {
  const SparseRows a = *rows;
  for (int row = 0, term = 0; row < a.count; row++) {
    rz_vec sum = {0};
    for (const int end = a.start[row + 1]; term < end; term++)
      sum += a.coefficient[term] * ((const rz_vec *)x)[a.column[term]];
    ((rz_vec *)y)[row] = sum;
  }
}

const InterfaceOps OF_VARIANT(interface_ops) = {gather, scatter_add, read_runs, add_to_runs,
                                                multiply};
