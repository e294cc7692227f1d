// The key "accuracy", and the output field error_indicator.
#include "compiler/form/reading.h"

#include <math.h>

// Rounding leaves no result more digits than this.
#define LEAST_RTOL 1e-13

static const char eigenvalues[] = "eigenvalues";

typedef struct {
  const char **items;
  int count;
} Names;

static void add_names(Pool *pool, Names *names, const Named *named, int count) {
  for (int i = 0; i < count; i++) *APPEND(pool, names->items, names->count) = named[i].name;
}

static Names all_results(Pool *pool, const Form *form) {
  Names names = {0};
  if (form->eigen_mass) *APPEND(pool, names.items, names.count) = eigenvalues;
  add_names(pool, &names, form->functionals, form->functional_count);
  for (int u = form->unknown_count; u < form->all_unknown_count; u++)
    *APPEND(pool, names.items, names.count) = form->unknowns[u].name;
  for (int i = 0; i < form->probe_count; i++)
    *APPEND(pool, names.items, names.count) = form->probes[i].name;
  add_names(pool, &names, form->results, form->result_count);
  return names;
}

// The eigenvalues, or else the functionals, or else all.
static Names default_goals(Names all, const Form *form) {
  if (form->eigen_mass) all.count = 1;
  else if (form->functional_count) all.count = form->functional_count;
  return all;
}

static Names read_goals(Cursor at, Names all) {
  Names goals = {.count = 1};
  const Cursor *items = json_is_string(at.value) ? &at : cursor_items(at, &goals.count);
  if (!goals.count) cursor_fail(at, "name at least one result");
  goals.items = NEW_ARRAY(at.pool, const char *, goals.count);
  for (int i = 0; i < goals.count; i++) {
    const char *name = goals.items[i] = cursor_string(items[i]);
    if (string_find(name, all.items, all.count) < 0)
      cursor_fail(items[i], "the form has no functional, probe or result named \"%.200s\". %s",
                  name, suggestion(at.pool, name, all.items, all.count));
  }
  return goals;
}

static double read_positive(Cursor at, double absent) {
  const double number = cursor_number(at, absent);
  if (at.value && number <= 0) cursor_fail(at, "expected a positive number, not %g", number);
  return number;
}

static void require_searchable(Cursor at, const Form *form) {
  if (form->time.step > 0)
    cursor_fail(at, "it cannot be combined with \"time\". Use time.rtol for the steps, and a sweep "
                    "over \"degree\" to see the error in space");
  if (form->quadrature.count)
    cursor_fail(at, "it raises the degree, so the form cannot fix quadrature.points");
  if (form->random_load)
    cursor_fail(at, "a random load changes with the degree, so its results have no limit");
}

void read_accuracy(Cursor at, Form *form) {
  if (!at.value) return;
  if (json_is_number(at.value)) cursor_fail(at, "expected an object such as {\"rtol\": 1e-5}");
  ALLOW_KEYS(at, "rtol", "atol", "of", "max_seconds");
  require_searchable(at, form);
  const Cursor rtol = cursor_required(at, "rtol"), of = cursor_member(at, "of");
  const Names all = all_results(at.pool, form);
  if (!all.count)
    cursor_fail(at, "the form has no result to make accurate; add a functional or a probe");
  const Names goals = of.value ? read_goals(of, all) : default_goals(all, form);
  form->accuracy =
      (AccuracySpec){.rtol = cursor_number(rtol, 0),
                     .atol = read_positive(cursor_member(at, "atol"), 0),
                     .max_seconds = read_positive(cursor_member(at, "max_seconds"), INFINITY),
                     .goals = goals.items,
                     .goal_count = goals.count,
                     .place = cursor_place(at)};
  if (form->accuracy.rtol < LEAST_RTOL || form->accuracy.rtol >= 1)
    cursor_fail(rtol, "expected a number from %g to under 1, not %g", LEAST_RTOL,
                form->accuracy.rtol);
}

int read_degree(Cursor root) {
  const Cursor degree = cursor_member(root, "degree");
  if (degree.value || !cursor_member(root, "accuracy").value)
    return cursor_integer(cursor_required(root, "degree"), 1, MAX_DEGREE, 0);
  int count, least_offset = 0;
  const Cursor *fields = cursor_members(cursor_required(root, "fields"), &count);
  for (int i = 0; i < count; i++) {
    const int offset =
        cursor_integer(cursor_member(fields[i], "degree_offset"), -MAX_DEGREE, MAX_DEGREE, 0);
    if (offset < least_offset) least_offset = offset;
  }
  return FIRST_SEARCHED_DEGREE - least_offset;
}

static bool is_defined(const Form *form, const char *name) {
  bool is_field = false;
  for (int u = 0; u < form->all_unknown_count; u++)
    is_field |= string_equal(form->unknowns[u].name, name);
  for (int g = 0; g < form->given_count; g++) is_field |= string_equal(form->given[g].name, name);
  return is_field || form_coefficient(form, name) >= 0;
}

void take_error_indicator(Form *form) {
  static const char word[] = "error_indicator";
  if (is_defined(form, word)) return;
  int kept = 0;
  for (int i = 0; i < form->output_count; i++) {
    const Named output = form->outputs[i];
    if (output.value->kind != SYNTAX_NAME || !string_equal(output.value->name, word))
      form->outputs[kept++] = output;
    else if (form->indicator_name)
      syntax_fail(output.value, "the field \"%s\" shows it already", form->indicator_name);
    else form->indicator_name = output.name;
  }
  form->output_count = kept;
}
