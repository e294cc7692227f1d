#include "runtime/newton/residual.h"

#include "compiler/model/conserved.h"
#include "runtime/linear/load.h"
#include "runtime/operators/dirichlet.h"
#include "runtime/operators/fields.h"
#include "runtime/operators/known.h"

// Below any physical quantity, and yet its fourth power and the reciprocal of that are doubles.
#define OFFSET_FROM_ZERO 1e-40

Residual *residual_create(Pool *pool, Job *job, const Layout *layout) {
  const KernelId id = {job->form->residual ? FORM_LINEAR : FORM_BILINEAR, KERNEL_ACTION, 0};
  Residual *r = NEW(pool, Residual);
  *r = (Residual){.pool = pool,
                  .job = job,
                  .action = action_create(pool, &job->discretisation, id, layout),
                  .state = unpacked_create(pool, layout),
                  .rate = unpacked_create(pool, layout),
                  .boundary = unpacked_create(pool, layout),
                  .boundary_time = NAN};
  if (job->model->accelerated_fields) r->acceleration = unpacked_create(pool, layout);
  return r;
}

void residual_bind(Residual *r, Moment moment) {
  Knowns *knowns = r->job->discretisation.constants->knowns;
  job_set_time(r->job, moment.time, moment.shift);
  if (r->nudge) PETSC(VecWAXPY(r->nudged, 1, r->nudge, moment.x));
  full_vector_unpack(r->nudge ? r->nudged : moment.x, r->state);
  knowns_set(knowns, KNOWN_STATE, &r->state.state);
  if (!moment.rate) return;
  full_vector_unpack(moment.rate, r->rate);
  knowns_set(knowns, KNOWN_RATE, &r->rate.state);
  if (!moment.acceleration) return;
  full_vector_unpack(moment.acceleration, r->acceleration);
  knowns_set(knowns, KNOWN_ACCELERATION, &r->acceleration.state);
}

void residual_load(Residual *r, Moment moment, Vec load) {
  const Job *job = r->job;
  residual_bind(r, moment);
  if (job->form->residual || job->model->operator_uses_time) action_refresh(r->action);
  apply_action(r->action, &r->state.state, load);
  if (!job->form->residual) PETSC(VecScale(load, -1));
}

void residual_conserved(Residual *r, Moment moment, Vec conserved) {
  Moment alone = moment;
  alone.shift = SHIFT_FOR_CONSERVED;
  residual_load(r, alone, conserved);
  if (!is_finite_vector(conserved) && residual_avoid_zero(r)) residual_load(r, alone, conserved);
  PETSC(VecScale(conserved, -1));
  job_set_time(r->job, moment.time, moment.shift);
}

void residual_boundary_values(Residual *r, double time, Vec values) {
  if (time != r->boundary_time) {
    r->boundary_time = NAN; // in case the values are refused half way
    job_set_time(r->job, time, r->job->discretisation.constants->shift);
    impose_dirichlet_values(r->pool, &r->job->discretisation, &r->boundary.state);
    r->boundary_time = time;
  }
  full_vector_pack(r->boundary, values);
}

bool residual_avoid_zero(Residual *r) {
  if (r->nudge) return false;
  r->nudge = full_vector_create(r->pool, r->state.layout);
  r->nudged = vector_like(r->pool, r->nudge);
  fields_fill_random(r->state.layout, 9, r->nudge);
  PETSC(VecScale(r->nudge, OFFSET_FROM_ZERO));
  PETSC(VecNorm(r->nudge, NORM_2, &r->nudge_norm));
  return true;
}
