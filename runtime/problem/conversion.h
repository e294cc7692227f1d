// Has another program convert a mesh file of a format that riesz does not read.
#pragma once

#include "runtime/parallel/team.h"

// Collective. Runs `$RIESZ_MESH_CONVERTER PATH OUT`, and returns the Gmsh file that it writes.
// Returns `original` if riesz reads its format, if the variable is not set, or if the converter
// declines with exit status 3.
Text converted_mesh(Team *team, Pool *pool, const char *path, Text original);
