// How much of a source lies along the null space, and what the user is told of it.
#pragma once

#include "runtime/nullspaces/nullspace.h"

// Up to this share of a source, a misfit may be put down to the mesh.
#define NOTABLE_SHARE 1e-3

typedef enum { MISFIT_GRADIENTS, MISFIT_MODES } MisfitKind;

// Whether a load is so small a share of the source that discretisation may explain it. `*share` is
// that share in L2, or 0 if it is no more than the error of a solve.
bool load_is_slight(Pool *pool, const Discretisation *discretisation, const Nullspace *nullspace,
                    Vec source, Vec load, double *share);

typedef struct {
  MisfitKind kind;
  Vec source, part; // M part is what is dropped from the source
  bool is_exact;    // no error of an iteration or of Dirichlet values is in the part
} Misfit;

// Fails if the misfit is more than discretisation explains, and otherwise returns a warning in
// `results`, or NULL.
const char *judge_misfit(Pool *results, LinearSystem system, const Nullspace *nullspace,
                         Misfit misfit);
