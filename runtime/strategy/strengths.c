#include "runtime/strategy/strengths.h"

#define UNEVEN_RATIO 100

// Over a length L, a derivative counts as 1 / L, and so does a facet beside a cell.
double coupling_strength(const SolverPlan *plan, int test_field, int trial_field) {
  double strength = 0;
  for (int a = value_slot(test_field); a <= derivative_slot(test_field); a++)
    for (int b = value_slot(trial_field); b <= derivative_slot(trial_field); b++) {
      const double size =
          fmax(greatest_size(plan->cells, a, b), greatest_size(plan->facets, a, b) / plan->length);
      strength = fmax(strength, size / pow(plan->length, slot_order(a) + slot_order(b)));
    }
  return strength;
}

// A field with no term of its own has that of its Schur complement, if a neighbour has one.
static bool inherit_strength(const SolverPlan *plan, int field_count, double *strengths) {
  for (int f = 0; f < field_count; f++) {
    if (strengths[f] > 0) continue;
    for (int g = 0; g < field_count; g++)
      if (g != f && strengths[g] > 0)
        strengths[f] = fmax(strengths[f], coupling_strength(plan, f, g) / strengths[g] *
                                              coupling_strength(plan, g, f));
    if (strengths[f] > 0) return true;
  }
  return false;
}

void field_strengths(const SolverPlan *plan, int field_count, double *strengths) {
  const double area = plan->length * plan->length;
  for (int f = 0; f < field_count; f++)
    strengths[f] = fmax(range_size(plan->cells->ranges.mean[value_slot(f)]),
                        range_size(plan->cells->ranges.mean[derivative_slot(f)]) / area);
  for (int f = 0; f < field_count; f++) {
    while (inherit_strength(plan, field_count, strengths)) continue;
    // Where no field has a term of its own, any start serves.
    for (int g = 0; g < field_count; g++)
      if (strengths[f] == 0) strengths[f] = coupling_strength(plan, f, g);
  }
}

bool is_uneven(const SolverPlan *plan, int field) {
  const Range alpha = plan->cells->ranges.mean[derivative_slot(field)],
              beta = plan->cells->ranges.mean[value_slot(field)];
  const double weakest = fmax(alpha.least_magnitude / pow(plan->length, 2), beta.least_magnitude);
  return coupling_strength(plan, field, field) > UNEVEN_RATIO * weakest;
}
