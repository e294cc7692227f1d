// Output for ParaView: high-order Lagrange cells in binary VTU, with a PVTU index for several
// ranks.
#pragma once

#include "runtime/operators/integral.h"

typedef struct {
  const char *name;
  const Tensor *value;
  const State *state;
} OutputField;

// Fails if the files could not be created. It leaves nothing behind.
void vtu_check_writable(Pool *pool, Team *team, const char *path);

// Replaces earlier files only once every rank has written its own. Returns the file to open.
const char *vtu_write(Pool *pool, const Discretisation *discretisation, const char *path,
                      const OutputField *fields, int count);
