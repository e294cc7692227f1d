#include "runtime/newton/residual.h"

#include "runtime/linear/load.h"
#include "runtime/operators/dirichlet.h"
#include "runtime/operators/fields.h"
#include "runtime/operators/known.h"

// Below any physical quantity, and yet its fourth power and the reciprocal of that are doubles.
#define OFFSET_FROM_ZERO 1e-40

Residual *residual_create(Pool *pool, Job *job, const Layout *layout) {
  Residual *r = NEW(pool, Residual);
  *r = (Residual){.pool = pool,
                  .job = job,
                  .load = action_create(pool, &job->discretisation,
                                        (KernelId){FORM_LINEAR, KERNEL_ACTION, 0}, layout),
                  .time = NAN,
                  .state = unpacked_create(pool, layout),
                  .rate = unpacked_create(pool, layout),
                  .boundary = unpacked_create(pool, layout)};
  return r;
}

void residual_set_shift(Residual *r, double shift) {
  r->shift = shift;
  job_set_time(r->job, r->time, shift);
}

void residual_bind(Residual *r, double time, Vec x, Vec rate) {
  Knowns *knowns = r->job->discretisation.constants->knowns;
  if (time != r->time) {
    job_set_time(r->job, r->time = time, r->shift);
    impose_dirichlet_values(r->pool, &r->job->discretisation, &r->boundary.state);
  }
  if (r->nudge) PETSC(VecWAXPY(r->nudged, 1, r->nudge, x));
  full_vector_unpack(r->nudge ? r->nudged : x, r->state);
  knowns_set(knowns, KNOWN_STATE, &r->state.state);
  if (!rate) return;
  full_vector_unpack(rate, r->rate);
  knowns_set(knowns, KNOWN_RATE, &r->rate.state);
}

void residual_evaluate(Residual *r, Vec x, Vec value) {
  full_vector_pack(r->boundary, value);
  PETSC(VecAYPX(value, -1, x));
  action_refresh(r->load);
  apply_action(r->load, &r->state.state, value);
  double signs[MAX_FIELDS];
  for (int f = 0; f < MAX_FIELDS; f++) signs[f] = -1;
  fields_scale(r->state.layout, signs, value);
}

void residual_source(Residual *r, Vec x, Vec source) {
  Pool *scratch = pool_create(r->pool);
  Vec zero = full_vector_create(scratch, r->state.layout), rate = vector_like(scratch, zero);
  full_vector_pack(r->rate, rate);
  PETSC(VecAXPY(rate, -r->shift, x));
  residual_bind(r, r->time, zero, rate);
  action_refresh(r->load);
  apply_action(r->load, &r->state.state, source);
  require_finite(scratch, r->job, source);
  pool_destroy(scratch);
}

double residual_avoid_zero(Residual *r) {
  double norm;
  r->nudge = full_vector_create(r->pool, r->state.layout);
  r->nudged = vector_like(r->pool, r->nudge);
  fields_fill_random(r->state.layout, 9, r->nudge);
  PETSC(VecScale(r->nudge, OFFSET_FROM_ZERO));
  PETSC(VecNorm(r->nudge, NORM_2, &norm));
  return norm;
}
