#include "runtime/newton/jacobian.h"

#include "runtime/nullspaces/boundary_gauge.h"
#include "runtime/operators/fields.h"

#include <float.h>

enum { REMEMBERED_STAGES = 24 };

// Beyond this relative change of an unknown, the Jacobian gets a new set-up.
#define FAR 0.1

// J x - F(x) counts as zero below this fraction of its terms.
#define ROUNDING 1e-12

// A solve that only measures a size needs no more than this reduction.
#define MEASURING_RTOL 1e-3

struct Jacobian {
  Pool *pool;
  Context *context;
  Job *job;
  const Spaces *spaces;
  Sequence *sequence;
  Vec state;    // the free DOFs at which it was taken
  Vec surveyed; // those at the last survey
  Unpacked work;
  int updates;
  double time, shift;
};

Jacobian *jacobian_create(Pool *pool, Context *context, Job *job, const Spaces *spaces,
                          double solve_count) {
  Jacobian *j = NEW(pool, Jacobian);
  *j = (Jacobian){.pool = pool,
                  .context = context,
                  .job = job,
                  .spaces = spaces,
                  .sequence = sequence_create(pool, context, solve_count, REMEMBERED_STAGES),
                  .work = unpacked_create(pool, &spaces->layout)};
  j->state = vector_like(pool, j->work.free);
  j->surveyed = vector_like(pool, j->work.free);
  return j;
}

bool jacobian_is_new(const Jacobian *j) { return j->updates == 0; }

bool jacobian_is_finite(const Jacobian *j) {
  Pool *scratch = pool_create(j->pool);
  Vec ones = vector_like(scratch, j->state), product = vector_like(scratch, ones);
  PETSC(VecSet(ones, 1));
  PETSC(MatMult(job_operator(scratch, j->job, j->spaces), ones, product));
  const bool is_finite = is_finite_vector(product);
  pool_destroy(scratch);
  return is_finite;
}

// The first state is often uniform, which hides terms of the Jacobian, so the state after it is
// surveyed too.
static bool is_far_from_survey(const Jacobian *j) {
  const Form *form = j->job->form;
  PETSC(VecWAXPY(j->work.free, -1, j->surveyed, j->state));
  const UnknownSizes moved = unknown_sizes(form, &j->spaces->layout, j->work.free),
                     sizes = unknown_sizes(form, &j->spaces->layout, j->state);
  bool is_far = j->updates < 2;
  for (int u = 0; u < form->all_unknown_count; u++) is_far |= moved.of[u] > FAR * sizes.of[u];
  return is_far;
}

void jacobian_update(Jacobian *j, Moment moment) {
  const Model *model = j->job->model;
  full_vector_copy_free(&j->spaces->layout, moment.x, j->state);
  const bool is_other = j->updates == 0 || moment.shift != j->shift ||
                        (model->operator_uses_time && moment.time != j->time),
             is_far = model->is_nonlinear && is_far_from_survey(j);
  j->updates++;
  if (is_far) sequence_forget_setup(j->sequence);
  if (is_other || is_far) {
    j->shift = NAN; // a refusal leaves the next update to survey again
    job_survey(j->context, j->job);
    sequence_set_operator(j->sequence, j->job, j->spaces);
  } else if (model->is_nonlinear) sequence_move_operator(j->sequence);
  if (is_far) PETSC(VecCopy(j->state, j->surveyed));
  j->shift = moment.shift;
  j->time = moment.time;
}

// The source, with the constrained DOFs of a full vector for its Dirichlet values.
static Load with_lifting(Pool *pool, const Jacobian *j, Vec source, Vec full) {
  const Layout *layout = &j->spaces->layout;
  if (full_vector_constrained_size(layout, full) == 0) return (Load){.source = source};
  Vec values = vector_like(pool, full), lifting = vector_like(pool, source);
  PETSC(VecCopy(full, values));
  fields_keep(layout, 0, values);
  globals_set(layout, (double[MAX_GLOBALS]){0}, values);
  full_vector_unpack(values, j->work);
  apply_action(sequence_action(j->sequence), &j->work.state, lifting);
  return (Load){.source = source, .lifting = lifting, .boundary = &j->work.state};
}

LinearResult jacobian_solve(Pool *results, Jacobian *j, Vec load, Vec step, IncrementGoal goal) {
  Pool *scratch = pool_create(results);
  Vec free = vector_like(scratch, load);
  goal.state = j->state;
  const LinearResult result =
      sequence_correct(results, j->sequence, with_lifting(scratch, j, load, step), free, goal);
  full_vector_copy_free(&j->spaces->layout, free, step);
  pool_destroy(scratch);
  return result;
}

