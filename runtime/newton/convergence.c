#include "runtime/newton/convergence.h"

#include "runtime/operators/fields.h"
#include "runtime/operators/interpolate.h"

#include <float.h>

// A correction within so many roundings of the state is none.
#define STATE_ROUNDINGS 8

// Corrections that stall may be this multiple of the tolerance. A residual can round far more than
// its Jacobian shows, as when it adds a tiny strain to the identity.
#define STALLED 30

struct Yardstick {
  const Form *form;
  const Layout *layout;
  double rtol;
  Vec ones; // the function 1 in each part that has constants, and else zero
  Vec change, state;
  UnknownSizes greatest;
};

static Vec constant_functions(Pool *pool, const Job *job, const Layout *layout) {
  Pool *scratch = pool_create(pool);
  const Unpacked u = unpacked_create(scratch, layout);
  const Tensor one = scalar(make_number(job->model->graph, 1));
  for (int f = 0; f < job->form->field_count; f++)
    if (field_components(job->model, f, 0) == 1)
      interpolate_field(scratch, &job->discretisation, f, &one, job->form->name, u.state.fields[f]);
  Vec ones = full_vector_create(pool, layout);
  full_vector_pack(u, ones);
  pool_destroy(scratch);
  return ones;
}

Yardstick *yardstick_create(Pool *pool, const Job *job, const Layout *layout, double rtol) {
  Yardstick *y = NEW(pool, Yardstick);
  *y = (Yardstick){job->form,
                   layout,
                   rtol,
                   constant_functions(pool, job, layout),
                   full_vector_create(pool, layout),
                   .state = full_vector_create(pool, layout)};
  return y;
}

// The sizes of the state less its nearest constant. This overwrites `change`.
static UnknownSizes variations(const Yardstick *y) {
  double means[MAX_FIELDS], counts[MAX_FIELDS];
  fields_dot(y->layout, y->state, y->ones, means);
  fields_dot(y->layout, y->ones, y->ones, counts);
  for (int f = 0; f < y->form->field_count; f++)
    means[f] = counts[f] > 0 ? means[f] / counts[f] : 0;
  PETSC(VecCopy(y->ones, y->change));
  fields_scale(y->layout, means, y->change);
  PETSC(VecAXPY(y->change, -1, y->state));
  return unknown_sizes(y->form, y->layout, y->change);
}

Correction yardstick_measure(Yardstick *y, const Iterate *it, Vec step) {
  const Form *form = y->form;
  PETSC(VecWAXPY(y->change, 1, step, it->change));
  PETSC(VecWAXPY(y->state, 1, y->change, it->start.x));
  const UnknownSizes change = unknown_sizes(form, y->layout, y->change),
                     start = unknown_sizes(form, y->layout, it->start.x), variation = variations(y);
  Correction c = {form->all_unknown_count, unknown_sizes(form, y->layout, step),
                  .states = unknown_sizes(form, y->layout, y->state)};
  for (int u = 0; u < c.count; u++) {
    c.states.of[u] = fmax(c.states.of[u], start.of[u]);
    // A steady solve from zero changes a field by its offset too. In time, the next step mends
    // that.
    const double scale = form->time.step > 0
                             ? change.of[u]
                             : fmax(fmin(change.of[u], variation.of[u]), y->rtol * change.of[u]),
                 rounding = STATE_ROUNDINGS * DBL_EPSILON * c.states.of[u];
    c.errors.of[u] =
        c.norms.of[u] == 0 ? 0 : c.norms.of[u] / fmax(scale, rounding / (SETTLED * y->rtol));
    c.greatest.of[u] = fmax(y->greatest.of[u], fmax(scale, variation.of[u]));
  }
  return c;
}

void yardstick_remember(Yardstick *y, const Correction *c) { y->greatest = c->greatest; }

double correction_error(const Correction *c) {
  double worst = 0;
  for (int u = 0; u < c->count; u++)
    if (isnan(c->errors.of[u]) || c->errors.of[u] > worst) worst = c->errors.of[u];
  return worst;
}

double correction_share(const Correction *c) {
  double greatest = 0;
  for (int u = 0; u < c->count; u++)
    if (c->errors.of[u] > 0) greatest = fmax(greatest, c->norms.of[u] / c->states.of[u]);
  return greatest;
}

bool correction_may_be_rounding(const Correction *c, const Correction *before, double tolerance) {
  bool has_found = false, has_slowed = false;
  for (int u = 0; u < c->count; u++) {
    has_found |= c->norms.of[u] < NEAR * c->states.of[u];
    has_slowed |= c->errors.of[u] > tolerance && c->norms.of[u] > before->norms.of[u] / 10;
  }
  return has_found && has_slowed;
}

void correction_discount(Correction *c, UnknownSizes noise) {
  for (int u = 0; u < c->count; u++)
    if (c->norms.of[u] <= NOISE_MARGIN * noise.of[u]) c->errors.of[u] = 0;
}

// An unknown that was at rest, and that another one's progress has just set off, counts as falling.
bool correction_has_fallen(const Correction *c, const Correction *earlier, int count, double factor,
                           double tolerance) {
  for (int u = 0; u < c->count; u++) {
    double greatest = 0;
    for (int k = 0; k < count; k++) greatest = fmax(greatest, earlier[k].norms.of[u]);
    if (c->errors.of[u] > tolerance && (greatest == 0 || c->norms.of[u] < factor * greatest))
      return true;
  }
  return false;
}

bool correction_is_tolerable(const Correction *c, double tolerance) {
  for (int u = 0; u < c->count; u++)
    if (!(c->errors.of[u] <= tolerance ||
          c->norms.of[u] <= STALLED * tolerance * c->greatest.of[u]))
      return false;
  return true;
}
