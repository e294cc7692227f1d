#include "runtime/time/jumps.h"

#include "compiler/model/dependence.h"
#include "compiler/model/globals.h"
#include "runtime/linear/load.h"
#include "runtime/operators/fields.h"

#include <float.h>

// The margin, as a share of time.step. It covers a step that is written with ten digits.
#define MARGIN 1e-9

// A change is a jump if it is this many times steeper than the mean change over the step.
#define STEEPNESS 1e3

struct JumpFinder {
  Pool *pool;
  Context *context;
  Residual *residual;
  bool load_moves, values_move;
};

JumpFinder *jump_finder_create(Pool *pool, Context *context, Residual *residual) {
  const Model *model = residual->job->model;
  JumpFinder *f = NEW(pool, JumpFinder);
  *f =
      (JumpFinder){pool, context, residual,
                   .load_moves = dependence_on_leaf(model, whole_load(model), model->time).is_read};
  for (int d = 0; d < model->form->dirichlet_count; d++)
    for (int part = 0; part < model->form->field_count; part++) {
      const Tensor *value = dirichlet_value(model, d, part);
      for (const Expr *e = value->entry; e < value->entry + value->rows; e++)
        f->values_move |= dependence_on_leaf(model, (Integrand){*e, *e}, model->time).is_read;
    }
  return f;
}

double jump_margin(const JumpFinder *f, double time) {
  const TimeSpec *spec = &f->residual->job->form->time;
  return fmax(MARGIN * spec->step, 16 * DBL_EPSILON * fmax(fabs(time), fabs(spec->start)));
}

// The data at one time.
typedef struct {
  const JumpFinder *finder;
  Moment moment;
  Vec load, values;
  bool is_finite;
} Sample;

static Sample sample_create(Pool *pool, const JumpFinder *f, Moment moment) {
  return (Sample){f, moment, vector_like(pool, f->residual->state.free),
                  .values = vector_like(pool, moment.x)};
}

static void read_data(void *sample) {
  const Sample *s = sample;
  if (s->finder->values_move)
    residual_boundary_values(s->finder->residual, s->moment.time, s->values);
  if (s->finder->load_moves) residual_load(s->finder->residual, s->moment, s->load);
}

// The load of a state that has the sample's own Dirichlet values.
static void read_moved_load(void *sample) {
  const Sample *s = sample;
  Residual *residual = s->finder->residual;
  Moment moved = s->moment;
  moved.x = s->values;
  residual_boundary_values(residual, moved.time, moved.x);
  full_vector_copy_free(residual->state.layout, s->moment.x, moved.x);
  residual_load(residual, moved, s->load);
}

// Data may have no value beyond the step, which is no fault of the step itself.
static void sample_at(Sample *s, double time) {
  Failure ignored;
  s->moment.time = time;
  s->is_finite =
      attempt_with_input(s->finder->context, read_data, s, &ignored) && is_finite_vector(s->load);
}

bool load_change_by(JumpFinder *f, Moment moment, double later, Vec change) {
  if (!f->load_moves && !f->values_move) return false;
  Pool *scratch = pool_create(f->pool);
  Sample now = sample_create(scratch, f, moment), then = sample_create(scratch, f, moment);
  Failure ignored;
  then.moment.time = later;
  residual_load(f->residual, moment, now.load);
  const bool has_value = attempt_with_input(f->context, read_moved_load, &then, &ignored) &&
                         is_finite_vector(then.load);
  PETSC(VecWAXPY(change, -1, now.load, then.load));
  pool_destroy(scratch);
  return has_value;
}

// How far two samples differ: in the equation of each part and each global, and last in the
// Dirichlet values.
typedef struct {
  double of[MAX_FIELDS + MAX_GLOBALS + 1];
} Difference;

static Difference difference_of(const Sample *a, const Sample *b) {
  const Layout *layout = a->finder->residual->state.layout;
  Pool *scratch = pool_create(a->finder->pool);
  Vec load = vector_like(scratch, a->load), values = vector_like(scratch, a->values);
  Difference d = {0};
  PETSC(VecWAXPY(load, -1, a->load, b->load));
  PETSC(VecWAXPY(values, -1, a->values, b->values));
  fields_dot(layout, load, load, d.of);
  for (int f = 0; f < MAX_FIELDS; f++) d.of[f] = sqrt(d.of[f]);
  globals_get(layout, load, d.of + MAX_FIELDS);
  for (int g = 0; g < layout->global_count; g++) d.of[MAX_FIELDS + g] = fabs(d.of[MAX_FIELDS + g]);
  d.of[MAX_FIELDS + MAX_GLOBALS] = full_vector_constrained_size(layout, values);
  pool_destroy(scratch);
  return d;
}

// The greatest ratio of the two, which is infinite where the part alone is not zero.
static double share_of(Difference part, Difference total) {
  double share = 0;
  for (int i = 0; i < LENGTH(part.of); i++)
    if (part.of[i] > 0) share = fmax(share, part.of[i] / total.of[i]);
  return share;
}

bool jumps_at(JumpFinder *f, Moment moment, double length) {
  if (!f->load_moves && !f->values_move) return false;
  Pool *scratch = pool_create(f->pool);
  const double margin = jump_margin(f, moment.time), reach = 0.6 * length;
  Sample inside = sample_create(scratch, f, moment), before = sample_create(scratch, f, moment),
         after = sample_create(scratch, f, moment);
  sample_at(&inside, moment.time - reach);
  sample_at(&before, moment.time - margin);
  sample_at(&after, moment.time + margin);
  const bool jumps = !after.is_finite ||
                     share_of(difference_of(&before, &after), difference_of(&inside, &before)) >
                         STEEPNESS * margin / reach;
  pool_destroy(scratch);
  return jumps;
}

// By bisection into the half that changes more. A smooth change soon becomes a slight share.
double find_jump(JumpFinder *f, Moment moment, double to) {
  const double margin = jump_margin(f, to);
  if ((!f->load_moves && !f->values_move) || to - moment.time < 4 * margin) return NAN;
  Pool *scratch = pool_create(f->pool);
  Sample samples[] = {sample_create(scratch, f, moment), sample_create(scratch, f, moment),
                      sample_create(scratch, f, moment)},
         *early = &samples[0], *middle = &samples[1], *late = &samples[2];
  sample_at(early, moment.time + margin);
  sample_at(late, to - margin);
  const Difference total = difference_of(early, late);
  double share = early->is_finite && late->is_finite ? share_of(total, total) : 0;
  while (share > 1 / STEEPNESS && late->moment.time - early->moment.time > margin / 2) {
    sample_at(middle, (early->moment.time + late->moment.time) / 2);
    const double first = share_of(difference_of(early, middle), total),
                 second = share_of(difference_of(middle, late), total);
    Sample **replaced = first > second ? &late : &early, *spare = *replaced;
    share = middle->is_finite ? fmax(first, second) : 0;
    *replaced = middle;
    middle = spare;
  }
  const double time = share > 1 / STEEPNESS ? late->moment.time : NAN;
  pool_destroy(scratch);
  return time;
}
