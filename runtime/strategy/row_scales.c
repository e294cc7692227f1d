#include "runtime/strategy/row_scales.h"

static void find_influences(int count, SolverPlan *plan) {
  for (int f = 0; f < count; f++)
    for (int g = 0; g < count; g++)
      if (f == g || coupling_strength(plan, f, g) > 0) plan->influences[f] |= 1U << g;
  for (int via = 0; via < count; via++)
    for (int f = 0; f < count; f++)
      if (plan->influences[f] >> via & 1) plan->influences[f] |= plan->influences[via];
}

static bool are_opposed(const SolverPlan *plan, int f, int g) {
  return fmax(plan->cells->ranges.agreement[f][g].greatest,
              plan->facets->ranges.agreement[f][g].greatest) == -1;
}

// The scale of f over that of g: what makes a mutual coupling symmetric, or a one-way coupling as
// strong as the two fields' own terms. It is 0 if they are not coupled in the wanted way.
static double scale_ratio(const SolverPlan *plan, const double *strengths, int f, int g,
                          bool is_mutual) {
  const double into = coupling_strength(plan, f, g), out = coupling_strength(plan, g, f);
  if (into > 0 && out > 0) return (are_opposed(plan, f, g) ? -1 : 1) * out / into;
  if (is_mutual || (into == 0 && out == 0)) return 0;
  return into > 0 ? strengths[f] / into * strengths[g] / into
                  : out / strengths[f] * out / strengths[g];
}

// Grows a spanning forest of the fields by one edge.
static bool scale_a_neighbour(SolverPlan *plan, const double *strengths, int count,
                              bool is_mutual) {
  double *scales = plan->row_scales;
  for (int f = 0; f < count; f++) {
    if (scales[f] != 0) continue;
    for (int g = 0; g < count; g++) {
      const double scale = scales[g] * scale_ratio(plan, strengths, f, g, is_mutual);
      if (!isnormal(scale)) continue;
      scales[f] = scale;
      return true;
    }
  }
  return false;
}

static bool is_negative(const SolverPlan *plan, int field) {
  double least = 0, greatest = 0;
  for (int slot = value_slot(field); slot <= derivative_slot(field); slot++) {
    const Range mean = plan->cells->ranges.mean[slot];
    const double scale = plan->row_scales[field];
    least = fmin(least, fmin(scale * mean.least, scale * mean.greatest));
    greatest = fmax(greatest, fmax(scale * mean.least, scale * mean.greatest));
  }
  return least < 0 && greatest == 0;
}

// Fields that influence one another change sign together, if all their own terms are negative.
static void make_positive(int count, SolverPlan *plan) {
  bool flips[MAX_FIELDS];
  for (int f = 0; f < count; f++) {
    flips[f] = true;
    for (int g = 0; g < count; g++)
      if (plan->influences[g] == plan->influences[f]) flips[f] &= is_negative(plan, g);
  }
  for (int f = 0; f < count; f++)
    if (flips[f]) plan->row_scales[f] *= -1;
}

void choose_row_scales(const Form *form, SolverPlan *plan) {
  const int count = form->field_count;
  double strengths[MAX_FIELDS];
  field_strengths(plan, count, strengths);
  find_influences(count, plan);
  for (int root = 0; root < count; root++) {
    if (plan->row_scales[root] == 0) plan->row_scales[root] = 1;
    while (scale_a_neighbour(plan, strengths, count, true) ||
           scale_a_neighbour(plan, strengths, count, false))
      continue;
  }
  if (!form->eigen_mass) make_positive(count, plan);
}
