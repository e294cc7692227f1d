// Inner steps are time.step over a power of 2, so that they land on the rows and few of them need a
// new set-up.
#include "runtime/time/adaptive.h"

#include "compiler/model/globals.h"
#include "runtime/newton/convergence.h"
#include "runtime/time/signals.h"

#include <float.h>

// The errors of the steps add up until they decay, so each may have this share of time.rtol.
#define SHARE_OF_TOLERANCE 0.1

// Of what is left of the reserve; see share_of_step().
#define SHARE_OF_RESERVE 0.1

// A field's change counts as at least this share of its response to a pulse that is still to come.
// Otherwise the steps would follow the pulse's faintest tail to the full relative tolerance.
#define SHARE_OF_COMING_CHANGE 1e-2

// A step is halved at most so many times at once.
enum { MOST_HALVINGS = 3 };

struct Adaptive {
  Pool *pool;
  Dirk *dirk;
  Newton *newton;
  Solution *solution;
  Signals *signals;
  Vec initial, change;
  UnknownSizes greatest; // of the change since the start
  double length, shortest;
  double duration, reserve; // of the run, and what is left for rough steps, from 1 down
  int taken, rejected;
  bool was_rejected, awaits_pulse;
};

Adaptive *adaptive_create(Pool *pool, Dirk *dirk, Newton *newton, Solution *solution,
                          const TimeSpan *span) {
  Vec x = dirk_moment(dirk).x;
  Adaptive *a = NEW(pool, Adaptive);
  *a = (Adaptive){.pool = pool,
                  .dirk = dirk,
                  .newton = newton,
                  .solution = solution,
                  .signals = signals_create(pool, solution->job->model, span),
                  .initial = vector_copy_of(pool, x),
                  .change = vector_like(pool, x),
                  .length = span->step,
                  .shortest = span->step,
                  .duration = span->end - span->start,
                  .reserve = 1,
                  .awaits_pulse = true};
  return a;
}

// Judging a step

// A wave's errors never decay, so all steps together get what one step would otherwise. That alone
// would have the steps resolve every faint overtone of a sudden load. So a step may also draw on a
// reserve, which is there once for the whole run.
static double share_of_step(const Adaptive *a, double length) {
  if (!a->solution->job->model->accelerated_fields) return 1;
  return length / a->duration + SHARE_OF_RESERVE * a->reserve;
}

static bool has_rate(const Model *model, const Unknown *unknown) {
  bool is_found = false;
  for (int part = 0; part < space_part_count(&unknown->space); part++) {
    const int f = unknown->first_field + part;
    is_found |= f < FIRST_GLOBAL ? model->rated_fields >> f & 1
                                 : model->global_data[f - FIRST_GLOBAL].is_rated;
  }
  return is_found;
}

// The greatest ratio of an error to what is allowed. An unknown with no Dt follows from the others.
static double worst_ratio(const Adaptive *a, const UnknownSizes *error,
                          const UnknownSizes *allowed) {
  const Job *job = a->solution->job;
  double worst = 0;
  for (int u = 0; u < job->form->all_unknown_count; u++)
    if (has_rate(job->model, &job->form->unknowns[u]) && error->of[u] != 0)
      worst = isnan(error->of[u]) ? INFINITY : fmax(worst, error->of[u] / allowed->of[u]);
  return worst;
}

// sizes = max(sizes, factor other). Returns whether any has risen.
static bool raise_sizes(UnknownSizes *sizes, double factor, UnknownSizes other) {
  bool has_risen = false;
  for (int u = 0; u < LENGTH(sizes->of); u++) {
    has_risen |= factor * other.of[u] > sizes->of[u];
    sizes->of[u] = fmax(sizes->of[u], factor * other.of[u]);
  }
  return has_risen;
}

// The change that the tried step would make under the data of each later peak, while that lasts.
static UnknownSizes coming_change(const Adaptive *a) {
  const Moment tried = dirk_tried_moment(a->dirk);
  Residual *residual = newton_residual(a->newton);
  Pool *scratch = pool_create(a->pool);
  Vec load = vector_like(scratch, residual->state.free);
  UnknownSizes coming = {0};
  int count;
  const Peak *peaks = signal_peaks(a->signals, &count);
  for (const Peak *peak = peaks; peak < peaks + count; peak++) {
    if (peak->time <= tried.time || peak->width == 0) continue;
    const bool has_value = load_change_by(dirk_jump_finder(a->dirk), tried, peak->time, load);
    residual_bind(residual, tried);
    if (has_value)
      raise_sizes(&coming, fmin(1, peak->width * tried.shift), newton_response(a->newton, load));
  }
  pool_destroy(scratch);
  return coming;
}

