#include "runtime/time/dirk.h"

#include "compiler/model/conserved.h"
#include "runtime/time/span.h"

// The derivatives of one thing that is stepped.
typedef struct {
  Vec rates[MOST_STAGES + 1]; // k_0, and then those of the stages
  Vec mean;                   // (stage - y) / h, of the stage that was solved last
} Slopes;

struct Dirk {
  Pool *pool;
  Context *context;
  Newton *newton;
  Residual *residual;
  JumpFinder *jumps;
  TimeOptions options;

  // As the last accepted step left them.
  Moment accepted;
  Vec conserved; // Q; NULL for a form with none
  double last_length;
  bool starts_afresh;
  int count;

  // Of the step that is tried.
  Scheme scheme;
  double to, length;
  bool ends_at_jump;
  Moment stage;
  Slopes of_state, of_rate, of_conserved;
  Vec stage_conserved, source;
};

// A run's first step has as many stages as any.
static Slopes slopes_create(const Dirk *d, Vec model) {
  Slopes slopes = {.mean = vector_like(d->pool, model)};
  for (int j = 0; j <= scheme_of_step(d->options, 0).stage_count; j++)
    slopes.rates[j] = vector_like(d->pool, model);
  return slopes;
}

static void add_conserved(Dirk *d) {
  Vec model = d->residual->state.free;
  d->conserved = vector_like(d->pool, model);
  d->stage_conserved = vector_like(d->pool, model);
  d->source = vector_like(d->pool, model);
  d->of_conserved = slopes_create(d, model);
  residual_conserved(d->residual, d->accepted, d->conserved);
}

Dirk *dirk_create(Pool *pool, Context *context, Newton *newton, Moment start) {
  Residual *residual = newton_residual(newton);
  const Job *job = residual->job;
  Dirk *d = NEW(pool, Dirk);
  *d = (Dirk){.pool = pool,
              .context = context,
              .newton = newton,
              .residual = residual,
              .jumps = jump_finder_create(pool, context, residual),
              .options = time_options_read(job->model),
              .accepted = start,
              .starts_afresh = true,
              .length = job->form->time.step,
              .stage.x = vector_like(pool, start.x)};
  d->accepted.shift = 1 / job->form->time.step;
  d->of_state = slopes_create(d, start.x);
  if (start.acceleration) d->of_rate = slopes_create(d, start.x);
  if (has_conserved_terms(job->model)) add_conserved(d);
  if (d->options.views)
    PETSC(PetscPrintf(context->team->comm, "TS Object:\n  type: %s\n  step=%g\n",
                      time_method_names[d->options.method], job->form->time.step));
  return d;
}

Moment dirk_moment(const Dirk *d) { return d->accepted; }
bool dirk_starts_afresh(const Dirk *d) { return d->starts_afresh; }
JumpFinder *dirk_jump_finder(const Dirk *d) { return d->jumps; }
Scheme dirk_next_scheme(const Dirk *d) { return scheme_of_step(d->options, !d->starts_afresh); }
Moment dirk_tried_moment(const Dirk *d) { return d->stage; }

// mean = sum_j a_j k_j, the part of stage i that is known.
static void begin_mean(const Dirk *d, Slopes *slopes, int i) {
  PETSC(VecSet(slopes->mean, 0));
  PETSC(VecMAXPY(slopes->mean, i + 1, d->scheme.stages[i].a, slopes->rates));
}

// The guess is the stage before. Its rate in this stage comes from the rates alone, and not from a
// difference of states, which would lose a small change on a large offset.
static void guess_stage(Dirk *d, int i) {
  Slopes *slopes = &d->of_state;
  d->stage.rate = slopes->rates[i + 1];
  PETSC(VecCopy(slopes->mean, d->stage.rate));
  begin_mean(d, slopes, i);
  PETSC(VecAXPBY(d->stage.rate, -1 / d->scheme.gamma, 1 / d->scheme.gamma, slopes->mean));
  if (!d->accepted.acceleration) return;
  // From rate = rate_start + h (mean + gamma acceleration).
  Vec acceleration = d->stage.acceleration = d->of_rate.rates[i + 1];
  begin_mean(d, &d->of_rate, i);
  PETSC(VecWAXPY(acceleration, -1, d->accepted.rate, d->stage.rate));
  PETSC(VecAXPBY(acceleration, -1 / d->scheme.gamma, d->stage.shift, d->of_rate.mean));
}

// The kernel has shift Q(u) of Dt(Q) = shift (Q(u) - Q_start - h sum_j a_j K_j). The source is the
// rest, with its sign turned.
static void pose_conserved(Dirk *d, int i) {
  begin_mean(d, &d->of_conserved, i);
  PETSC(VecAXPBYPCZ(d->source, d->stage.shift, 1 / d->scheme.gamma, 0, d->conserved,
                    d->of_conserved.mean));
}

