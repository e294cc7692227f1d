// The runtime's own vector code, compiled once for each instruction set.
// Arrays of doubles here have a last axis of `lanes`: a cell or a patch a lane.
#pragma once

#include "runtime/simd/shapes.h"
#include "runtime/simd/tiles.h"

#include <stdbool.h>

enum { MAX_LANES = 8, MOVE_LOOKAHEAD = 56 };

typedef struct {
  const char *name;
  void (*address)(void);
} Primitive;

// An interface in two arrays with one numbering: the DOFs before `split` are in the first. With no
// second array they all are, which is faster.
typedef struct {
  double *first, *second;
  Signed split;
} SplitArray;

static inline double *split_entry(SplitArray values, Signed dof) {
  const Signed index = dof & ~SIGN_BIT;
  return (index < values.split ? values.first : values.second) + index;
}

// Between a batch of cells and the vectors. `positions` says where in `cells` each DOF goes, and
// `dofs` is read for MOVE_LOOKAHEAD more than `count`.
typedef struct {
  void (*gather)(int count, const int *positions, const Signed *dofs, SplitArray values,
                 double *cells);
  void (*scatter_add)(int count, const int *positions, const Signed *dofs, const double *cells,
                      SplitArray values);
  void (*spread)(int count, const int *positions, const double *packed, double *cells);
  void (*pack)(int count, const int *positions, const double *cells, double *packed);
  // Each lane takes its values from an array of its own, in an order of its own.
  void (*interleave)(int count, const Signed *const *orders, const double *const *sources,
                     double *lanes);
} MoveOps;

// The DOFs of a batch in a local array. They are read for MOVE_LOOKAHEAD more than `count`.
typedef struct {
  const Signed *dofs; // [DOF][lane]
  int count, width;   // the second of the lanes in use
} LaneDofs;

// The same where each lane's DOFs are consecutive.
typedef struct {
  const int *starts;
  int count, width;
} LaneRuns;

// Between batches and the cycle's local arrays.
typedef struct {
  void (*gather)(LaneDofs, const double *values, double *lanes);
  void (*scatter_add)(LaneDofs, double scale, const double *lanes, double *values);
  void (*read_runs)(LaneRuns, const double *values, double *lanes);
  void (*add_to_runs)(LaneRuns, const double *lanes, double *values);
  void (*multiply)(const SparseRows *, const double *x, double *y);
} InterfaceOps;

// Interface arrays hold a cell's interface DOFs, and inputs among them are overwritten.
typedef struct {
  // From the two diagonals, in double precision. Without `extension` and `inverse`, the weights are
  // for assembly.
  void (*factor)(const CellRows *, const double *mass, const double *stiffness, CellFactors);
  // To single precision.
  void (*narrow)(long count, const double *from, float *to);
  // y = S x
  void (*schur)(const CellRows *, CellFactors, double *x, double *y);
  // y = -A_GI A_II^-1 r
  void (*eliminate)(const CellRows *, CellFactors, const double *r, double *y);
  // interior = A_II^-1 (weight r - A_IG x)
  void (*extend)(const CellRows *, CellFactors, double weight, const double *r, double *x,
                 double *interior);
} CondenseOps;

// A matrix on a pattern is its entries below the diagonal, and then its diagonal.
typedef struct {
  // Adds the entries of a share, each a combination of its cell's weights.
  void (*assemble)(const SparseRows *, const double *weights, const Signed *slots, double *matrix);
  // L D L^T on the pattern, with the diagonal scaled by 1 + shift, and each entry of L put at its
  // place in the tiles. It overwrites the matrix, and returns false on a bad pivot.
  bool (*factor)(const Pattern *, const int *places, double *matrix, double shift, PatchFactors,
                 double *work);
  // y = A^-1 y. It can fetch ahead the factors that follow these.
  void (*solve)(const Tiling *, PatchFactors, bool fetches_next, double *y);
} PatchOps;

typedef struct {
  const char *name;
  int lanes;
  const char *compiler_flag;
  const Primitive *primitives; // what libtcc's kernels call; the last has no name
  const MoveOps *move;
  const InterfaceOps *interface;
  const CondenseOps *condense;
  const PatchOps *patch;
  const TileOps *tiles;
  // Runs independent fused multiply-adds, and returns the flops done.
  double (*exercise)(long rounds, double *sink);
} Simd;

// The widest that this processor runs, unless RIESZ_SIMD names another.
const Simd *simd_default(void);

// NULL if this processor has none of that width.
const Simd *simd_with_lanes(int lanes);
