// Inner steps are time.step over a power of 2, so that they land on the rows and few of them need a
// new set-up.
#include "runtime/time/adaptive.h"

#include "compiler/model/globals.h"
#include "runtime/newton/convergence.h"
#include "runtime/time/span.h"

// The shortest step, as a multiple of the margin within which times count as one.
#define LEAST_STEP 10

// The errors of the steps add up until they decay, so each may have this share of time.rtol.
#define SHARE_OF_TOLERANCE 0.1

// Of what is left of the reserve; see share_of_step().
#define SHARE_OF_RESERVE 0.1

// A step is halved at most so many times at once.
enum { MOST_HALVINGS = 3 };

struct Adaptive {
  Dirk *dirk;
  Newton *newton;
  Solution *solution;
  Vec initial, change;
  UnknownSizes greatest; // of the change since the start
  double length, shortest;
  double duration, reserve; // of the run, and what is left for rough steps, from 1 down
  int taken, rejected;
  bool was_rejected;
};

Adaptive *adaptive_create(Pool *pool, Dirk *dirk, Newton *newton, Solution *solution,
                          double duration) {
  Vec x = dirk_moment(dirk).x;
  Adaptive *a = NEW(pool, Adaptive);
  *a = (Adaptive){dirk, newton, solution, vector_like(pool, x), .change = vector_like(pool, x)};
  a->length = a->shortest = solution->job->form->time.step;
  a->duration = duration;
  a->reserve = 1;
  PETSC(VecCopy(x, a->initial));
  return a;
}

// A wave's errors never decay, so all steps together get what one step would otherwise. That alone
// would have the steps resolve every faint overtone of a sudden load. So a step may also draw
// on a reserve, which is there once for the whole run.
static double share_of_step(const Adaptive *a, double length) {
  if (!a->solution->job->model->accelerated_fields) return 1;
  return length / a->duration + SHARE_OF_RESERVE * a->reserve;
}

static bool has_rate(const Model *model, const Unknown *unknown) {
  bool is_found = false;
  for (int f = unknown->first_field; f < unknown->first_field + space_part_count(&unknown->space);
       f++)
    is_found |= f < FIRST_GLOBAL ? model->rated_fields >> f & 1
                                 : model->global_data[f - FIRST_GLOBAL].is_rated;
  return is_found;
}

// The greatest ratio of an error to what is allowed. An unknown with no Dt follows from the others.
static double worst_ratio(const Adaptive *a, double share, UnknownSizes error, UnknownSizes noise) {
  const Job *job = a->solution->job;
  double worst = 0;
  for (int u = 0; u < job->form->all_unknown_count; u++) {
    const double allowed =
        fmax(SHARE_OF_TOLERANCE * share * job->form->time.rtol * a->greatest.of[u],
             NOISE_MARGIN * noise.of[u]);
    if (has_rate(job->model, &job->form->unknowns[u]) && error.of[u] != 0)
      worst = isnan(error.of[u]) ? INFINITY : fmax(worst, error.of[u] / allowed);
  }
  return worst;
}

// Rounding is measured only where it could change the verdict, as it does for a field at rest.
static double error_ratio(Adaptive *a, double share) {
  const Form *form = a->solution->job->form;
  const Layout *layout = &a->solution->spaces->layout;
  PETSC(VecWAXPY(a->change, -1, a->initial, dirk_tried_state(a->dirk)));
  const UnknownSizes change = unknown_sizes(form, layout, a->change), error = dirk_error(a->dirk);
  // A step that is far too long may overshoot, so only the change beyond its error is certain.
  for (int u = 0; u < form->all_unknown_count; u++)
    a->greatest.of[u] = fmax(a->greatest.of[u], change.of[u] - error.of[u]);
  const double ratio = worst_ratio(a, share, error, (UnknownSizes){0});
  return ratio <= 1 ? ratio : worst_ratio(a, share, error, newton_noise(a->newton));
}

static void shorten(Adaptive *a, double tried, double ratio) {
  const double wanted =
      tried * fmax(pow(0.5 / ratio, 1.0 / dirk_order(a->dirk)), ldexp(1, -MOST_HALVINGS));
  do a->length /= 2;
  while (a->length > wanted * (1 + STEP_ROUNDING));
  a->rejected++;
}

// Tries the step to the next multiple of its length past `from`, or to a jump before that.
static void try_step(Adaptive *a, double from, double to) {
  const Moment now = dirk_moment(a->dirk);
  double end = from + (floor((now.time - from) / a->length + STEP_ROUNDING) + 1) * a->length;
  if (end > to - STEP_ROUNDING * a->length) end = to;
  const double jump = a->was_rejected || dirk_starts_afresh(a->dirk)
                          ? find_jump(dirk_jump_finder(a->dirk), now, end)
                          : NAN;
  if (!isnan(jump)) end = jump;
  const double share = share_of_step(a, end - now.time),
               ratio = dirk_try(a->dirk, end, !isnan(jump)) ? error_ratio(a, share) : INFINITY;
  a->was_rejected = ratio > 1;
  if (a->was_rejected) {
    shorten(a, end - now.time, ratio);
    return;
  }
  dirk_accept(a->dirk);
  a->taken++;
  a->reserve = fmax(0, a->reserve - fmax(0, ratio * share - (end - now.time) / a->duration));
  a->shortest = fmin(a->shortest, end - now.time);
  // A step is doubled if it would then use half of what it may.
  if (ldexp(ratio, dirk_order(a->dirk)) < 0.5 && end - now.time > 0.75 * a->length)
    a->length = fmin(2 * a->length, a->solution->job->form->time.step);
}

void adaptive_advance(Adaptive *a, double to) {
  Solution *s = a->solution;
  const double from = dirk_moment(a->dirk).time,
               least = LEAST_STEP * jump_margin(dirk_jump_finder(a->dirk), to);
  while (dirk_moment(a->dirk).time < to && a->length >= least) try_step(a, from, to);
  if (dirk_moment(a->dirk).time == to) return;
  s->outcome.reason = string_format(
      s->pool, "inner steps from t = %.10g were shortened to %.1e, and %s",
      dirk_moment(a->dirk).time, a->length,
      s->outcome.converged ? "still missed time.rtol"
                           : string_format(s->pool, "still failed. %s", s->outcome.reason));
  s->outcome.converged = false;
}

void adaptive_explain(const Adaptive *a) {
  Solution *s = a->solution;
  choices_add(&s->choices, "time_steps", string_format(s->pool, "%d", a->taken),
              "%s had an estimated error under %g of the fields' change; the shortest was %.3g, "
              "and %d more were tried and rejected",
              s->job->model->accelerated_fields ? "together they" : "each",
              (s->job->model->accelerated_fields ? 2 : 1) * SHARE_OF_TOLERANCE *
                  s->job->form->time.rtol,
              a->shortest, a->rejected);
}
