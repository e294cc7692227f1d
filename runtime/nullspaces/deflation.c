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

// The inverse sees a soft mode w if its answer to the load w has about the energy that w's own
// compliance promises. The mode then gets no second correction.
static double complex missing_compliance(const Deflation *d, Mat matrix, Vec w) {
  const Nullspace *n = d->nullspace;
  PETSC(MatMult(matrix, w, n->work));
  const double complex energy = complex_dot(&n->vectors, w, n->work);
  PETSC(MatMult(d->inverse, w, n->work));
  const double seen =
      cabs(complex_dot(&n->vectors, w, n->work) * energy) / pow(vector_dot(w, w), 2);
  return isnormal(cabs(energy)) && seen < 0.5 ? 1 / energy : 0;
}

static Mat deflate(Pool *pool, LinearSystem system, Deflation model, bool stays_positive) {
  const Nullspace *n = model.nullspace;
  Deflation *d = pool_copy(pool, &model, 1, sizeof model);
  d->compliances = NEW_ARRAY(pool, double complex, n->soft_count);
  for (int i = 0; i < n->soft_count; i++) {
    const double complex compliance = missing_compliance(d, system.matrix, n->soft_modes[i]);
    d->compliances[i] = stays_positive ? cabs(compliance) : compliance;
  }
  return vector_operator(pool, system.discretisation->mesh->team, n->layout.size, apply_deflated,
                         d);
}

// Beside gradients, the modes are only a few of the directions that rounding takes. With a factor,
// `inverse` is a mere scaling.
LinearSystem deflate_system(Pool *pool, LinearSystem system, const Nullspace *n) {
  const bool projects =
      system.discretisation->plan->is_self_adjoint && n->mode_count && !nullspace_has_gradients(n);
  if (!projects && !n->soft_count) return system;
  Preconditioner *p = pool_copy(pool, system.preconditioner, 1, sizeof *p);
  Deflation d = {n, p->operator_inverse, projects, NULL, vector_like(pool, n->work)};
  if (p->operator_inverse) p->operator_inverse = deflate(pool, system, d, false);
  d.inverse = p->inverse;
  if (!p->factor) p->inverse = deflate(pool, system, d, true);
  system.preconditioner = p;
  return system;
}
