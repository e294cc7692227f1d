#include "runtime/nullspaces/deflation.h"

#include "runtime/operators/fields.h"

typedef struct {
  const Nullspace *nullspace;
  Mat inverse;
  bool projects;
  double complex *compliances; // of the soft modes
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
  const NullMode *modes = n->modes;
  const int count = d->projects ? n->mode_count : 0;
  PETSC(VecCopy(r, d->load));
  for (int i = 0; i < count; i++)
    if (is_deflated(n, &modes[i]))
      PETSC(VecAXPY(d->load, -vector_dot(modes[i].vector, r), modes[i].weighted));
  PETSC(MatMult(d->inverse, d->load, x));
  for (int i = 0; i < n->soft_count; i++) {
    const double complex amount =
        d->compliances[i] * complex_dot(&n->vectors, n->soft_modes[i], d->load);
    complex_add(&n->vectors, 1, &amount, &n->soft_modes[i], x);
  }
  for (int i = 0; i < count; i++)
    if (is_deflated(n, &modes[i]))
      PETSC(VecAXPY(x, -vector_dot(modes[i].weighted, x), modes[i].vector));
}

static double complex *measure_compliances(Pool *pool, Mat matrix, const Nullspace *n) {
  double complex *compliances = NEW_ARRAY(pool, double complex, n->soft_count);
  for (int i = 0; i < n->soft_count; i++) {
    PETSC(MatMult(matrix, n->soft_modes[i], n->work));
    const double complex energy = complex_dot(&n->vectors, n->soft_modes[i], n->work);
    compliances[i] = isnormal(cabs(energy)) ? 1 / energy : 0;
  }
  return compliances;
}

static Mat deflate(Pool *pool, const Team *team, Deflation d, Mat inverse) {
  d.inverse = inverse;
  return vector_operator(pool, team, d.nullspace->layout.size, apply_deflated,
                         pool_copy(pool, &d, 1, sizeof d));
}

// Beside gradients, the modes are only a few of the directions that rounding takes. With a factor,
// `inverse` is a mere scaling. Without one, it must stay positive.
LinearSystem deflate_system(Pool *pool, LinearSystem system, const Nullspace *n) {
  const bool projects =
      system.discretisation->plan->is_self_adjoint && n->mode_count && !nullspace_has_gradients(n);
  if (!projects && !n->soft_count) return system;
  const Team *team = system.discretisation->mesh->team;
  Preconditioner *p = pool_copy(pool, system.preconditioner, 1, sizeof *p);
  Deflation d = {n, NULL, projects, measure_compliances(pool, system.matrix, n),
                 vector_like(pool, n->work)};
  if (p->operator_inverse) p->operator_inverse = deflate(pool, team, d, p->operator_inverse);
  double complex *moduli = NEW_ARRAY(pool, double complex, n->soft_count);
  for (int i = 0; i < n->soft_count; i++) moduli[i] = cabs(d.compliances[i]);
  d.compliances = moduli;
  if (!p->factor) p->inverse = deflate(pool, team, d, p->inverse);
  system.preconditioner = p;
  return system;
}
