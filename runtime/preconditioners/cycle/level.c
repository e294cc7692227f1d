#include "runtime/preconditioners/cycle/level.h"

#include <string.h>

static size_t level_bytes(const Level *level) {
  return (size_t)space_size(level->space, level->span) * sizeof(double);
}

static double *residual_of(const Level *level, const double *b, double *x) {
  memcpy(level->residual, b, level_bytes(level));
  level->subtract(level->context, x, level->residual);
  return level->residual;
}

void multiplicative_cycle(const Level *level, double damping, double *b, double *x) {
  memset(x, 0, level_bytes(level));
  relax(level->relaxer, damping, b, x);
  if (level->below.count) corrections_add(&level->below, residual_of(level, b, x), x);
  relax(level->relaxer, damping, residual_of(level, b, x), x);
}

void additive_cycle(const Level *level, double *b, double *x) {
  memset(x, 0, level_bytes(level));
  relax(level->relaxer, 1, b, x);
  corrections_add(&level->below, b, x);
}

// The level's maps on PETSc's vectors, through copies in level arrays.
typedef struct {
  const Level *level;
  double *in, *out;
} Copies;

static size_t copy_in(const Copies *c, const double *x) {
  const size_t bytes = level_bytes(c->level);
  if (bytes) memcpy(c->in, x, bytes);
  memset(c->out, 0, bytes);
  return bytes;
}

static void apply_operator(void *context, const double *x, double *y) {
  const Copies *c = context;
  const size_t bytes = copy_in(c, x);
  c->level->subtract(c->level->context, c->in, c->out);
  for (size_t i = 0; i < bytes / sizeof *y; i++) y[i] = -c->out[i];
}

static void apply_relaxation(void *context, const double *r, double *x) {
  const Copies *c = context;
  const size_t bytes = copy_in(c, r);
  relax(c->level->relaxer, 1, c->in, c->out);
  if (bytes) memcpy(x, c->out, bytes);
}

Spectrum level_spectrum(Pool *pool, const Level *level, int steps) {
  const Team *team = level->space->mesh->team;
  const int size = space_size(level->space, level->span);
  Pool *scratch = pool_create(pool);
  Copies copies = {level, level_array(scratch, level->space, level->span), level->residual};
  const Spectrum spectrum =
      estimate_spectrum(scratch, level->space, level->span,
                        shell_matrix(scratch, team, size, apply_operator, &copies),
                        shell_matrix(scratch, team, size, apply_relaxation, &copies), steps);
  pool_destroy(scratch);
  return spectrum;
}
