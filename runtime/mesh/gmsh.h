// Reads Gmsh's formats 2.2 and 4.1, ASCII and binary.
#pragma once

#include "runtime/mesh/base.h"

#define MAX_MESH_BYTES ((size_t)2000 << 20)

const BaseMesh *gmsh_read(Pool *pool, Text file, const char *name);
