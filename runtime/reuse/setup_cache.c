#include "runtime/reuse/setup_cache.h"

#include "runtime/reuse/memo.h"

enum { MOST_KEPT = 12 };
#define CACHE_BYTES 512e6

struct SetupCache {
  Pool *pool;
  Context *context;
  CachedSetup kept[MOST_KEPT];
  int count;

  Pool *holder; // of the last null space
  FoundNullspace last;
  Digest last_kind;
};

SetupCache *setup_cache_create(Pool *pool, Context *context) {
  SetupCache *s = NEW(pool, SetupCache);
  *s = (SetupCache){.pool = pool, .context = context};
  return s;
}

static void discard(SetupCache *s, CachedSetup *kept) {
  pool_destroy(kept->pool);
  *kept = s->kept[--s->count];
}

void setup_cache_clear(SetupCache *s) {
  while (s->count) discard(s, s->kept);
}

CachedSetup *setup_cache_nearest(SetupCache *s, const Signature *signature) {
  CachedSetup *nearest = NULL;
  for (CachedSetup *k = s->kept; k < s->kept + s->count; k++)
    if (!nearest || signature_distance(&k->signature, signature) <
                        signature_distance(&nearest->signature, signature))
      nearest = k;
  return nearest;
}

static void hold_nullspace(SetupCache *s, FoundNullspace found, Digest kind) {
  pool_destroy(s->holder);
  s->holder = pool_create(s->pool);
  s->last = found;
  s->last_kind = kind;
  if (found.nullspace) pool_share(s->holder, found.pool);
}

void setup_cache_forget(SetupCache *s) {
  setup_cache_clear(s);
  hold_nullspace(s, (FoundNullspace){0}, digest_start());
}

static const SolverSetup *next_setup(Pool *holder, SetupCache *s, Route *route, const Job *job,
                                     const Spaces *spaces, Digest kind) {
  if (s->last_kind.state != kind.state || !nullspace_outlasts_changes(job, s->last.nullspace))
    hold_nullspace(s, (FoundNullspace){0}, kind);
  const SolverSetup *setup = route_setup(route, s->context, holder, job, spaces, s->last);
  hold_nullspace(s, setup->found, kind);
  return setup;
}

static PreconditionerVariant create_sweep_variant(const CachedSetup *k, const Layout *layout,
                                                  Mat inverse, double spread) {
  PreconditionerVariant variant = {*k->setup->preconditioner, memo_create(k->pool, layout, inverse),
                                   spread};
  variant.preconditioner.inverse = inverse;
  return variant;
}

CachedSetup *setup_cache_add(SetupCache *s, Route *route, const Job *job, const Spaces *spaces,
                             Signature signature, bool is_long_sweep) {
  const double room =
      is_long_sweep
          ? fmin(CACHE_BYTES / job_setup_bytes(s->context, job, route->strategy), MOST_KEPT)
          : 1;
  while (s->count && s->count + 1 > room) discard(s, setup_cache_nearest(s, &signature));
  CachedSetup k = {pool_create(s->pool), .signature = signature};
  k.signature.sizes =
      pool_copy(k.pool, signature.sizes, (size_t)signature.size_count, sizeof(double));
  k.setup = next_setup(k.pool, s, route, job, spaces, signature.kind);
  const Preconditioner *p = k.setup->preconditioner;
  k.solving = k.judging = is_long_sweep ? create_sweep_variant(&k, &spaces->layout, p->inverse, 1)
                                        : (PreconditionerVariant){*p, .spread = 1};
  if (is_long_sweep && p->bare_cycles)
    k.judging = create_sweep_variant(&k, &spaces->layout, p->bare_cycles, STEPS_SPREAD);
  s->kept[s->count] = k;
  return &s->kept[s->count++];
}
