// Checks against the mesh each term and Dirichlet condition with a field that lives in some
// volumes.
#pragma once

#include "runtime/operators/region_tables.h"

// Fails on one that neither side of its surface can form; see compiler/model/sides.h. Returns a
// warning for each one that is void, because its fields do not live where it applies.
const char **check_local_terms(Pool *pool, const Model *model, const BaseMesh *base,
                               const RegionTables *tables, int *warning_count);
