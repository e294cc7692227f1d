// The smallest nonzero eigenvalues of the bilinear form against the mass, by LOBPCG.
#pragma once

#include "runtime/krylov/krylov.h"

// The last wanted mode converges at a rate set by its gap to the first value beyond the block. So
// the block has extra vectors, and takes more while its end lies in that mode's cluster.
enum { GUARD_VECTORS = 3, MOST_GUARD_VECTORS = 15 };

typedef struct {
  Outcome outcome; // with the largest residual
  int count;
  double *values, *residuals;
  double *imaginary_values; // NULL if the problem is real
  Vec *modes;               // of unit mass
} Modes;

// With room for the form's modes, and none found yet.
Modes modes_create(Pool *results, LinearSystem system);

// The system's matrix is the bilinear form's. The modes are allocated in `results`.
Modes solve_eigenproblem(Pool *results, Pool *pool, LinearSystem system, Progress progress);

void require_enough_dofs(const Form *form, const Space *space, int block_size);
