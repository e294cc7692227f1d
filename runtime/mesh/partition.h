// Which rank owns each cell.
#pragma once

#include "runtime/mesh/base.h"
#include "runtime/parallel/team.h"

// Cells are shared out at a level of refinement that has enough of them, and keep their children.
typedef struct {
  int level, cell_count;
  const int *owner; // by serial, at that level
} Partition;

// Every rank gets the same. A stack of thin cells stays on one rank, as the preconditioner relaxes
// it as a whole.
Partition partition_create(Pool *pool, Team *team, const BaseMesh *base, int refinements);
