#include "runtime/krylov/krylov.h"

#include "runtime/krylov/iteration.h"
#include "runtime/krylov/refinement.h"
#include "runtime/operators/fields.h"

struct Krylov {
  KrylovRole role;
  const Preconditioner *preconditioner;
  Iteration *iteration; // one of these two is NULL
  Refinement *refinement;
};

Krylov *krylov_solver_create(Pool *pool, LinearSystem system, KrylovRole role) {
  Krylov *k = NEW(pool, Krylov);
  *k = (Krylov){.role = role, .preconditioner = system.preconditioner};
  if (system.preconditioner->factor) k->refinement = refinement_create(pool, system, role);
  else k->iteration = iteration_create(pool, system, role);
  return k;
}

const char *krylov_method(const Krylov *k) {
  return k->iteration ? iteration_method(k->iteration) : "refinement";
}

static KrylovRequest with_options(const Krylov *k, KrylovRequest request) {
  if (k->role != KRYLOV_MAIN) return request;
  PetscInt limit = request.max_iterations;
  PETSC(PetscOptionsGetReal(NULL, NULL, "-ksp_rtol", &request.rtol, NULL));
  PETSC(PetscOptionsGetInt(NULL, NULL, "-ksp_max_it", &limit, NULL));
  request.max_iterations = (int)limit;
  return request;
}

static Outcome completed(const Krylov *k, const KrylovRequest *request, Outcome outcome) {
  outcome.rtol = request->rtol;
  outcome.max_iterations = request->max_iterations;
  outcome.is_direct = k->refinement != NULL;
  outcome.view = &k->preconditioner->view;
  return outcome;
}

Outcome krylov_solve(Pool *results, Krylov *k, Vec b, Vec x, KrylovRequest request) {
  request = with_options(k, request);
  if (!vector_is_zero(b))
    return completed(k, &request,
                     k->iteration ? iteration_solve(results, k->iteration, b, x, request)
                                  : refinement_solve(results, k->refinement, b, x, request));
  PETSC(VecSet(x, 0));
  return completed(k, &request, (Outcome){.converged = true, .condition = request.start.condition});
}

Outcome krylov_judge(Krylov *k, Vec b, Vec x, KrylovRequest request) {
  request = with_options(k, request);
  Outcome outcome = vector_is_zero(b) && vector_is_zero(x) ? (Outcome){.converged = true}
                    : k->iteration ? iteration_judge(k->iteration, b, x, request)
                                   : refinement_judge(k->refinement, b, x, request);
  outcome.reason = "the given vector does not solve the form";
  return completed(k, &request, outcome);
}
