// What generated kernels and the riesz runtime expect of each other.
#ifndef RZ_KERNEL_ABI_H
#define RZ_KERNEL_ABI_H

// The runtime also runs the earlier versions. 3 derives some integrands by other rules. In 2, the
// preconditioner's kernels have no weights from the form. 1 has no `stored_stride` either: there a
// batch's stored values are one block.
#define RZ_ABI_VERSION 4

// Pointwise work may read, but not write, up to this many points past the end of an array.
#define RZ_CHUNK 16

// A kernel works on a batch of cells, one a lane: every array has a last axis of `lanes` doubles.
// A facet kernel gets its cells turned so that the facet is at the low end of the last axis.
// From version 3, their geometry is followed by a second map, the facet's own coordinates.
// The arguments are the parts of the unknowns, and then the known functions, each with its own
// element. Where a kernel has `prepare`, that alone reads the known functions.
typedef struct {
  const double *geometry;  // [dim][(geometry degree + 1)^dim]: Legendre coefficients of the map
  const double *constants; // [constant]
  double *const *in;       // [argument][DOF]; the kernel may overwrite them
  double *const *out;      // [part][DOF]; or [derivative][DOF] for diagonals; or [1][1] for a sum
  double *stored;          // [array][point]: filled by `prepare`, read by `run`
  double *scratch;         // [scratch_size]
  long stored_stride;      // doubles between arrays; in each, the next batch's points follow
} rz_batch;

// How far a kernel has asked for its stored arrays.
typedef struct {
  const double *next;
  long stride;
} rz_stream;

typedef struct {
  void (*run)(const rz_batch *batch);
  void (*prepare)(const rz_batch *batch); // null when nothing is stored
  long scratch_size, stored_size;
  long flops; // of `run`, for one cell
} rz_kernel;

// The kernels of one form at one degree. A shared object lists its modules in the array
// `const rz_module *const riesz_modules[]`, which ends with a null pointer.
typedef struct rz_module {
  int abi_version; // the first member in every version
  int lanes;
  int dim, degree, geometry_degree;
  const char *form_digest;
  int kernel_count;
  const rz_kernel *kernels;
} rz_module;

#endif
