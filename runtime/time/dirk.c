// Every stage has the diagonal entry GAMMA, so all have one Jacobian.
//
// The first step is Alexander's (1977). It needs no derivative at the start, which a problem with
// air or with a sudden load does not define. The later ones are the implicit half of Kennedy and
// Carpenter's ARK3(2)4L (2003), which starts from the last stage's derivative. That makes its
// stages of order 2, without which Dirichlet data that move would cost an order. PETSc's own
// schemes of this kind start with a step of lower order and another Jacobian.
#include "runtime/time/dirk.h"

#include "runtime/parallel/petsc_calls.h"

#include <petsc/private/tsimpl.h>

enum { STAGES = 3 };

// The root of 6 g^3 - 18 g^2 + 9 g - 1 that gives A-stability.
#define GAMMA 0.43586652150845899942

// A stage is u + h (sum_j a_j k_j + GAMMA k), where k_0 is the derivative at the step's start.
typedef struct {
  double c, a[STAGES];
} Stage;

static const Stage first_step[STAGES] = {
    {GAMMA, {0}},
    {(1 + GAMMA) / 2, {0, (1 - GAMMA) / 2}},
    {1, {0, (-6 * GAMMA * GAMMA + 16 * GAMMA - 1) / 4, (6 * GAMMA * GAMMA - 20 * GAMMA + 5) / 4}}};

// Given C3, the entries follow from the order conditions.
#define C3 0.6
#define A32 (C3 * (C3 - 2 * GAMMA) / (4 * GAMMA))
#define B2 ((3 * C3 - 2 + 6 * GAMMA * (1 - C3)) / (12 * GAMMA * (C3 - 2 * GAMMA)))
#define B3 ((1 - 6 * GAMMA + 6 * GAMMA * GAMMA) / (3 * C3 * (C3 - 2 * GAMMA)))

static const Stage later_steps[STAGES] = {
    {2 * GAMMA, {GAMMA}}, {C3, {C3 - A32 - GAMMA, A32}}, {1, {1 - B2 - B3 - GAMMA, B2, B3}}};

typedef struct {
  Vec rates[STAGES];
  Vec known, stage, rate; // the stage less its own term, the stage, and its derivative
  double time, shift;
} Dirk;

static PetscErrorCode find_rate(const Dirk *d, Vec stage, Vec rate) {
  return VecAXPBYPCZ(rate, d->shift, -d->shift, 0, stage, d->known);
}

static PetscErrorCode stage_residual(SNES snes, Vec stage, Vec value, TS ts) {
  (void)snes;
  const Dirk *d = ts->data;
  PetscCall(find_rate(d, stage, d->rate));
  return TSComputeIFunction(ts, d->time, stage, d->rate, value, PETSC_FALSE);
}

static PetscErrorCode stage_jacobian(SNES snes, Vec stage, Mat matrix, Mat preconditioning, TS ts) {
  (void)snes;
  const Dirk *d = ts->data;
  return TSComputeIJacobian(ts, d->time, stage, d->rate, d->shift, matrix, preconditioning,
                            PETSC_FALSE);
}

// The last stage is the new solution, and its derivative is the next step's first.
static PetscErrorCode step(TS ts) {
  Dirk *d = ts->data;
  const Stage *stages = ts->steprestart ? first_step : later_steps;
  d->shift = 1 / (GAMMA * ts->time_step);
  PetscCall(VecCopy(ts->vec_sol, d->stage));
  for (int i = 0; i < STAGES; i++) {
    double weights[STAGES];
    for (int j = 0; j <= i; j++) weights[j] = ts->time_step * stages[i].a[j];
    d->time = ts->ptime + stages[i].c * ts->time_step;
    PetscCall(VecCopy(ts->vec_sol, d->known));
    PetscCall(VecMAXPY(d->known, i + 1, weights, d->rates));
    PetscCall(SNESSolve(ts->snes, NULL, d->stage));
    SNESConvergedReason reason;
    PetscCall(SNESGetConvergedReason(ts->snes, &reason));
    if (reason < 0) {
      ts->reason = TS_DIVERGED_NONLINEAR_SOLVE;
      return PETSC_SUCCESS;
    }
    PetscCall(find_rate(d, d->stage, d->rates[(i + 1) % STAGES]));
  }
  ts->ptime += ts->time_step;
  return VecCopy(d->stage, ts->vec_sol);
}

static PetscErrorCode set_up(TS ts) {
  Dirk *d = ts->data;
  Vec *vectors[] = {&d->rates[0], &d->rates[1], &d->rates[2], &d->known, &d->stage, &d->rate};
  for (int i = 0; i < LENGTH(vectors); i++) {
    PetscCall(VecDuplicate(ts->vec_sol, vectors[i]));
    PetscCall(VecSet(*vectors[i], 0));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode destroy(TS ts) {
  Dirk *d = ts->data;
  Vec *vectors[] = {&d->rates[0], &d->rates[1], &d->rates[2], &d->known, &d->stage, &d->rate};
  for (int i = 0; i < LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  return PetscFree(ts->data);
}

static PetscErrorCode create(TS ts) {
  Dirk *d;
  PetscCall(PetscNew(&d));
  ts->data = d;
  ts->ops->setup = set_up;
  ts->ops->step = step;
  ts->ops->destroy = destroy;
  ts->ops->snesfunction = stage_residual;
  ts->ops->snesjacobian = stage_jacobian;
  ts->usessnes = PETSC_TRUE;
  ts->default_adapt_type = TSADAPTNONE;
  return PETSC_SUCCESS;
}

void dirk_attach(TS ts) {
  PETSC(TSRegister("riesz", create));
  PETSC(TSSetType(ts, "riesz"));
}
