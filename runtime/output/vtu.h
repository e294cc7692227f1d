// Output for ParaView: high-order Lagrange cells in binary VTU, with a PVTU index for several
// ranks.
#pragma once

#include "runtime/operators/integral.h"

typedef struct {
  const char *name;
  const Tensor *value; // NULL for a field that has one number a cell
  const State *state;
  const double *by_cell; // those numbers, by owned cell
} OutputField;

// The degree of the cells that show the unknowns and the geometry in full.
int drawing_order(const Discretisation *discretisation);

// One tag for a cell's set of groups, or 0. Of several, the group with the fewest cells says most.
int32_t region_tag(const BaseMesh *base, int set);

// Fails if the files could not be created. It leaves nothing behind.
void vtu_check_writable(Pool *pool, Team *team, const char *path);

// Replaces earlier files only once every rank has written its own. Returns the file to open.
// Fields by cell come last in the list.
const char *vtu_write(Pool *pool, const Discretisation *discretisation, const char *path,
                      const OutputField *fields, int count);
