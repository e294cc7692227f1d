#include "compiler/form/touchstone.h"

#include "compiler/form/reading.h"

#include <string.h>
#include <strings.h>

const char *const network_parameter_names[] = {"S", "Y", "Z"};

static const char *const units[] = {"Hz", "kHz", "MHz", "GHz"};

static const json_t *member_of(const Form *form, const char *key, const char *name) {
  return json_object_get(json_object_get(form->document, key), name);
}

// By its path, or by the name of its coefficient.
static const Sweep *find_sweep(Pool *pool, const Form *form, const char *name) {
  const char *path = string_format(pool, "coefficients.%s", name);
  for (const Sweep *sweep = form->sweeps; sweep < form->sweeps + form->sweep_count; sweep++)
    if (string_equal(sweep->path, name) || string_equal(sweep->path, path)) return sweep;
  return NULL;
}

static const char *read_entry(Cursor at, const Form *form) {
  const char *name = cursor_string(at), **names = NULL;
  int count = 0;
  for (int i = 0; i < form->result_count; i++)
    *APPEND(at.pool, names, count) = form->results[i].name;
  for (int i = 0; i < form->functional_count; i++)
    *APPEND(at.pool, names, count) = form->functionals[i].name;
  for (int i = 0; i < form->probe_count; i++) *APPEND(at.pool, names, count) = form->probes[i].name;
  if (string_find(name, names, count) < 0)
    cursor_fail(at, "\"%.200s\" is no result, functional or probe. %s", name,
                suggestion(at.pool, name, names, count));
  return name;
}

static void read_entries(Cursor at, const Form *form, Touchstone *t) {
  const Cursor *rows = cursor_items(at, &t->port_count);
  const int n = t->port_count;
  if (!n || n > MAX_NAMED) cursor_fail(at, "expected from 1 to %d ports", MAX_NAMED);
  t->entries = NEW_ARRAY(at.pool, const char *, n *n);
  for (int i = 0; i < n; i++) {
    int count = 1;
    const bool is_list = !t->driven && json_is_array(rows[i].value);
    const Cursor *row = is_list ? cursor_items(rows[i], &count) : &rows[i];
    if (!t->driven && count != n)
      cursor_fail(rows[i], "without \"port\", each row of the matrix is a list of %d names", n);
    for (int j = 0; j < n; j++) t->entries[i * n + j] = read_entry(row[is_list ? j : 0], form);
  }
  if (t->driven && json_array_size(t->driven->values) != (size_t)n)
    cursor_fail(at, "there are %d names, one for each port, but the sweep over %s has %zu values",
                n, t->driven->path, json_array_size(t->driven->values));
}

static void read_frequency(Cursor at, const Form *form, Touchstone *t) {
  const char *name = t->frequency = cursor_string(at);
  const Sweep *own = find_sweep(at.pool, form, name);
  const bool is_result = member_of(form, "results", name) != NULL;
  if (!is_result && !own && !json_is_number(member_of(form, "coefficients", name)))
    cursor_fail(at, "expected the name of a result, or of a coefficient that is a plain number");
  const bool may_be_swept = is_result || (own && own != t->driven);
  if (form->sweep_count > (t->driven != NULL) + may_be_swept)
    cursor_fail(at, "the file holds one matrix for each frequency, so the form may sweep only over "
                    "the frequency, and over the port that the key \"port\" names");
}

const Touchstone *read_touchstone(Pool *pool, const Form *form, const char *folder) {
  const Cursor root = {pool, (json_t *)form->document, form->name, "", ""},
               at = cursor_member(cursor_member(root, "output"), "touchstone");
  if (!at.value) return NULL;
  ALLOW_KEYS(at, "file", "frequency", "unit", "port", "values", "parameter", "impedance");
  if (form->eigen_mass || form->time.step > 0)
    cursor_fail(at, "this file is for a driven problem, with no \"eigenproblem\" and no \"time\"");
  const Cursor file = cursor_required(at, "file"), port = cursor_member(at, "port"),
               impedance = cursor_member(at, "impedance");
  Touchstone *t = NEW(pool, Touchstone);
  *t = (Touchstone){.path = read_path(file, folder),
                    .place = cursor_place(at),
                    .parameter = (NetworkParameter)CHOICE(cursor_member(at, "parameter"),
                                                          network_parameter_names),
                    .unit = units[CHOICE(cursor_member(at, "unit"), units)],
                    .impedance = cursor_number(impedance, 50),
                    .driven = port.value ? find_sweep(pool, form, cursor_string(port)) : NULL};
  if (t->impedance <= 0) cursor_fail(impedance, "expected a positive number of ohms");
  if (port.value && !t->driven)
    cursor_fail(port, "the form has no sweep over \"%.200s\", whose values drive the ports in turn",
                cursor_string(port));
  read_entries(cursor_required(at, "values"), form, t);
  read_frequency(cursor_required(at, "frequency"), form, t);
  const char *ending = strrchr(t->path, '.'), *wanted = string_format(pool, "%dp", t->port_count);
  if (!ending || !ending[1] || strcasecmp(ending + 2, wanted) != 0)
    cursor_fail(file, "the name must end in .s%s, by which readers know the number of ports",
                wanted);
  return t;
}
