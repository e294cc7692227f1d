// Cuts a triangular factor's pattern into dense tiles, for solves that keep their operands in
// registers. In the FDM basis the DOFs of two faces couple in whole blocks, one for each mode along
// their common edge.
#pragma once

#include "runtime/preconditioners/patches/numbering.h"

// `places` receives, for each entry of the pattern, its place among the tiles' entries.
Tiling tile_pattern(Pool *pool, const Pattern *pattern, DofGroups groups, int lanes, int *places);
