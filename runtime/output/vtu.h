// Output for ParaView: high-order Lagrange cells in binary VTU, with a PVTU index for several
// ranks.
#pragma once

#include "runtime/operators/integral.h"

typedef struct {
  const char *name;
  const Tensor *value;
  const State *state;
} OutputField;

// The degree of the cells that show the unknowns and the geometry in full.
int drawing_order(const Discretisation *discretisation);

// One tag for a cell's set of groups, or 0. Of several, the group with the fewest cells says most.
int32_t region_tag(const BaseMesh *base, int set);

// Fails if the files could not be created. It leaves nothing behind.
void vtu_check_writable(Pool *pool, Team *team, const char *path);

// Replaces earlier files only once every rank has written its own. Returns the file to open.
const char *vtu_write(Pool *pool, const Discretisation *discretisation, const char *path,
                      const OutputField *fields, int count);
