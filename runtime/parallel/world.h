// Starting and ending MPI, where the caller has not.
#pragma once

#include <mpi.h>
#include <stdbool.h>

// Fails if the caller has loaded another MPI, whose functions then take the place of ours. No other
// call of MPI is safe before this one.
void world_check_library(void);

// Starts MPI unless it is running. Fails under the launcher of another MPI.
void world_start(void);

// Ends MPI if world_start() started it.
void world_end(void);

bool world_is_running(void);
bool world_is_ours(void);

// Whether MPI is running, and `comm` has all of its ranks.
bool world_is_within(MPI_Comm comm);

// Whether a process that is exiting may wait for the other ranks. After an error it may only if
// they all do the same, which it gives them a moment to do.
bool world_may_end(bool has_failed);

// The number of tasks if Slurm started several and MPI did not join them, and otherwise 0.
int world_unjoined_tasks(void);
