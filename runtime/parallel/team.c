#include "runtime/parallel/team.h"

#include "compiler/support/file.h"

#include <time.h>

// How long a failed rank waits for the others to reach a checkpoint.
enum { PATIENCE_SECONDS = 30 };

static void free_communicators(void *resource) {
  Team *team = resource;
  MPI_Comm_free(&team->comm);
  MPI_Comm_free(&team->verdicts);
  MPI_Comm_free(&team->machine);
}

Team *team_create(Pool *pool, MPI_Comm comm) {
  Team *team = NEW(pool, Team);
  MPI_Comm_dup(comm, &team->comm);
  MPI_Comm_dup(comm, &team->verdicts);
  MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &team->machine);
  MPI_Comm_rank(comm, &team->rank);
  MPI_Comm_size(comm, &team->size);
  pool_defer(pool, free_communicators, team);
  return team;
}

Team *team_of_one(Pool *pool) { return team_create(pool, MPI_COMM_SELF); }

// Returns whether any rank failed. If so, `failure` is that of the lowest such rank.
static bool exchange_verdicts(Team *team, bool failed, Failure *failure) {
  if (team->size == 1) return failed;
  // A request that is given up on may still write here later.
  static _Thread_local int first_failed;
  static _Thread_local MPI_Request request;
  first_failed = failed ? team->rank : team->size;
  MPI_Iallreduce(MPI_IN_PLACE, &first_failed, 1, MPI_INT, MPI_MIN, team->verdicts, &request);
  const double deadline = MPI_Wtime() + PATIENCE_SECONDS;
  for (int done = !failed; !done; nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL)) {
    MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    team->is_split = !done && MPI_Wtime() > deadline;
    if (team->is_split) return true;
  }
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  if (first_failed == team->size) return false;
  MPI_Bcast(failure, sizeof *failure, MPI_BYTE, first_failed, team->verdicts);
  return true;
}

void team_checkpoint(Team *team) {
  Failure failure;
  if (!exchange_verdicts(team, false, &failure)) return;
  team->failure_is_shared = true;
  fail_with(&failure);
}

bool team_attempt(Team *team, void (*work)(void *), void *context, Failure *failure) {
  team->failure_is_shared = false;
  const bool failed = !attempt(work, context, failure);
  if (failed && team->failure_is_shared) return false;
  return !exchange_verdicts(team, failed, failure);
}

bool team_attempt_and_keep(Team *team, void (*work)(void *), void *context) {
  Failure failure;
  if (team_attempt(team, work, context, &failure)) return true;
  team->failure_is_shared = team->is_split;
  if (team->is_split) fail_with(&failure);
  if (!team->has_kept_failure) team->kept_failure = failure;
  team->has_kept_failure = true;
  return false;
}

static double reduce(const Team *team, double value, MPI_Op operation) {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, operation, team->comm);
  return value;
}

double team_sum(const Team *team, double value) { return reduce(team, value, MPI_SUM); }
double team_max(const Team *team, double value) { return reduce(team, value, MPI_MAX); }
double team_min(const Team *team, double value) { return reduce(team, value, MPI_MIN); }
bool team_any(const Team *team, bool value) { return team_max(team, value) > 0; }

void team_heed_interrupt(const Team *team) {
  if (!team->wants_to_stop || team->has_kept_failure) return;
  if (team_any(team, team->wants_to_stop(team->stop_context)))
    fail_with(&(Failure){FAILURE_INTERRUPTED, "interrupted"});
}

// Each rank hashes its number in, so that equal digests do not cancel.
Digest team_digest(const Team *team, Digest own) {
  Digest digest = digest_start();
  digest_add(&digest, &team->rank, sizeof team->rank);
  digest_add(&digest, &own, sizeof own);
  MPI_Allreduce(MPI_IN_PLACE, &digest, sizeof digest, MPI_BYTE, MPI_BXOR, team->comm);
  return digest;
}

Text team_read_file(Team *team, Pool *pool, const char *path, const char *what, size_t size_limit) {
  Text text = team->rank == 0 ? file_read(pool, path, what, size_limit) : (Text){.pool = pool};
  team_checkpoint(team);
  text.length = (size_t)team_max(team, (double)text.length);
  if (team->rank) text.bytes = NEW_ARRAY(pool, char, text.capacity = text.length + 1);
  team_checkpoint(team);
  MPI_Bcast(text.bytes, (int)text.length, MPI_BYTE, 0, team->comm);
  return text;
}
