// What a form asks to have reported and written.
#include "compiler/form/reading.h"

static Named *read_named(Cursor at, int *count) {
  const Cursor *members = read_members(at, count);
  Named *named = NEW_ARRAY(at.pool, Named, *count);
  for (int i = 0; i < *count; i++)
    named[i] = (Named){members[i].key, read_value(members[i], SYNTAX_NUMBER)};
  return named;
}

static void read_line(Cursor at, Probe *probe) {
  if (cursor_member(at, "at").value)
    cursor_fail(at, "give \"at\" for a point, or \"from\", \"to\" and \"count\" for a line");
  const Cursor to = cursor_required(at, "to");
  probe->dim = read_point(cursor_required(at, "from"), probe->at);
  if (read_point(to, probe->to) != probe->dim)
    cursor_fail(to, "expected %d coordinates, as \"from\" has", probe->dim);
  probe->count = cursor_integer(cursor_required(at, "count"), 2, MAX_LINE_POINTS, 0);
}

static void read_extreme(Cursor at, Probe *probe) {
  const char *key = cursor_member(at, "max").value ? "max" : "min";
  static const char *const others[] = {"at", "from", "to", "count", "value"};
  for (int i = 0; i < LENGTH(others); i++)
    if (cursor_member(at, others[i]).value)
      cursor_fail(at, "a probe with \"%s\" takes \"in\" and \"on\", but no \"%s\"", key, others[i]);
  const Cursor in = cursor_member(at, "in"), on = cursor_member(at, "on");
  probe->kind = string_equal(key, "max") ? PROBE_MAX : PROBE_MIN;
  probe->value = read_expression(cursor_member(at, key));
  if (in.value) probe->in = read_regions(in, &probe->in_count);
  if (in.value && !probe->in_count) cursor_fail(in, "name at least one volume");
  probe->on_surfaces = on.value != NULL;
  if (!on.value || (json_is_string(on.value) && string_equal(cursor_string(on), "boundary")))
    return;
  probe->on = read_regions(on, &probe->on_count);
  if (!probe->on_count) cursor_fail(on, "name at least one surface");
}

static Probe read_probe(Cursor at) {
  ALLOW_KEYS(at, "at", "from", "to", "count", "value", "max", "min", "in", "on");
  Probe probe = {.name = at.key, .place = cursor_place(at)};
  if (cursor_member(at, "max").value && cursor_member(at, "min").value)
    cursor_fail(at, "give \"max\" or \"min\", not both; each needs a probe of its own");
  if (cursor_member(at, "max").value || cursor_member(at, "min").value) {
    read_extreme(at, &probe);
    return probe;
  }
  if (cursor_member(at, "in").value || cursor_member(at, "on").value)
    cursor_fail(at, "\"in\" and \"on\" belong to a probe with \"max\" or \"min\"");
  if (cursor_member(at, "from").value || cursor_member(at, "to").value ||
      cursor_member(at, "count").value)
    read_line(at, &probe);
  else probe.dim = read_point(cursor_required(at, "at"), probe.at);
  probe.value = read_expression(cursor_required(at, "value"));
  return probe;
}

static void read_output_fields(Cursor at, Form *form) {
  const Cursor fields = cursor_member(at, "fields");
  if (json_object_get(fields.value, "")) cursor_fail(fields, "the name of a field is empty");
  form->outputs = read_named(fields, &form->output_count);
  if (fields.value || !form->output_file) return;
  for (int u = 0; u < form->unknown_count; u++) {
    const char *name = form->unknowns[u].name;
    *APPEND(at.pool, form->outputs, form->output_count) =
        (Named){name, parse_expression(at.pool, name, cursor_place(at))};
  }
}

static const char *read_optional_path(Cursor at, const char *folder) {
  return at.value ? read_path(at, folder) : NULL;
}

static void read_output(Cursor at, const char *folder, Form *form) {
  if (!at.value) return;
  ALLOW_KEYS(at, "file", "fields", "table", "state", "touchstone");
  form->output_table = read_optional_path(cursor_member(at, "table"), folder);
  form->output_state = read_optional_path(cursor_member(at, "state"), folder);
  const bool has_other =
      form->output_table || form->output_state || cursor_member(at, "touchstone").value;
  const Cursor file = has_other ? cursor_member(at, "file") : cursor_required(at, "file");
  const char *path = form->output_file = read_optional_path(file, folder);
  if (path && !string_ends_with(path, ".vtu") && !string_ends_with(path, ".pvtu") &&
      !string_ends_with(path, ".pvd"))
    cursor_fail(file, "the name must end in .vtu or .pvtu, or in .pvd for a series");
  read_output_fields(at, form);
}

void read_results(Cursor root, const char *folder, Form *form) {
  form->functionals = read_named(cursor_member(root, "functionals"), &form->functional_count);
  const Cursor *probes = read_members(cursor_member(root, "probes"), &form->probe_count);
  form->probes = NEW_ARRAY(root.pool, Probe, form->probe_count);
  for (int i = 0; i < form->probe_count; i++) form->probes[i] = read_probe(probes[i]);
  form->results = read_named(cursor_member(root, "results"), &form->result_count);
  read_output(cursor_member(root, "output"), folder, form);
}
