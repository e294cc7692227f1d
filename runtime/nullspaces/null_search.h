// Finds an operator's null space, from where its terms read each field and from the topology.
#pragma once

#include "runtime/nullspaces/nullspace.h"

// NULL when there is none, no soft mode, and no faint mass.
Nullspace *find_nullspace(Pool *parent, const Discretisation *discretisation, const Layout *layout,
                          const Preconditioner *preconditioner);
