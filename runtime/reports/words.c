#include "runtime/reports/words.h"

#include <math.h>
#include <stdlib.h>

enum { LONGEST_LIST = 6, RESULTS_IN_A_LINE = 3, MOST_FAILURES_NAMED = 10 };

const char *const named_value_keys[] = {"globals", "functionals", "probes", "results"};

// Results

// `imaginary` is NULL for a real value.
static void write_parts(Text *out, const json_t *real, const json_t *imaginary, int digits) {
  const size_t count = json_array_size(real);
  if (json_is_number(real)) text_printf(out, "%.*g", digits, json_number_value(real));
  else if (!json_is_array(real)) text_printf(out, "undefined");
  if (json_is_number(real) && imaginary) {
    const double part = json_is_number(imaginary) ? json_number_value(imaginary) : NAN;
    text_printf(out, " %c %.*gj", part < 0 ? '-' : '+', digits, fabs(part));
  }
  for (size_t i = 0; i < count; i++) {
    text_printf(out, i ? ", " : "[");
    if (i == 2 && count > LONGEST_LIST) {
      text_printf(out, "... %zu more ..., ", count - 3);
      i = count - 1;
    }
    write_parts(out, json_array_get(real, i), json_array_get(imaginary, i), digits);
  }
  if (count) text_printf(out, "]");
}

static const json_t *real_part(const json_t *value) {
  return json_is_object(value) ? json_object_get(value, "re") : value;
}

void write_result(Text *out, const json_t *value, int digits) {
  write_parts(out, real_part(value), json_object_get(value, "im"), digits);
}

void write_result_entry(Text *out, const json_t *list, size_t index, int digits) {
  write_parts(out, json_array_get(real_part(list), index),
              json_array_get(json_object_get(list, "im"), index), digits);
}

// Rows

void write_setting(Text *out, const json_t *value) {
  char *json = json_dumps(value, JSON_ENCODE_ANY | JSON_REAL_PRECISION(10));
  if (!json) fail_environment("out of memory for the summary");
  pool_defer(out->pool, free, json);
  if (json_is_number(value)) text_printf(out, "%.10g", json_number_value(value));
  else text_printf(out, "%s", json);
}

static void write_label(Text *out, json_t *row) {
  const char *path, *separator = "";
  json_t *value;
  json_object_foreach(json_object_get(row, "set"), path, value) {
    text_printf(out, "%s%s = ", separator, path);
    write_setting(out, value);
    separator = ", ";
  }
  if (json_object_get(row, "t"))
    text_printf(out, "%st = %.10g", separator, json_number_value(json_object_get(row, "t")));
}

static void write_first_results(Text *out, json_t *row) {
  static const char *const keys[] = {"results", "globals", "functionals", "probes"};
  int room = RESULTS_IN_A_LINE;
  const char *name;
  json_t *value;
  if (json_object_get(row, "eigenvalues")) {
    text_printf(out, "; eigenvalues ");
    write_result(out, json_object_get(row, "eigenvalues"), 7);
  }
  for (int k = 0; k < LENGTH(keys); k++)
    json_object_foreach(json_object_get(row, keys[k]), name, value) {
      if (room-- <= 0) return;
      text_printf(out, "; %s = ", name);
      write_result(out, value, 7);
    }
}

static bool has_converged(const json_t *row) {
  return json_is_true(json_object_get(row, "converged"));
}

const char *row_in_words(Pool *pool, json_t *row) {
  Text out = text_create(pool);
  write_label(&out, row);
  const char *error = json_string_value(json_object_get(row, "error"));
  const double iterations = json_number_value(json_object_get(row, "iterations"));
  if (error) text_printf(&out, ": failed: %s", error);
  else
    text_printf(&out, ": %s%.0f iteration%s", has_converged(row) ? "" : "did not converge in ",
                iterations, iterations == 1 ? "" : "s");
  if (has_converged(row)) write_first_results(&out, row);
  return out.bytes;
}

// Settling

// Over all the numbers in `a`. A NULL `b` is zero.
static double distance(json_t *a, const json_t *b) {
  double sum = fabs(json_number_value(a) - json_number_value(b));
  const char *key;
  json_t *part;
  size_t i;
  json_object_foreach(a, key, part) sum = hypot(sum, distance(part, json_object_get(b, key)));
  json_array_foreach(a, i, part) sum = hypot(sum, distance(part, json_array_get(b, i)));
  return sum;
}

static bool differ_in_degree_alone(json_t *row, const json_t *other) {
  const char *path;
  json_t *value;
  json_object_foreach(json_object_get(row, "set"), path, value)
    if (json_equal(value, json_object_get(json_object_get(other, "set"), path)) ==
        string_equal(path, "degree"))
      return false;
  return true;
}

// Of a point that takes time steps, the last row counts.
static bool ends_point(json_t *rows, size_t i) {
  const json_t *row = json_array_get(rows, i);
  return has_converged(row) && !json_equal(json_object_get(row, "set"),
                                           json_object_get(json_array_get(rows, i + 1), "set"));
}

static const json_t *row_of_degree_before(json_t *rows, size_t i) {
  for (size_t j = i; j-- > 0;)
    if (ends_point(rows, j) &&
        differ_in_degree_alone(json_array_get(rows, i), json_array_get(rows, j)))
      return json_array_get(rows, j);
  return NULL;
}

// `name` is NULL for a result that stands alone under its key.
static json_t *result_of(const json_t *row, const char *key, const char *name) {
  return name ? json_object_get(json_object_get(row, key), name) : json_object_get(row, key);
}

static void write_settling(Text *out, json_t *rows, const char *key, const char *name) {
  text_printf(out, "%s, by degree:\n", name ? name : key);
  for (size_t i = 0; i < json_array_size(rows); i++) {
    json_t *row = json_array_get(rows, i), *value = result_of(row, key, name);
    if (!value || !ends_point(rows, i)) continue;
    text_printf(out, "  ");
    write_label(out, row);
    text_printf(out, ": ");
    write_result(out, value, 12);
    const json_t *before = result_of(row_of_degree_before(rows, i), key, name);
    if (before && distance(value, NULL) > 0)
      text_printf(out, ", a relative change of %.1e",
                  distance(value, before) / distance(value, NULL));
    text_printf(out, "\n");
  }
}

static void write_all_settling(Text *out, json_t *rows, json_t *sample) {
  const char *name;
  json_t *value;
  for (int k = 0; k < LENGTH(named_value_keys); k++) {
    const char *key = named_value_keys[k];
    json_object_foreach(json_object_get(sample, key), name, value)
      write_settling(out, rows, key, name);
  }
  if (json_object_get(sample, "eigenvalues")) write_settling(out, rows, "eigenvalues", NULL);
}

void write_rows(Text *out, json_t *rows) {
  json_t *row, *sample = NULL;
  size_t i, failures = 0;
  double iterations = 0;
  json_array_foreach(rows, i, row) {
    iterations += json_number_value(json_object_get(row, "iterations"));
    if (has_converged(row)) sample = row;
    else if (failures++ < MOST_FAILURES_NAMED)
      text_printf(out, "%s\n", row_in_words(out->pool, row));
  }
  if (json_object_get(json_object_get(sample, "set"), "degree"))
    write_all_settling(out, rows, sample);
  row = json_array_get(rows, json_array_size(rows) - 1);
  text_printf(out, "%zu of %zu %s converged, in %.0f iterations altogether; the last has ",
              json_array_size(rows) - failures, json_array_size(rows),
              json_object_get(row, "t") ? "steps" : "points", iterations);
  write_label(out, row);
  text_printf(out, "\n");
}
