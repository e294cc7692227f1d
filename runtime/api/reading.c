// The calls that read the last report.
#include "runtime/api/handle.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *riesz_report(const riesz_problem *problem) {
  return problem && problem->report_text ? problem->report_text : "{}";
}
const char *riesz_summary(const riesz_problem *problem) {
  return problem && problem->summary ? problem->summary : "";
}

const char *riesz_warning(const riesz_problem *problem, int index) {
  return problem ? json_string_value(
                       json_array_get(json_object_get(problem->report, "warnings"), (size_t)index))
                 : NULL;
}

static const json_t *member(const json_t *parent, const char *key, size_t length) {
  if (!json_is_array(parent)) return json_object_getn(parent, key, length);
  const bool is_position = length > 0 && strspn(key, "0123456789") == length;
  return is_position ? json_array_get(parent, strtoul(key, NULL, 10)) : NULL;
}

// A name may have dots of its own, so any dot may be the one that ends the first key.
static const json_t *value_at(const json_t *parent, const char *path) {
  const json_t *value = member(parent, path, strlen(path));
  if (value) return value;
  for (const char *dot = strchr(path, '.'); dot; dot = strchr(dot + 1, '.')) {
    const json_t *child = member(parent, path, (size_t)(dot - path));
    value = child ? value_at(child, dot + 1) : NULL;
    if (value) return value;
  }
  return NULL;
}

double riesz_number(const riesz_problem *problem, const char *path) {
  const json_t *value = problem && path ? value_at(problem->report, path) : NULL;
  return json_is_number(value)    ? json_number_value(value)
         : json_is_boolean(value) ? (double)json_is_true(value)
                                  : NAN;
}
