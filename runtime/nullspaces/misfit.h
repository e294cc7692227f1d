// How much of a source lies along the null space, and what the user is told of it.
#pragma once

#include "runtime/nullspaces/nullspace.h"

typedef enum { MISFIT_GRADIENTS, MISFIT_MODES } MisfitKind;

// Whether M part is so small a share of the source that discretisation explains it.
bool misfit_is_slight(Pool *pool, const Discretisation *discretisation, const Nullspace *nullspace,
                      Vec source, Vec part);

// M part is what is dropped from the source. Fails if that is more than discretisation explains,
// and otherwise returns a warning in `results`, or NULL.
const char *judge_misfit(Pool *results, const Discretisation *discretisation,
                         const Nullspace *nullspace, MisfitKind kind, Vec source, Vec part);
