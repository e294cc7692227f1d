#include "runtime/studies/shelf.h"

#include "runtime/studies/memo.h"

enum { MOST_KEPT = 12 };
#define SHELF_BYTES 512e6

struct Shelf {
  Pool *pool;
  Context *context;
  Kept kept[MOST_KEPT];
  int count;

  Pool *holder; // of the last null space
  FoundNullspace last;
  Digest last_kind;
};

Shelf *shelf_create(Pool *pool, Context *context) {
  Shelf *s = NEW(pool, Shelf);
  *s = (Shelf){.pool = pool, .context = context};
  return s;
}

static void discard(Shelf *s, Kept *kept) {
  pool_destroy(kept->pool);
  *kept = s->kept[--s->count];
}

void shelf_clear(Shelf *s) {
  while (s->count) discard(s, s->kept);
}

Kept *shelf_nearest(Shelf *s, const Likeness *likeness) {
  Kept *nearest = NULL;
  for (Kept *k = s->kept; k < s->kept + s->count; k++)
    if (!nearest ||
        likeness_distance(&k->likeness, likeness) < likeness_distance(&nearest->likeness, likeness))
      nearest = k;
  return nearest;
}

static void hold_nullspace(Shelf *s, FoundNullspace found, Digest kind) {
  pool_destroy(s->holder);
  s->holder = pool_create(s->pool);
  s->last = found;
  s->last_kind = kind;
  if (found.nullspace) pool_share(s->holder, found.pool);
}

static const SolverSetup *next_setup(Pool *holder, Shelf *s, const Job *job, const Spaces *spaces,
                                     Digest kind) {
  if (s->last_kind.state != kind.state || !nullspace_outlasts_changes(job, s->last.nullspace))
    hold_nullspace(s, (FoundNullspace){0}, kind);
  const SolverSetup *setup = job_next_setup(s->context, holder, job, spaces, s->last);
  hold_nullspace(s, setup->found, kind);
  return setup;
}

static Tools create_sweep_tools(const Kept *k, const Layout *layout, Mat inverse, double spread) {
  Tools tools = {*k->setup->preconditioner, memo_create(k->pool, layout, inverse), spread};
  tools.preconditioner.inverse = inverse;
  return tools;
}

Kept *shelf_add(Shelf *s, const Job *job, const Spaces *spaces, Likeness likeness,
                bool is_long_sweep) {
  const double room = is_long_sweep ? fmin(SHELF_BYTES / job->budget.bytes, MOST_KEPT) : 1;
  while (s->count && s->count + 1 > room) discard(s, shelf_nearest(s, &likeness));
  Kept k = {pool_create(s->pool), .likeness = likeness};
  k.likeness.sizes = pool_copy(k.pool, likeness.sizes, (size_t)likeness.size_count, sizeof(double));
  k.setup = next_setup(k.pool, s, job, spaces, likeness.kind);
  const Preconditioner *p = k.setup->preconditioner;
  k.solving = k.judging = is_long_sweep ? create_sweep_tools(&k, &spaces->layout, p->inverse, 1)
                                        : (Tools){*p, .spread = 1};
  if (is_long_sweep && p->bare_cycles)
    k.judging = create_sweep_tools(&k, &spaces->layout, p->bare_cycles, STEPS_SPREAD);
  s->kept[s->count] = k;
  return &s->kept[s->count++];
}
