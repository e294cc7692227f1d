#include "runtime/eigen/census.h"

#include "runtime/direct/factor.h"

// Returns -1 if there is no count.
static long count_below(Pool *parent, const Pencil *p, double x) {
  if (x == -INFINITY) return 0;
  Pool *pool = pool_create(parent);
  const Factor *factor =
      factor_create(pool, p->system.discretisation, p->system.layout,
                    (FactorRequest){.sum = pencil_shifted(p, x), .counts_inertia = true});
  const long count = factor ? factor_negative_count(factor) : -1;
  pool_destroy(pool);
  return count;
}

// The wanted modes are those for which this is least.
static double remoteness(const Form *form, double value) {
  return form->has_eigen_target ? fabs(value - form->eigen_target) : value;
}

static double draw_in(const Form *form, const KnownValue *known, int count, double reach) {
  double before;
  do {
    before = reach;
    for (int i = 0; i < count; i++) {
      const double centre = remoteness(form, known[i].value);
      if (reach <= centre + known[i].margin) reach = fmin(reach, centre - known[i].margin);
    }
  } while (reach < before);
  return reach;
}

Census take_census(Pool *pool, const Pencil *p, const KnownValue *known, int count, double last) {
  const Form *form = p->form;
  const double reach = draw_in(form, known, count, remoteness(form, last)),
               target = form->eigen_target;
  if (form->has_eigen_target && reach <= 0) return (Census){target, target, 0, 0};
  Census census = {.low = form->has_eigen_target ? target - reach : -INFINITY,
                   .high = form->has_eigen_target ? target + reach : reach};
  for (int i = 0; i < count; i++)
    if (remoteness(form, known[i].value) < reach) census.known += known[i].multiplicity;
  const long below_high = count_below(pool, p, census.high),
             below_low = below_high > 0 ? count_below(pool, p, census.low) : 0;
  census.counted = below_high < 0 || below_low < 0 ? -1 : below_high - below_low;
  return census;
}
