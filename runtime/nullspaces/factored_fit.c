#include "runtime/nullspaces/factored_fit.h"

#include "runtime/operators/fields.h"

#include <lapack.h>

struct FactoredFit {
  Pool *pool;
  Mat matrix, inverse;
  const Nullspace *nullspace;
  double *responses; // the LU factors of H^T M F^-1 M H
  lapack_int *pivots;
  double *amounts;
  Vec solution, part;
};

// amounts = H^T M F^-1 load
static void measure_response(const FactoredFit *fit, Vec load, double *amounts) {
  const Nullspace *n = fit->nullspace;
  PETSC(MatMult(fit->inverse, load, fit->solution));
  for (int i = 0; i < n->mode_count; i++)
    amounts[i] = vector_dot(n->modes[i].weighted, fit->solution);
}

FactoredFit *factored_fit_create(Pool *pool, LinearSystem system, const Nullspace *n) {
  const lapack_int count = n->mode_count;
  FactoredFit *fit = NEW(pool, FactoredFit);
  *fit = (FactoredFit){.pool = pool,
                       .matrix = system.matrix,
                       .inverse = system.preconditioner->operator_inverse,
                       .nullspace = n,
                       .responses = NEW_ARRAY(pool, double, (long)count *count),
                       .pivots = NEW_ARRAY(pool, lapack_int, count),
                       .amounts = NEW_ARRAY(pool, double, count),
                       .solution = vector_like(pool, n->work),
                       .part = vector_like(pool, n->work)};
  for (int i = 0; i < count; i++)
    measure_response(fit, n->modes[i].weighted, fit->responses + (long)i * count);
  lapack_int info;
  if (count) LAPACK_dgetrf(&count, &count, fit->responses, &count, fit->pivots, &info);
  return fit;
}

void factored_fit_modes(const FactoredFit *fit, Vec load, Vec part) {
  const Nullspace *n = fit->nullspace;
  const lapack_int count = n->mode_count, one = 1;
  lapack_int info;
  PETSC(VecSet(part, 0));
  if (count == 0) return;
  measure_response(fit, load, fit->amounts);
  LAPACK_dgetrs("N", &count, &one, fit->responses, &count, fit->pivots, fit->amounts, &count,
                &info);
  for (int i = 0; i < count; i++) PETSC(VecAXPY(part, fit->amounts[i], n->modes[i].vector));
  nullspace_drop(n, part, load);
}

// Refinement takes the residual down to the misfit, and no further.
void factored_fit_gradients(const FactoredFit *fit, Vec load, Vec part) {
  const Nullspace *n = fit->nullspace;
  PETSC(VecSet(part, 0));
  if (!nullspace_has_gradients(n)) return;
  Vec residual = vector_like(fit->pool, load);
  PETSC(VecCopy(load, residual));
  for (double last = INFINITY, square = vector_dot(load, load); square < last / 4;) {
    PETSC(MatMult(fit->inverse, residual, fit->solution));
    PETSC(MatMult(fit->matrix, fit->solution, fit->part));
    PETSC(VecAXPY(residual, -1, fit->part));
    last = square;
    square = vector_dot(residual, residual);
  }
  nullspace_gradient_part(n, residual, part);
  // A residual with no gradient in it is no misfit: the refinement has only been slow.
  PETSC(MatMult(n->mass, part, fit->part));
  if (pow(ROUNDINGS, 2) * vector_dot(fit->part, fit->part) > vector_dot(residual, residual))
    PETSC(VecAXPY(load, -1, residual));
}

static void fit_load(void *context, Vec load) {
  const FactoredFit *fit = context;
  factored_fit_modes(fit, load, fit->part);
}

static void fix_gauge(void *context, Vec x) {
  nullspace_fix_gauge(((const FactoredFit *)context)->nullspace, x, NULL);
}

Projections factored_fit_projections(FactoredFit *fit) {
  return (Projections){fit_load, fix_gauge, fit, 0};
}
