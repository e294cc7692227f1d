#include "runtime/operators/properties.h"

#define UNEVEN_RATIO 100

// Over a length L, a derivative counts as 1 / L, and so does a facet beside a cell.
double coupling_strength(const FormProperties *properties, int test_field, int trial_field) {
  double strength = 0;
  for (int a = value_slot(test_field); a <= derivative_slot(test_field); a++)
    for (int b = value_slot(trial_field); b <= derivative_slot(trial_field); b++) {
      const double size = fmax(greatest_size(properties->cells, a, b),
                               greatest_size(properties->facets, a, b) / properties->length);
      strength = fmax(strength, size / pow(properties->length, slot_order(a) + slot_order(b)));
    }
  return strength;
}

// A field with no term of its own has that of its Schur complement, if a neighbour has one.
static bool inherit_strength(const FormProperties *properties, int field_count, double *strengths) {
  for (int f = 0; f < field_count; f++) {
    if (strengths[f] > 0) continue;
    for (int g = 0; g < field_count; g++)
      if (g != f && strengths[g] > 0)
        strengths[f] = fmax(strengths[f], coupling_strength(properties, f, g) / strengths[g] *
                                              coupling_strength(properties, g, f));
    if (strengths[f] > 0) return true;
  }
  return false;
}

void field_strengths(const FormProperties *properties, int field_count, double *strengths) {
  const double area = properties->length * properties->length;
  for (int f = 0; f < field_count; f++)
    strengths[f] = fmax(range_size(properties->cells->ranges.mean[value_slot(f)]),
                        range_size(properties->cells->ranges.mean[derivative_slot(f)]) / area);
  for (int f = 0; f < field_count; f++) {
    while (inherit_strength(properties, field_count, strengths)) continue;
    // Where no field has a term of its own, any start serves.
    for (int g = 0; g < field_count && strengths[f] == 0; g++)
      strengths[f] = coupling_strength(properties, f, g);
  }
}

bool is_uneven(const FormProperties *properties, int field) {
  const Range alpha = properties->cells->ranges.mean[derivative_slot(field)],
              beta = properties->cells->ranges.mean[value_slot(field)];
  const double weakest =
      fmax(alpha.least_magnitude / pow(properties->length, 2), beta.least_magnitude);
  return coupling_strength(properties, field, field) > UNEVEN_RATIO * weakest;
}