static void note_conserved(Dirk *d, int i) {
  Vec rate = d->of_conserved.rates[i + 1];
  residual_conserved(d->residual, d->stage, d->stage_conserved);
  PETSC(VecAXPBYPCZ(rate, d->stage.shift, -1, 0, d->stage_conserved, d->source));
  PETSC(VecAXPY(d->of_conserved.mean, d->scheme.gamma, rate));
}

static void find_end_time(Dirk *d) {
  d->stage.time = d->to;
  const double margin = jump_margin(d->jumps, d->to);
  if (!d->ends_at_jump && d->length < 4 * margin) return;
  if (!d->ends_at_jump) d->ends_at_jump = jumps_at(d->jumps, d->stage, d->length);
  if (d->ends_at_jump) d->stage.time -= margin;
}

static bool solve_stage(Dirk *d, int i) {
  const bool is_last = i + 1 == d->scheme.stage_count;
  guess_stage(d, i);
  if (is_last) find_end_time(d);
  else d->stage.time = d->accepted.time + d->scheme.stages[i].c * d->length;
  if (d->conserved) pose_conserved(d, i);
  if (!newton_solve(d->newton, (NewtonProblem){d->stage, d->source, !is_last})) return false;
  PETSC(VecAXPY(d->of_state.mean, d->scheme.gamma, d->stage.rate));
  if (d->stage.acceleration)
    PETSC(VecAXPY(d->of_rate.mean, d->scheme.gamma, d->stage.acceleration));
  if (d->conserved) note_conserved(d, i);
  return true;
}

bool dirk_try(Dirk *d, double to, bool is_known_jump) {
  // Equal steps must be equal to the last bit, or each would have its own Jacobian.
  const double length = to - d->accepted.time;
  if (fabs(length - d->length) > STEP_ROUNDING * length) d->length = length;
  d->to = to;
  d->ends_at_jump = is_known_jump;
  d->scheme = scheme_of_step(d->options, d->starts_afresh ? 0 : d->length / d->last_length);
  d->stage.shift = 1 / (d->scheme.gamma * d->length);
  PETSC(VecCopy(d->accepted.x, d->stage.x));
  PETSC(VecSet(d->of_state.mean, 0));
  for (int i = 0; i < d->scheme.stage_count; i++)
    if (!solve_stage(d, i)) return false;
  return true;
}

static void carry_over(const Dirk *d, const Slopes *slopes) {
  PETSC(
      VecCopy(carries_mean(d->options.method) ? slopes->mean : slopes->rates[d->scheme.stage_count],
              slopes->rates[0]));
}

void dirk_accept(Dirk *d) {
  PETSC(VecCopy(d->stage.x, d->accepted.x));
  PETSC(VecCopy(d->stage.rate, d->accepted.rate));
  carry_over(d, &d->of_state);
  if (d->stage.acceleration) {
    PETSC(VecCopy(d->stage.acceleration, d->accepted.acceleration));
    carry_over(d, &d->of_rate);
  }
  if (d->conserved) {
    PETSC(VecCopy(d->stage_conserved, d->conserved));
    carry_over(d, &d->of_conserved);
  }
  d->accepted.time = d->to;
  d->accepted.shift = d->stage.shift;
  d->last_length = d->length;
  d->starts_afresh = d->ends_at_jump;
  d->count++;
  if (d->options.monitors)
    PETSC(PetscPrintf(d->context->team->comm, "%d TS dt %g time %g\n", d->count, d->length, d->to));
}

// sum += shift e, where e = h (mean - sum_j embedded_j k_j)
static void add_distance(const Dirk *d, Slopes *slopes, Vec sum) {
  double weights[MOST_STAGES + 1];
  for (int j = 0; j <= MOST_STAGES; j++) weights[j] = -d->scheme.embedded[j] / d->scheme.gamma;
  PETSC(VecAXPY(sum, 1 / d->scheme.gamma, slopes->mean));
  PETSC(VecMAXPY(sum, d->scheme.stage_count + 1, weights, slopes->rates));
}

UnknownSizes dirk_error(Dirk *d) {
  Pool *scratch = pool_create(d->pool);
  Vec load = vector_like(scratch, d->residual->state.free), moved_load = vector_like(scratch, load);
  Moment moved = d->stage;
  moved.rate = vector_like(scratch, moved.x);
  add_distance(d, &d->of_state, moved.rate);
  if (moved.acceleration) {
    moved.acceleration = vector_copy_of(scratch, d->stage.acceleration);
    PETSC(VecAXPY(moved.acceleration, d->stage.shift, moved.rate));
    add_distance(d, &d->of_rate, moved.acceleration);
  }
  PETSC(VecAXPY(moved.rate, 1, d->stage.rate));
  residual_load(d->residual, moved, moved_load);
  residual_load(d->residual, d->stage, load);
  PETSC(VecAXPY(load, -1, moved_load));
  if (d->conserved) add_distance(d, &d->of_conserved, load);
  const UnknownSizes error = newton_response(d->newton, load);
  pool_destroy(scratch);
  return error;
}
