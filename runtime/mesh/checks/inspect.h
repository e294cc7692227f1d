// This folder finds what is wrong with a base mesh: cells that are tangled, flat or overlapping,
// and cells that touch without being joined.
#pragma once

#include "runtime/mesh/base.h"

// Fails on a tangled or flat cell. Sets the mesh's diameter, and notes a collapsed cell.
void inspect_cells(Pool *pool, BaseMesh *mesh);

// Fails unless two cells lie on opposite sides of their common facet.
void inspect_neighbours(const BaseMesh *mesh, int side, int other_side);

// Counts the mesh's parts. Returns a warning if it seems to be torn, and otherwise NULL.
const char *inspect_connections(Pool *pool, BaseMesh *mesh);
