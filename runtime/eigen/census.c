#include "runtime/eigen/census.h"

#include "runtime/direct/factor.h"

// A count that is too low is taken again, with margins this many times as wide.
#define WIDER_MARGIN 1e3

typedef struct {
  const Pencil *pencil;
  Findings findings;
  double widening;  // multiplies the margins
  double low, high; // the first may be minus infinity
  double shortfall; // of the interval's end, from the last mode
  long counted, known;
  bool lacks_inertia;
} Census;

// Rises by one at each eigenvalue.
static long position(Pool *parent, Census *c, double x) {
  const Pencil *p = c->pencil;
  if (x == -INFINITY || c->lacks_inertia) return 0;
  Pool *pool = pool_create(parent);
  const Factor *factor =
      factor_create(pool, p->system.discretisation, p->system.layout,
                    (FactorRequest){.sum = pencil_shifted(p, x), .counts_inertia = true});
  const long pivots = factor ? factor_negative_count(factor) : -1,
             count = p->form->is_complex ? pivots / 2 : pivots;
  pool_destroy(pool);
  c->lacks_inertia = pivots < 0;
  return x < 0 && !p->plan->has_positive_mass ? -count : count;
}

// Adds the eigenvalues of an interval to both tallies, or takes them away.
static void tally(Pool *pool, Census *c, double low, double high, int sign) {
  const bool starts_at_end =
      low < 0 && c->pencil->plan->has_positive_stiffness && c->pencil->plan->has_positive_mass;
  c->counted += sign * position(pool, c, high);
  if (!starts_at_end) c->counted -= sign * position(pool, c, low);
  for (const KnownValue *k = c->findings.values; k < c->findings.values + c->findings.count; k++)
    if (k->value > low && k->value < high) c->known += sign * k->multiplicity;
}

// Moves a bound on the remoteness, in the direction of `sign`, until it is clear of every value.
static double clear_of_values(const Census *c, const EigenPlan *measure, double bound, int sign) {
  double before;
  do {
    before = bound;
    for (int i = 0; i < c->findings.count; i++) {
      const KnownValue known = c->findings.values[i];
      const double centre = remoteness(measure, known.value), margin = c->widening * known.margin;
      if (fabs(bound - centre) <= margin) bound = centre + sign * margin;
    }
  } while (bound != before);
  return bound;
}

// Zero modes of an unknown number are counted by themselves, in a gap that rounding stays within.
static void leave_out_nulls(Pool *pool, Census *c) {
  const Pencil *p = c->pencil;
  const double rounding = FACTOR_RESOLUTION * pencil_greatest_value(p, vector_like(pool, p->x)),
               gap = clear_of_values(
                   c, &(EigenPlan){.aim = 0},
                   fmax(c->widening * rounding, POLE_DISTANCE * fabs(c->findings.last)), 1),
               low = fmax(c->low, -gap), high = fmin(c->high, gap);
  if (low < high) tally(pool, c, low, high, -1);
}

static Census take_census(Pool *pool, const Pencil *p, Findings findings, double widening) {
  const EigenPlan *plan = p->plan;
  Census c = {.pencil = p, .findings = findings, .widening = widening};
  const double reach = clear_of_values(&c, plan, remoteness(plan, findings.last), -1);
  c.shortfall = remoteness(plan, findings.last) - reach;
  c.low = !plan->wants_lowest ? plan->aim - reach : plan->is_elliptic ? -INFINITY : plan->pole;
  c.high = plan->wants_lowest ? reach : plan->aim + reach;
  if (c.low >= c.high) return c;
  tally(pool, &c, c.low, c.high, 1);
  if (findings.omits_nulls && c.counted > c.known) leave_out_nulls(pool, &c);
  return c;
}

static const char *verdict(const Census *c) {
  if (c->counted != c->known) return c->counted > c->known ? "incomplete" : "spoilt by rounding";
  return c->shortfall > sqrt(c->pencil->form->solver.rtol) * fabs(c->findings.last)
             ? "complete as far as rounding lets it reach"
             : "complete";
}

long count_missing_modes(Pool *pool, const Pencil *p, Findings findings, Choices *choices) {
  Census c = take_census(pool, p, findings, 1);
  if (c.counted < c.known && !c.lacks_inertia) c = take_census(pool, p, findings, WIDER_MARGIN);
  if (c.lacks_inertia) {
    choices_add(choices, "census", "none", "the sparse solver gives no inertia");
    return 0;
  }
  const long missing = c.counted - c.known;
  choices_add(choices, "census", verdict(&c),
              "the inertia counts %ld eigenvalues between %.9g and %.9g, and %ld are known, with "
              "any that are left out",
              c.counted, c.low, c.high, c.known);
  return missing;
}
