#include "runtime/problem/bench.h"

#include <math.h>

#define SECONDS_PER_MEASUREMENT 0.3

EventSnapshot snapshot_events(void) {
  EventSnapshot snapshot;
  for (Event e = 0; e < EVENT_COUNT; e++) snapshot.of[e] = event_totals(e);
  return snapshot;
}

// The events from `first` to `last` since the snapshot, for one of `repeats` applications.
static void add_parts(json_t *parts, const Team *team, const EventSnapshot *before, Event first,
                      Event last, int repeats) {
  for (Event e = first; e <= last; e++) {
    const EventTotals now = event_totals(e), *then = &before->of[e];
    const double seconds = team_max(team, now.seconds - then->seconds) / repeats;
    const double flops = team_sum(team, now.flops - then->flops) / repeats,
                 bytes = team_sum(team, now.bytes - then->bytes) / repeats;
    json_object_set_new(
        parts, now.label,
        json_pack("{sf sf sf}", "seconds", seconds, "flops", flops, "bytes", bytes));
  }
}

// The mean of many applications, after one to warm up.
static double time_matrix(const Team *team, Mat matrix, Vec x, Vec y, json_t *parts, Event first,
                          Event last) {
  double start = MPI_Wtime();
  PETSC(MatMult(matrix, x, y));
  const int repeats =
      (int)fmin(1000, fmax(3, SECONDS_PER_MEASUREMENT / team_max(team, MPI_Wtime() - start)));
  const EventSnapshot before = snapshot_events();
  start = MPI_Wtime();
  for (int i = 0; i < repeats; i++) PETSC(MatMult(matrix, x, y));
  const double seconds = team_max(team, MPI_Wtime() - start) / repeats;
  add_parts(parts, team, &before, first, last, repeats);
  return seconds;
}

static double measure_peak_flops(const Team *team, const Simd *simd) {
  double best = 0;
  for (int trial = 0; trial < 3; trial++) {
    MPI_Barrier(team->comm);
    const double start = MPI_Wtime(), flops = simd->exercise(10000000, &(double){0.5});
    best = fmax(best, team_sum(team, flops / (MPI_Wtime() - start)));
  }
  return best;
}

// y += a x on vectors far larger than the caches.
static double measure_bandwidth(Pool *pool, const Team *team) {
  enum { SIZE = 1 << 24 };
  Vec x = vector_create(pool, team, SIZE), y = vector_create(pool, team, SIZE);
  PETSC(VecSet(x, 1));
  PETSC(VecSet(y, 1));
  double best = 0;
  for (int trial = 0; trial < 3; trial++) {
    MPI_Barrier(team->comm);
    const double start = MPI_Wtime();
    PETSC(VecAXPY(y, 0.5, x));
    best = fmax(best, team_sum(team, 3.0 * sizeof(double) * SIZE / (MPI_Wtime() - start)));
  }
  return best;
}

void report_timings(Pool *pool, Context *context, const Solution *s,
                    const EventSnapshot *before_setup, json_t *report) {
  const Team *team = context->team;
  Pool *scratch = pool_create(pool);
  Vec result = vector_create(scratch, team, s->spaces->layout.size);
  json_t *parts = json_object(), *seconds = json_object_get(report, "seconds");
  json_object_set_new(report, "parts", parts);
  Mat matrix = job_operator(scratch, s->job, s->spaces),
      inverse = job_setup(context, scratch, s->job, s->spaces)->preconditioner->inverse;
  json_object_set_new(seconds, "apply",
                      json_real(time_matrix(team, matrix, s->vector, result, parts, EVENT_OPERATOR,
                                            EVENT_OPERATOR)));
  json_object_set_new(seconds, "preconditioner",
                      json_real(time_matrix(team, inverse, s->vector, result, parts,
                                            EVENT_INTERIORS, EVENT_COARSE)));
  add_parts(parts, team, before_setup, EVENT_DIAGONALS, EVENT_COARSE_SETUP, 1);
  const double peak = measure_peak_flops(team, s->job->discretisation.module->simd);
  json_object_set_new(
      report, "machine",
      json_pack("{sf sf}", "peak_flops", peak, "bandwidth", measure_bandwidth(scratch, team)));
  pool_destroy(scratch);
}
