#include "runtime/problem/context.h"

#include <stdarg.h>

// Each surface that a given form is solved on has a mesh and spaces of its own.
enum { KEPT = 4, KEPT_WITH_SURFACES = KEPT + MAX_GIVEN };
#define CACHE_BYTES 512e6

Context *context_create(Pool *pool, MPI_Comm comm) {
  Context *context = NEW(pool, Context);
  context->team_pool = pool_create_shared(pool);
  context->team = team_create(context->team_pool, comm);
  context->library = library_create(pool, context->team);
  context->bases = recent_create(pool, KEPT_WITH_SURFACES, CACHE_BYTES);
  context->meshes = recent_create(pool, KEPT_WITH_SURFACES, CACHE_BYTES);
  context->layouts = recent_create(pool, KEPT_WITH_SURFACES, CACHE_BYTES);
  context->setups = recent_create(pool, KEPT, CACHE_BYTES);
  context->dissections = recent_create(pool, KEPT_WITH_SURFACES, CACHE_BYTES);
  return context;
}

Pool *context_pool(const Context *context, Pool *holder) {
  Pool *pool = pool_create_shared(holder);
  pool_share(pool, context->team_pool);
  return pool;
}

void context_begin_call(Context *context, Pool *scratch) {
  context->call_pool = scratch;
  context->warnings = NULL;
  context->warning_count = 0;
  context->seconds = (Seconds){0};
  context->compilations = context->setups_made = 0;
  context->reused_setup = false;
  context->lap_start = MPI_Wtime();
}

void context_warn(Context *context, const char *format, ...) {
  char line[sizeof(Failure)];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(line, sizeof line, format, arguments);
  va_end(arguments);
  if (string_find(line, context->warnings, context->warning_count) < 0)
    *APPEND(context->call_pool, context->warnings, context->warning_count) =
        string_format(context->call_pool, "%s", line);
}

bool attempt_with_input(Context *context, void (*work)(void *), void *data, Failure *failure) {
  Team *team = context->team;
  if (team_attempt(team, work, data, failure)) return true;
  team->failure_is_shared = team->is_split || failure->kind != FAILURE_INPUT;
  if (team->failure_is_shared) fail_with(failure);
  return false;
}

void context_lap(Context *context, double *seconds) {
  const double now = MPI_Wtime();
  *seconds += now - context->lap_start;
  context->lap_start = now;
}

void context_announce(const Context *context, const char *format, ...) {
  if (!context->progress.report) return;
  char line[256];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(line, sizeof line, format, arguments);
  va_end(arguments);
  context->progress.report(context->progress.context, line);
}
