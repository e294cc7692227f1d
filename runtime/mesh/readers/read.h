// From the bytes of a mesh file to a mesh. The format is told by content, and never by name.
#pragma once

#include "runtime/mesh/base.h"

#define MAX_MESH_BYTES ((size_t)2000 << 20)

const BaseMesh *mesh_read(Pool *pool, Text file, const char *name, double scale);
