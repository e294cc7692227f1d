// What can be known of a form's probes and output files before it is solved.
#pragma once

#include "runtime/mesh/base.h"
#include "runtime/parallel/team.h"

// Fails if a probe misses the mesh, or a file could not be created. It leaves nothing behind.
void check_requests(Pool *pool, Team *team, const BaseMesh *base, const Form *form);
