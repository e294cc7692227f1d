// runtime/parallel stands between riesz and MPI, PETSc and the machine. A Team is the ranks that
// share a problem, and it carries a failure on one of them to the rest.
// Work that can fail on some ranks only is followed by team_checkpoint() before any communication.
// A rank that fails unwinds to team_attempt(), and meets the others at their next checkpoint.
#pragma once

#include "compiler/support/digest.h"
#include "compiler/support/text.h"

#include <mpi.h>

typedef struct {
  MPI_Comm comm;
  MPI_Comm verdicts; // carries nothing else, so that a failure never matches other traffic
  MPI_Comm machine;  // the ranks that can share memory with this one
  int rank, size;
  bool failure_is_shared;
  bool is_split;         // a failure could not be shared: the other ranks are out of reach
  bool has_kept_failure; // see team_attempt_and_keep()
  Failure kept_failure;
  int (*wants_to_stop)(void *context); // the caller's, on every rank or on none
  void *stop_context;
} Team;

Team *team_create(Pool *pool, MPI_Comm comm);

// This rank alone.
Team *team_of_one(Pool *pool);

// Like attempt(), but all ranks return the same verdict and message unless the team is split.
bool team_attempt(Team *team, void (*work)(void *), void *context, Failure *failure);
void team_checkpoint(Team *team);

// Collective. For work whose failure must not lose what the call has done so far, such as a later
// time step or the writing of one file. If the work fails, all ranks return false, and the team
// keeps the first such failure. The call should then only save and report what it has. It ends with
// the kept failure's status.
bool team_attempt_and_keep(Team *team, void (*work)(void *), void *context);

// Fails on all ranks if the caller asks any of them to stop, unless they are stopping already.
void team_heed_interrupt(const Team *team);

double team_sum(const Team *team, double value);
double team_max(const Team *team, double value);
double team_min(const Team *team, double value);
bool team_any(const Team *team, bool value);

// One digest of every rank's own. As a cache's key, it is a hit on all ranks or on none.
Digest team_digest(const Team *team, Digest own);

// Rank 0 reads the file, and every rank gets its bytes.
Text team_read_file(Team *team, Pool *pool, const char *path, const char *what, size_t size_limit);
