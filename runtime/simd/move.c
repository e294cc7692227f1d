#include "runtime/simd/variant.h"

static void gather(int count, const int *positions, const Signed *dofs, const double *values,
                   double *cells) {
  for (int i = 0; i < count; i++, dofs += RZ_LANES)
    ((rz_vec *)cells)[positions[i]] = gather_lanes(dofs, values);
}

static void scatter_add(int count, const int *positions, const Signed *dofs, const double *cells,
                        double *values) {
  for (int i = 0; i < count; i++, dofs += RZ_LANES)
    scatter_lanes(dofs, ((const rz_vec *)cells)[positions[i]], values);
}

static void spread(int count, const int *positions, const double *packed, double *cells) {
  for (int i = 0; i < count; i++) ((rz_vec *)cells)[positions[i]] = ((const rz_vec *)packed)[i];
}

static void pack(int count, const int *positions, const double *cells, double *packed) {
  for (int i = 0; i < count; i++) ((rz_vec *)packed)[i] = ((const rz_vec *)cells)[positions[i]];
}

const MoveOps OF_VARIANT(move_ops) = {gather, scatter_add, spread, pack};
