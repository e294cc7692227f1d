#include "runtime/newton/jacobian.h"

#include "runtime/operators/fields.h"

enum { REMEMBERED_STAGES = 24 };

// Beyond this relative change of a field, the Jacobian gets a new set-up.
#define FAR 0.1

// Of a sum, relative to its terms.
#define ROUNDING 1e-12

Jacobian *jacobian_create(Pool *pool, Context *context, Residual *residual, const Spaces *spaces,
                          double solve_count) {
  Jacobian *j = NEW(pool, Jacobian);
  *j = (Jacobian){.context = context,
                  .spaces = spaces,
                  .residual = residual,
                  .sequence = sequence_create(pool, context, solve_count, REMEMBERED_STAGES),
                  .x = full_vector_create(pool, &spaces->layout),
                  .surveyed = full_vector_create(pool, &spaces->layout),
                  .next = unpacked_create(pool, &spaces->layout)};
  return j;
}

bool jacobian_is_finite(Pool *pool, const Jacobian *j) {
  Pool *scratch = pool_create(pool);
  Vec ones = vector_like(scratch, j->next.free), product = vector_like(scratch, ones);
  PETSC(VecSet(ones, 1));
  PETSC(MatMult(job_operator(scratch, j->residual->job, j->spaces), ones, product));
  const bool is_finite = is_finite_vector(product);
  pool_destroy(scratch);
  return is_finite;
}

// The first state is often uniform, which hides terms of the Jacobian, so the second is surveyed
// too.
void jacobian_update(Jacobian *j, Vec x, double time, double shift) {
  Job *job = j->residual->job;
  const bool is_new = j->updates == 0 || shift != j->shift ||
                      (job->model->operator_uses_time && time != j->time),
             is_far =
                 job->model->is_nonlinear &&
                 (j->updates < 2 || full_vector_distance(&j->spaces->layout, x, j->surveyed) > FAR);
  residual_set_shift(j->residual, shift);
  PETSC(VecCopy(x, j->x));
  j->updates++;
  j->shift = shift;
  j->time = time;
  if (is_far) {
    sequence_forget_setup(j->sequence);
    PETSC(VecCopy(x, j->surveyed));
  }
  if (is_new || is_far) {
    job_survey(j->context, job);
    sequence_set_operator(j->sequence, job, j->spaces);
  } else if (job->model->is_nonlinear) sequence_move_operator(j->sequence);
}

// An equation that is linear and has no source leaves only rounding in J x - F(x), and rounding
// fits no null space. Scrambling x shows how large the terms are before they cancel.
static void drop_rounding(Pool *pool, const Jacobian *j, Vec source) {
  Vec scrambled = vector_like(pool, source), terms = vector_like(pool, source);
  const Layout *layout = &j->spaces->layout;
  double sizes[MAX_FIELDS], squares[MAX_FIELDS], factors[MAX_FIELDS];
  fields_scramble(layout, 10, j->residual->state.free, scrambled);
  PETSC(MatMult(sequence_matrix(j->sequence), scrambled, terms));
  fields_dot(layout, terms, terms, sizes);
  fields_dot(layout, source, source, squares);
  for (int f = 0; f < layout_field_count(layout); f++)
    factors[f] = !(squares[f] <= ROUNDING * ROUNDING * sizes[f]);
  fields_scale(layout, factors, source);
}

// J x - F(x), and the Jacobian's action on the Dirichlet data.
static Load step_load(Pool *pool, const Jacobian *j, Vec value) {
  Action *action = sequence_action(j->sequence);
  const Residual *r = j->residual;
  Load load = {.source = vector_like(pool, j->next.free)};
  if (r->job->model->is_nonlinear) {
    apply_action(action, &r->state.state, load.source);
    full_vector_unpack(value, j->next);
    PETSC(VecAXPY(load.source, -1, j->next.free));
    if (sequence_setup(j->sequence)->nullspace) drop_rounding(pool, j, load.source);
  } else residual_source(j->residual, j->x, load.source);
  if (!has_dirichlet_data(r->job->model)) return load;
  load = (Load){load.source, vector_like(pool, load.source), &r->boundary.state};
  apply_action(action, &r->boundary.state, load.lifting);
  return load;
}

LinearResult jacobian_solve(Pool *results, Jacobian *j, Vec value, double forcing) {
  const Load load = step_load(results, j, value);
  if (!j->residual->job->model->is_nonlinear)
    return sequence_solve(results, j->sequence, load, j->next.free);
  PETSC(VecCopy(j->residual->state.free, j->next.free));
  return sequence_improve(results, j->sequence, load, j->next.free, forcing);
}
