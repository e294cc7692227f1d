#include "runtime/newton/continuation.h"

// The search ends at a stride in s that is this short, or after so many runs.
#define LEAST_STRIDE 1e-3
enum { MOST_RUNS = 100 };

// A solution on the way serves only as a guess.
#define PASSING_RTOL 1e-4

// The equations at s = 0 and at s = 1.
typedef struct {
  NewtonSteps *steps;
  Vec first_load, source, boundary;
} Path;

static void pose_share(const Path *path, double share, Vec change) {
  NewtonSteps *s = path->steps;
  iterate_return(s->iterate, change);
  PETSC(VecWAXPY(s->iterate->source, share - 1, path->first_load, path->source));
  PETSC(VecAXPBYPCZ(s->boundary, share, 1 - share, 0, path->boundary, s->iterate->start.x));
}

// The stride is quartered after a failure, and doubled after two successes in a row.
double raise_load_by_degrees(Pool *pool, NewtonSteps *s, double stride, int *degrees) {
  Pool *scratch = pool_create(pool);
  Iterate *it = s->iterate;
  iterate_return(it, NULL);
  iterate_evaluate(it);
  const Path path = {s, vector_copy_of(scratch, it->load), vector_copy_of(scratch, it->source),
                     vector_copy_of(scratch, s->boundary)};
  Vec solved = vector_like(scratch, it->change);
  double reached = 0, growth = 1;
  for (int run = 0; run < MOST_RUNS; run++) {
    if (reached == 1 || stride < LEAST_STRIDE) break;
    const double share = fmin(1, reached + stride);
    if (s->solution->job->form->time.step == 0)
      context_announce(s->context, "trying %.3g%% of the load", 100 * share);
    pose_share(&path, share, solved);
    const double rtol = share < 1 ? fmax(PASSING_RTOL, s->options.rtol) : s->options.rtol;
    if (newton_steps_run(scratch, s, STEPS_WHOLE, rtol).trouble) {
      stride = (share - reached) / 4;
      growth = 1;
      continue;
    }
    PETSC(VecCopy(it->change, solved));
    reached = share;
    stride *= growth;
    growth = 2;
    ++*degrees;
  }
  pose_share(&path, 1, solved);
  pool_destroy(scratch);
  return reached;
}
