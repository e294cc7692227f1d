#include "runtime/operators/row_scales.h"

static void find_influences(int count, Traits *traits) {
  for (int f = 0; f < count; f++)
    for (int g = 0; g < count; g++)
      if (f == g || coupling_strength(traits, f, g) > 0) traits->influences[f] |= 1U << g;
  for (int via = 0; via < count; via++)
    for (int f = 0; f < count; f++)
      if (traits->influences[f] >> via & 1) traits->influences[f] |= traits->influences[via];
}

static bool are_opposed(const Traits *traits, int f, int g) {
  return fmax(traits->cells->ranges.agreement[f][g].greatest,
              traits->facets->ranges.agreement[f][g].greatest) == -1;
}

// The scale of f over that of g: what makes a mutual coupling symmetric, or a one-way coupling as
// strong as the two fields' own terms. It is 0 if they are not coupled in the wanted way.
static double scale_ratio(const Traits *traits, const double *strengths, int f, int g,
                          bool is_mutual) {
  const double into = coupling_strength(traits, f, g), out = coupling_strength(traits, g, f);
  if (into > 0 && out > 0) return (are_opposed(traits, f, g) ? -1 : 1) * out / into;
  if (is_mutual || (into == 0 && out == 0)) return 0;
  return into > 0 ? strengths[f] / into * strengths[g] / into
                  : out / strengths[f] * out / strengths[g];
}

// Grows a spanning forest of the fields by one edge.
static bool scale_a_neighbour(Traits *traits, const double *strengths, int count, bool is_mutual) {
  double *scales = traits->row_scales;
  for (int f = 0; f < count; f++)
    for (int g = 0; g < count && scales[f] == 0; g++) {
      const double scale = scales[g] * scale_ratio(traits, strengths, f, g, is_mutual);
      if (!isnormal(scale)) continue;
      scales[f] = scale;
      return true;
    }
  return false;
}

static bool is_negative(const Traits *traits, int field) {
  double least = 0, greatest = 0;
  for (int slot = value_slot(field); slot <= derivative_slot(field); slot++) {
    const Range mean = traits->cells->ranges.mean[slot];
    const double scale = traits->row_scales[field];
    least = fmin(least, fmin(scale * mean.least, scale * mean.greatest));
    greatest = fmax(greatest, fmax(scale * mean.least, scale * mean.greatest));
  }
  return least < 0 && greatest == 0;
}

// Fields that influence one another change sign together, if all their own terms are negative.
static void make_positive(int count, Traits *traits) {
  bool flips[MAX_FIELDS];
  for (int f = 0; f < count; f++) {
    flips[f] = true;
    for (int g = 0; g < count; g++)
      if (traits->influences[g] == traits->influences[f]) flips[f] &= is_negative(traits, g);
  }
  for (int f = 0; f < count; f++)
    if (flips[f]) traits->row_scales[f] *= -1;
}

void choose_row_scales(const Form *form, Traits *traits) {
  const int count = form->field_count;
  double strengths[MAX_FIELDS];
  field_strengths(traits, count, strengths);
  find_influences(count, traits);
  for (int root = 0; root < count; root++) {
    if (traits->row_scales[root] == 0) traits->row_scales[root] = 1;
    while (scale_a_neighbour(traits, strengths, count, true) ||
           scale_a_neighbour(traits, strengths, count, false))
      continue;
  }
  if (!form->eigen_mass) make_positive(count, traits);
}
