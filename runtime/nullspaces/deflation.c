#include "runtime/nullspaces/deflation.h"

#include "runtime/operators/fields.h"

typedef struct {
  const Nullspace *nullspace;
  Mat inverse;
  Vec load;
} Deflation;

// The product is symmetric only for a mode whose equations are all scaled alike.
static bool is_deflated(const Nullspace *n, const NullMode *mode) {
  const double scale = n->row_scales[__builtin_ctz(mode->fields)];
  for (int f = 0; f < MAX_FIELDS; f++)
    if (mode->fields >> f & 1 && n->row_scales[f] != scale) return false;
  return true;
}

static void apply_deflated(void *context, Vec r, Vec x) {
  const Deflation *d = context;
  const Nullspace *n = d->nullspace;
  PETSC(VecCopy(r, d->load));
  for (const NullMode *mode = n->modes; mode < n->modes + n->mode_count; mode++)
    if (is_deflated(n, mode)) PETSC(VecAXPY(d->load, -vector_dot(mode->vector, r), mode->weighted));
  PETSC(MatMult(d->inverse, d->load, x));
  for (const NullMode *mode = n->modes; mode < n->modes + n->mode_count; mode++)
    if (is_deflated(n, mode)) PETSC(VecAXPY(x, -vector_dot(mode->weighted, x), mode->vector));
}

static Mat deflate(Pool *pool, const Team *team, const Nullspace *n, Mat inverse) {
  Deflation *d = NEW(pool, Deflation);
  *d = (Deflation){n, inverse, vector_like(pool, n->work)};
  return vector_operator(pool, team, n->layout.size, apply_deflated, d);
}

// Beside gradients, the modes are only a few of the directions that rounding takes.
LinearSystem deflate_system(Pool *pool, LinearSystem system, const Nullspace *n) {
  if (n->mode_count == 0 || nullspace_has_gradients(n)) return system;
  const Team *team = system.discretisation->mesh->team;
  Preconditioner *p = pool_copy(pool, system.preconditioner, 1, sizeof *p);
  if (!p->factor) p->inverse = deflate(pool, team, n, p->inverse);
  if (p->operator_inverse) p->operator_inverse = deflate(pool, team, n, p->operator_inverse);
  system.preconditioner = p;
  return system;
}
