#include "runtime/operators/row_scales.h"

static void find_influences(int count, FormProperties *properties) {
  for (int f = 0; f < count; f++)
    for (int g = 0; g < count; g++)
      if (f == g || coupling_strength(properties, f, g) > 0) properties->influences[f] |= 1U << g;
  for (int via = 0; via < count; via++)
    for (int f = 0; f < count; f++)
      if (properties->influences[f] >> via & 1)
        properties->influences[f] |= properties->influences[via];
}

static bool are_opposed(const FormProperties *properties, int f, int g) {
  return fmax(properties->cells->ranges.agreement[f][g].greatest,
              properties->facets->ranges.agreement[f][g].greatest) == -1;
}

// The scale of f over that of g: what makes a mutual coupling symmetric, or a one-way coupling as
// strong as the two fields' own terms. It is 0 if they are not coupled in the wanted way.
static double scale_ratio(const FormProperties *properties, const double *strengths, int f, int g,
                          bool is_mutual) {
  const double into = coupling_strength(properties, f, g),
               out = coupling_strength(properties, g, f);
  if (into > 0 && out > 0) return (are_opposed(properties, f, g) ? -1 : 1) * out / into;
  if (is_mutual || (into == 0 && out == 0)) return 0;
  return into > 0 ? strengths[f] / into * strengths[g] / into
                  : out / strengths[f] * out / strengths[g];
}

// Grows a spanning forest of the fields by one edge.
static bool scale_a_neighbour(FormProperties *properties, const double *strengths, int count,
                              bool is_mutual) {
  double *scales = properties->row_scales;
  for (int f = 0; f < count; f++)
    for (int g = 0; g < count && scales[f] == 0; g++) {
      const double scale = scales[g] * scale_ratio(properties, strengths, f, g, is_mutual);
      if (!isnormal(scale)) continue;
      scales[f] = scale;
      return true;
    }
  return false;
}

static bool is_negative(const FormProperties *properties, int field) {
  double least = 0, greatest = 0;
  for (int slot = value_slot(field); slot <= derivative_slot(field); slot++) {
    const Range mean = properties->cells->ranges.mean[slot];
    const double scale = properties->row_scales[field];
    least = fmin(least, fmin(scale * mean.least, scale * mean.greatest));
    greatest = fmax(greatest, fmax(scale * mean.least, scale * mean.greatest));
  }
  return least < 0 && greatest == 0;
}

// Fields that influence one another change sign together, if all their own terms are negative.
static void make_positive(int count, FormProperties *properties) {
  bool flips[MAX_FIELDS];
  for (int f = 0; f < count; f++) {
    flips[f] = true;
    for (int g = 0; g < count; g++)
      if (properties->influences[g] == properties->influences[f])
        flips[f] &= is_negative(properties, g);
  }
  for (int f = 0; f < count; f++)
    if (flips[f]) properties->row_scales[f] *= -1;
}

void choose_row_scales(const Form *form, FormProperties *properties) {
  const int count = form->field_count;
  double strengths[MAX_FIELDS];
  field_strengths(properties, count, strengths);
  find_influences(count, properties);
  for (int root = 0; root < count; root++) {
    if (properties->row_scales[root] == 0) properties->row_scales[root] = 1;
    while (scale_a_neighbour(properties, strengths, count, true) ||
           scale_a_neighbour(properties, strengths, count, false))
      continue;
  }
  if (!form->eigen_mass) make_positive(count, properties);
}