// Pulses to come and rounding are measured only where they could change the verdict, as they do for
// a field at rest.
static double error_ratio(Adaptive *a, double share) {
  const Form *form = a->solution->job->form;
  const double tolerance = SHARE_OF_TOLERANCE * share * form->time.rtol;
  PETSC(VecWAXPY(a->change, -1, a->initial, dirk_tried_moment(a->dirk).x));
  const UnknownSizes change = unknown_sizes(form, &a->solution->spaces->layout, a->change),
                     error = dirk_error(a->dirk);
  // A step that is far too long may overshoot, so only the change beyond its error is certain.
  for (int u = 0; u < form->all_unknown_count; u++)
    a->greatest.of[u] = fmax(a->greatest.of[u], change.of[u] - error.of[u]);
  UnknownSizes allowed = {0};
  raise_sizes(&allowed, tolerance, a->greatest);
  if (worst_ratio(a, &error, &allowed) > 1 && a->awaits_pulse)
    a->awaits_pulse = raise_sizes(&allowed, SHARE_OF_COMING_CHANGE * tolerance, coming_change(a));
  if (worst_ratio(a, &error, &allowed) > 1)
    raise_sizes(&allowed, NOISE_MARGIN, newton_noise(a->newton));
  return worst_ratio(a, &error, &allowed);
}

// Choosing a step

static void shorten(Adaptive *a, double wanted) {
  do a->length /= 2;
  while (a->length > wanted * (1 + STEP_ROUNDING));
}

// The time of the first switch or jump of the data within a step, or NaN.
static double first_jump(const Adaptive *a, Moment now, double end) {
  JumpFinder *finder = dirk_jump_finder(a->dirk);
  const double margin = 2 * jump_margin(finder, end),
               change = next_switch(a->signals, now.time + margin, end - margin);
  const double jump = a->was_rejected || dirk_starts_afresh(a->dirk)
                          ? find_jump(finder, now, isnan(change) ? end : change - margin)
                          : NAN;
  return isnan(jump) ? change : jump;
}

static void accept(Adaptive *a, double length, double share, double ratio) {
  dirk_accept(a->dirk);
  a->taken++;
  a->reserve = fmax(0, a->reserve - fmax(0, ratio * share - length / a->duration));
  a->shortest = fmin(a->shortest, length);
  // A step is doubled if it would then use half of what it may.
  if (ldexp(ratio, dirk_next_scheme(a->dirk).order) < 0.5 && length > 0.75 * a->length)
    a->length = fmin(2 * a->length, a->solution->job->form->time.step);
}

// Tries the step to the next multiple of its length past `from`, or to a jump before that.
static void try_step(Adaptive *a, double from, double to) {
  const Moment now = dirk_moment(a->dirk);
  const Scheme scheme = dirk_next_scheme(a->dirk);
  double end = from + (floor((now.time - from) / a->length + STEP_ROUNDING) + 1) * a->length;
  if (end > to - STEP_ROUNDING * a->length) end = to;
  const double jump = first_jump(a, now, end);
  if (!isnan(jump)) end = jump;
  const double length = end - now.time, share = share_of_step(a, length);
  if (misses_signal(a->signals, &scheme, now.time, end,
                    SHARE_OF_TOLERANCE * a->solution->job->form->time.rtol)) {
    shorten(a, length / 2);
    return;
  }
  const double ratio = dirk_try(a->dirk, end, !isnan(jump)) ? error_ratio(a, share) : INFINITY;
  a->was_rejected = ratio > 1;
  a->rejected += a->was_rejected;
  if (a->was_rejected)
    shorten(a, length * fmax(pow(0.5 / ratio, 1.0 / scheme.order), ldexp(1, -MOST_HALVINGS)));
  else accept(a, length, share, ratio);
}

// A shorter step would be lost in the rounding of the time.
static double least_length(const Adaptive *a) {
  return 64 * DBL_EPSILON *
         fmax(fabs(dirk_moment(a->dirk).time), a->solution->job->form->time.step);
}

void adaptive_advance(Adaptive *a, double to) {
  Solution *s = a->solution;
  const double from = dirk_moment(a->dirk).time;
  while (dirk_moment(a->dirk).time < to && a->length >= least_length(a)) try_step(a, from, to);
  if (dirk_moment(a->dirk).time == to) return;
  s->outcome.reason =
      string_format(s->pool, "inner steps from t = %.10g were shortened to %.1e, and %s",
                    dirk_moment(a->dirk).time, a->length,
                    s->outcome.converged || !s->outcome.reason
                        ? "still missed time.rtol"
                        : string_format(s->pool, "still failed. %s", s->outcome.reason));
  s->outcome.converged = false;
}

void adaptive_explain(const Adaptive *a) {
  Solution *s = a->solution;
  const bool has_waves = s->job->model->accelerated_fields;
  choices_add(&s->choices, "time_steps", string_format(s->pool, "%d", a->taken),
              "%s had an estimated error under %g of the fields' change; the shortest was %.3g, "
              "and %d more were tried and rejected",
              has_waves ? "together they" : "each",
              (has_waves ? 2 : 1) * SHARE_OF_TOLERANCE * s->job->form->time.rtol, a->shortest,
              a->rejected);
}
