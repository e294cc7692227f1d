#include "runtime/problem/workshop.h"

#include <stdarg.h>

enum { KEPT = 4 };
#define CACHE_BYTES 512e6

Workshop *workshop_create(Pool *pool, MPI_Comm comm) {
  Workshop *w = NEW(pool, Workshop);
  w->team_pool = pool_create_shared(pool);
  w->team = team_create(w->team_pool, comm);
  w->library = library_create(pool, w->team);
  w->bases = recent_create(pool, KEPT, CACHE_BYTES);
  w->meshes = recent_create(pool, KEPT, CACHE_BYTES);
  w->layouts = recent_create(pool, KEPT, CACHE_BYTES);
  w->setups = recent_create(pool, KEPT, CACHE_BYTES);
  return w;
}

Pool *workshop_pool(const Workshop *workshop, Pool *holder) {
  Pool *pool = pool_create_shared(holder);
  pool_share(pool, workshop->team_pool);
  return pool;
}

void workshop_start_clock(Workshop *workshop) {
  workshop->seconds = (Seconds){0};
  workshop->compilations = 0;
  workshop->reused_setup = false;
  workshop->lap_start = MPI_Wtime();
}

void workshop_lap(Workshop *workshop, double *seconds) {
  const double now = MPI_Wtime();
  *seconds += now - workshop->lap_start;
  workshop->lap_start = now;
}

void workshop_announce(const Workshop *workshop, const char *format, ...) {
  if (!workshop->progress.report) return;
  char line[256];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(line, sizeof line, format, arguments);
  va_end(arguments);
  workshop->progress.report(workshop->progress.context, line);
}
