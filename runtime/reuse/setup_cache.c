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
  SetupCache *c = NEW(pool, SetupCache);
  *c = (SetupCache){.pool = pool, .context = context};
  return c;
}

static void discard(SetupCache *c, CachedSetup *kept) {
  pool_destroy(kept->pool);
  *kept = c->kept[--c->count];
}

void setup_cache_clear(SetupCache *c) {
  while (c->count) discard(c, c->kept);
}

CachedSetup *setup_cache_nearest(SetupCache *c, const Signature *signature) {
  CachedSetup *nearest = NULL;
  for (CachedSetup *k = c->kept; k < c->kept + c->count; k++)
    if (!nearest || signature_distance(&k->signature, signature) <
                        signature_distance(&nearest->signature, signature))
      nearest = k;
  return nearest;
}

static void hold_nullspace(SetupCache *c, FoundNullspace found, Digest kind) {
  pool_destroy(c->holder);
  c->holder = pool_create(c->pool);
  c->last = found;
  c->last_kind = kind;
  if (found.nullspace) pool_share(c->holder, found.pool);
}

void setup_cache_forget(SetupCache *c) {
  setup_cache_clear(c);
  hold_nullspace(c, (FoundNullspace){0}, digest_start());
}

static const SolverSetup *next_setup(Pool *holder, SetupCache *c, Route *route, const Job *job,
                                     const Spaces *spaces, Digest kind) {
  if (c->last_kind.state != kind.state || !nullspace_outlasts_changes(job, c->last.nullspace))
    hold_nullspace(c, (FoundNullspace){0}, kind);
  const SolverSetup *setup = route_setup(route, c->context, holder, job, spaces, c->last);
  hold_nullspace(c, setup->found, kind);
  return setup;
}

static PreconditionerVariant create_sweep_variant(const CachedSetup *k, const Layout *layout,
                                                  Mat inverse, double spread) {
  PreconditionerVariant variant = {*k->setup->preconditioner, memo_create(k->pool, layout, inverse),
                                   spread};
  variant.preconditioner.inverse = inverse;
  return variant;
}

CachedSetup *setup_cache_add(SetupCache *c, Route *route, const Job *job, const Spaces *spaces,
                             Signature signature, bool is_long_sweep) {
  const double room =
      is_long_sweep
          ? fmin(CACHE_BYTES / job_setup_bytes(c->context, job, route->strategy), MOST_KEPT)
          : 1;
  while (c->count && c->count + 1 > room) discard(c, setup_cache_nearest(c, &signature));
  CachedSetup k = {pool_create(c->pool), .signature = signature};
  k.signature.sizes =
      pool_copy(k.pool, signature.sizes, (size_t)signature.size_count, sizeof(double));
  k.setup = next_setup(k.pool, c, route, job, spaces, signature.kind);
  const Preconditioner *p = k.setup->preconditioner;
  k.solving = k.judging = is_long_sweep ? create_sweep_variant(&k, &spaces->fields, p->inverse, 1)
                                        : (PreconditionerVariant){*p, .spread = 1};
  if (is_long_sweep && p->bare_cycles)
    k.judging = create_sweep_variant(&k, &spaces->fields, p->bare_cycles, STEPS_SPREAD);
  c->kept[c->count] = k;
  return &c->kept[c->count++];
}