// The terms of J x do not cancel once x is scrambled, so their sum then shows their sizes.
static Vec uncancelled_terms(Pool *pool, const Jacobian *j) {
  Vec scrambled = vector_like(pool, j->state), terms = vector_like(pool, j->state);
  fields_scramble(&j->spaces->layout, 10, j->state, scrambled);
  PETSC(MatMult(sequence_matrix(j->sequence), scrambled, terms));
  return terms;
}

UnknownSizes jacobian_response(Jacobian *j, Vec load, int *iterations) {
  Pool *scratch = pool_create(j->pool);
  Vec response = vector_like(scratch, load);
  const IncrementGoal goal = {.rtol = MEASURING_RTOL, .state = j->state, .drops_misfit = true};
  const Outcome outcome =
      sequence_correct(scratch, j->sequence, (Load){.source = load}, response, goal).outcome;
  *iterations += outcome.iterations;
  UnknownSizes sizes = unknown_sizes(j->job->form, &j->spaces->layout, response);
  if (!is_usable(&outcome))
    for (int u = 0; u < MAX_ALL_UNKNOWNS; u++) sizes.of[u] = NAN;
  pool_destroy(scratch);
  return sizes;
}

// The rounding unit is put in last, since a solve rightly takes so small a load for none.
UnknownSizes jacobian_noise(Jacobian *j, Vec source, int *iterations) {
  Pool *scratch = pool_create(j->pool);
  Vec terms = uncancelled_terms(scratch, j), load = vector_like(scratch, terms);
  PETSC(VecAXPY(terms, 1, source));
  fields_scramble(&j->spaces->layout, 11, terms, load);
  UnknownSizes noise = jacobian_response(j, load, iterations);
  for (int u = 0; u < MAX_ALL_UNKNOWNS; u++) noise.of[u] *= DBL_EPSILON;
  pool_destroy(scratch);
  return noise;
}

bool jacobian_is_singular(Jacobian *j) {
  const Nullspace *nullspace = sequence_setup(j->sequence)->nullspace;
  return nullspace && !nullspace_is_empty(nullspace);
}

void jacobian_gauge_move(Jacobian *j, Vec x, Vec move) {
  const SolverSetup *setup = sequence_setup(j->sequence);
  const Layout *layout = &j->spaces->layout;
  Pool *scratch = pool_create(j->pool);
  const LinearSystem system = {&j->job->discretisation, .layout = &j->spaces->fields};
  Vec free = vector_like(scratch, setup->nullspace->work);
  fields_copy(layout, x, free);
  const Load values = with_lifting(scratch, j, j->state, x);
  if (!sequence_fixes_modes(j->sequence))
    nullspace_fix_gauge(setup->nullspace, free, lifted_mass(scratch, system, values.boundary));
  PETSC(VecCopy(x, move));
  fields_copy(layout, free, move);
  PETSC(VecAXPY(move, -1, x));
  pool_destroy(scratch);
}

// The set of the equations in which a load exceeds this share of the terms.
static unsigned equations_above(const Layout *layout, Vec load, Vec terms, double share) {
  double loads[MAX_FIELDS], sizes[MAX_FIELDS];
  unsigned set = 0;
  fields_dot(layout, load, load, loads);
  fields_dot(layout, terms, terms, sizes);
  for (int f = 0; f < layout_field_count(layout); f++)
    set |= (unsigned)(loads[f] > share * share * sizes[f]) << f;
  return set;
}

// The rest is all misfit. So it is held against J x - F(x), the load that x solves as a whole.
LinearResult jacobian_judge_misfit(Pool *results, Jacobian *j, Vec x, Vec rest, double negligible) {
  const Layout *layout = &j->spaces->layout;
  Vec terms = uncancelled_terms(results, j);
  if (!equations_above(layout, rest, terms, negligible)) return (LinearResult){0};
  Vec source = vector_like(results, rest);
  full_vector_unpack(x, j->work);
  apply_action(sequence_action(j->sequence), &j->work.state, source);
  PETSC(VecAXPY(source, 1, rest));
  fields_keep(layout, equations_above(layout, source, terms, ROUNDING), source);
  return sequence_correct(results, j->sequence, with_lifting(results, j, source, x),
                          vector_like(results, rest), (IncrementGoal){.rtol = MEASURING_RTOL});
}
