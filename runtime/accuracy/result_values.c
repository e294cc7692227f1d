#include "runtime/accuracy/result_values.h"

#include <math.h>

// Two values of a mode that differ in phase by more than the angle with this cosine have been
// turned by the eigensolver, and not by their errors.
#define SAME_PHASE 0.99

typedef struct {
  double *items;
  int count;
} Numbers;

static void flatten(Pool *pool, const json_t *value, Numbers *numbers) {
  for (size_t i = 0; i < json_array_size(value); i++)
    flatten(pool, json_array_get(value, i), numbers);
  if (!json_is_array(value))
    *APPEND(pool, numbers->items, numbers->count) =
        json_is_number(value) ? json_number_value(value) : NAN;
}

static bool is_line(const Form *form, ResultPlace place) {
  for (const Probe *p = form->probes; p < form->probes + form->probe_count; p++)
    if (string_equal(place.key, "probes") && string_equal(p->name, place.name)) return p->count > 0;
  return false;
}

// The points of a line that are outside the mesh are left out. Returns the number of points.
static int flatten_part(Pool *pool, const Form *form, const json_t *part, ResultPlace place,
                        Numbers *numbers) {
  if (!is_line(form, place)) {
    flatten(pool, place.name ? part : json_array_get(part, (size_t)place.mode), numbers);
    return 1;
  }
  int points = 0;
  for (size_t i = 0; i < json_array_size(part); i++) {
    if (json_is_null(json_array_get(part, i))) continue;
    flatten(pool, json_array_get(part, i), numbers);
    points++;
  }
  return points;
}

ResultValue result_value(Pool *pool, const Form *form, const json_t *report, ResultPlace place) {
  const bool is_of_mode = place.name && place.mode >= 0;
  if (is_of_mode) report = json_array_get(json_object_get(report, "modes"), (size_t)place.mode);
  const json_t *value = json_object_get(report, place.key);
  if (place.name) value = json_object_get(value, place.name);
  const json_t *second = json_object_get(value, "im");
  Numbers real = {0}, imaginary = {0};
  const int points =
      flatten_part(pool, form, second ? json_object_get(value, "re") : value, place, &real);
  if (second) flatten_part(pool, form, second, place, &imaginary);
  if (imaginary.count != real.count) imaginary.items = NEW_ARRAY(pool, double, real.count);
  return (ResultValue){real.items, imaginary.items, real.count, points ? real.count / points : 1,
                       is_of_mode};
}

// The norm of a - (cosine + i sine) b.
static double norm_of_difference(ResultValue a, ResultValue b, double cosine, double sine) {
  double largest = a.count ? 0 : INFINITY;
  for (int first = 0; first < a.count; first += a.width) {
    double norm = 0;
    for (int i = first; i < first + a.width; i++)
      norm = hypot(norm, hypot(a.real[i] - (cosine * b.real[i] - sine * b.imaginary[i]),
                               a.imaginary[i] - (cosine * b.imaginary[i] + sine * b.real[i])));
    largest = isnan(norm) ? INFINITY : fmax(largest, norm);
  }
  return largest;
}

double result_size(ResultValue value) { return norm_of_difference(value, value, 0, 0); }

double result_distance(ResultValue a, ResultValue b) {
  if (a.count != b.count) return INFINITY;
  double along = 0, across = 0;
  for (int i = 0; i < a.count; i++) {
    along += a.real[i] * b.real[i] + a.imaginary[i] * b.imaginary[i];
    across += a.imaginary[i] * b.real[i] - a.real[i] * b.imaginary[i];
  }
  const double modulus = hypot(along, across);
  const bool is_turned = a.has_free_phase && along < SAME_PHASE * modulus;
  return is_turned ? norm_of_difference(a, b, along / modulus, across / modulus)
                   : norm_of_difference(a, b, 1, 0);
}
