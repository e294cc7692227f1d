#include "runtime/newton/line_search.h"

#include "runtime/operators/fields.h"

enum { MOST_TRIALS = 60 };

// As shares of the energy's first slope: what a whole step may overshoot by, and what a search
// settles for.
#define OVERSHOOT 0.25
#define FLATNESS 0.1

// The length below which a search gives up.
#define LEAST_LENGTH 1e-12

double search_finite(Line line) {
  double length = 1;
  while (length > LEAST_LENGTH) {
    if (iterate_try(line.iterate, line.step, length)) return length;
    length /= 2;
  }
  return 0;
}

double energy_descent(Line line) {
  const Iterate *it = line.iterate;
  const SolverPlan *plan = it->residual->job->discretisation.plan;
  double products[MAX_FIELDS], sum = 0;
  fields_dot(it->layout, line.step, it->load, products);
  for (int f = 0; f < layout_field_count(it->layout); f++) sum += plan->row_scales[f] * products[f];
  return sum;
}

// By false position, kept off the bracket's ends: a step into saturation may be 1000 times too
// long.
double search_energy(Line line) {
  const double first = energy_descent(line);
  double low = 0, high = 1, at_low = first, at_high = NAN, length = 1;
  for (int trial = 0; trial < MOST_TRIALS; trial++) {
    const double descent =
        iterate_try(line.iterate, line.step, length) ? energy_descent(line) : NAN;
    if (trial ? fabs(descent) <= FLATNESS * first : descent >= -OVERSHOOT * first) return length;
    if (descent > 0) low = length, at_low = descent;
    else high = length, at_high = descent;
    const double share = isfinite(at_high) ? at_low / (at_low - at_high) : 0;
    length = low + (high - low) * fmin(fmax(share, low > 0 ? 0.3 : 0.1), 0.9);
  }
  return low;
}

// Each unknown counts relative to its own size. One that has no error yet, or none left, is left
// out.
static double relative_norm(const Correction *c, UnknownSizes norms) {
  double sum = 0;
  for (int u = 0; u < c->count; u++)
    if (c->errors.of[u] > 0 && c->states.of[u] > 0) sum += pow(norms.of[u] / c->states.of[u], 2);
  return sqrt(sum);
}

// NaN if there is none.
static double trial_correction(Pool *pool, Line line, Jacobian *jacobian, const Correction *c,
                               int *iterations) {
  Pool *scratch = pool_create(pool);
  Vec load = vector_like(scratch, line.iterate->load);
  PETSC(VecCopy(line.iterate->load, load));
  iterate_evaluate(line.iterate); // a new set-up must be made at the Jacobian's own state
  const double norm = relative_norm(c, jacobian_response(jacobian, load, iterations));
  pool_destroy(scratch);
  return norm;
}

double search_natural(Pool *pool, Line line, Jacobian *jacobian, const Correction *c,
                      int *iterations) {
  const double first = relative_norm(c, c->norms);
  double length = 1;
  while (length > LEAST_LENGTH) {
    const double norm = iterate_try(line.iterate, line.step, length)
                            ? trial_correction(pool, line, jacobian, c, iterations)
                            : INFINITY;
    if (norm <= (1 - length / 4) * first) return length;
    length *= norm < 10 * first ? 0.5 : 0.1;
  }
  return 0;
}
