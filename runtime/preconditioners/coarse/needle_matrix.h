// The Galerkin matrix of a field's true block on the functions of needle_space.h.
#pragma once

#include "runtime/preconditioners/coarse/needle_space.h"

// The action of a positive form on one field, whose number is the kernel's index.
typedef struct {
  const Discretisation *discretisation;
  KernelId id;
  const Space *space;
} BlockKernel;

// Collective. If `needles` lies in the potentials of the kernel's space, the matrix is that of the
// modes' derivatives. The stiffness then enters only by the square of the rounding.
Mat assemble_needle_matrix(Pool *pool, const NeedleSpace *needles, BlockKernel kernel);
