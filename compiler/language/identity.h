// Tells when two expressions are equal as rational functions, however they are written.
#pragma once

#include "compiler/language/graph.h"

#include <stdint.h>

// The values, modulo a large prime, at a fixed pseudo-random point. Leaves, numbers and all
// operations other than arithmetic and selection count as independent variables, so equal residues
// mean equal expressions but for a chance below 1e-12.
const uint64_t *expression_residues(Pool *pool, const Graph *graph, const Expr *roots, int count);

uint64_t negated_residue(uint64_t residue);
