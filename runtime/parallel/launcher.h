// The launcher of the MPI that riesz was built with, and the Open MPI that a wheel carries.
#pragma once

#include "compiler/support/pool.h"

#include <stdbool.h>

// Whether a launcher started this process as one of its ranks.
bool is_launched(void);

// Whether the library has its own Open MPI, in the folder `openmpi` beside it.
bool carries_mpi(void);

// Sets the variables that lead that Open MPI to its own files, if there is one.
void point_at_carried_mpi(Pool *pool);

// Replaces this process by the launcher, which runs the command on each of so many ranks.
// `command` ends with NULL.
_Noreturn void launch_ranks(Pool *pool, int ranks, char *const *command);
