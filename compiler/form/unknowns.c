// The functions that a form names, and their parts.
#include "compiler/form/reading.h"
#include "compiler/language/functions.h"

#include <limits.h>
#include <string.h>

void require_unused(Cursor at, const Form *form, const char *name) {
  if (is_reserved_name(name))
    cursor_fail(at, "\"%s\" is a word of the expression language; choose another name", name);
  for (const Unknown *u = form->unknowns; u < form->unknowns + form->all_unknown_count; u++)
    if (string_equal(name, u->name) || string_equal(name, u->test))
      cursor_fail(at, "\"%s\" already names a field or a test function", name);
  for (int g = 0; g < form->given_count; g++)
    if (string_equal(name, form->given[g].name))
      cursor_fail(at, "\"%s\" already names a given field", name);
}

static const char *read_name(Cursor at, const Form *form, const char *name) {
  if (!is_identifier(name))
    cursor_fail(at, "\"%.200s\" cannot appear in an expression: use letters, digits and _", name);
  require_unused(at, form, name);
  return name;
}

static bool is_in_r(Cursor field) {
  static const char *const spaces[] = {"H1", "Hcurl", "Hdiv", "L2", "R"};
  return CHOICE(cursor_required(field, "space"), spaces) == LENGTH(spaces) - 1;
}

static SpaceSpec read_global_space(Cursor at) {
  static const char *const keys[] = {"degree_offset", "in"};
  for (int i = 0; i < LENGTH(keys); i++)
    if (cursor_member(at, keys[i]).value)
      cursor_fail(cursor_member(at, keys[i]),
                  "an unknown in R is the same everywhere, so it does not take this key");
  return (SpaceSpec){.components =
                         cursor_integer(cursor_member(at, "components"), 1, MAX_GLOBALS, 0),
                     .is_global = true};
}

static SpaceSpec read_space(Cursor at, int degree) {
  if (is_in_r(at)) return read_global_space(at);
  const Cursor components = cursor_member(at, "components"), in = cursor_member(at, "in"),
               offset = cursor_member(at, "degree_offset");
  SpaceSpec space = {.family = (Family)CHOICE(cursor_required(at, "space"), family_names),
                     .degree = degree + cursor_integer(offset, -MAX_DEGREE, MAX_DEGREE, 0),
                     .components = cursor_integer(components, 1, MAX_DIM, 0)};
  if (space.degree < 1 || space.degree > MAX_DEGREE)
    cursor_fail(offset, "with \"degree\" %d the field's degree is %d, but it must be from 1 to %d",
                degree, space.degree, MAX_DEGREE);
  if (space.components && space.family != FAMILY_H1 && space.family != FAMILY_L2)
    cursor_fail(components, "a field in %s is a vector already; only H1 and L2 take this key",
                family_names[space.family]);
  if (in.value) space.in = read_regions(in, &space.in_count);
  if (in.value && !space.in_count) cursor_fail(in, "name at least one volume");
  return space;
}

static void read_unknown(Cursor at, Form *form) {
  Unknown *unknown = &form->unknowns[form->all_unknown_count];
  ALLOW_KEYS(at, "space", "test", "components", "degree_offset", "in");
  const Cursor test = cursor_required(at, "test");
  unknown->name = read_name(at, form, at.key);
  unknown->test = read_name(test, form, cursor_string(test));
  if (string_equal(unknown->name, unknown->test))
    cursor_fail(test, "the test function needs a name of its own");
  unknown->space = read_space(at, form->degree);
  form->all_unknown_count++;
}

void read_unknowns(Cursor at, Form *form) {
  int count, in_r = 0;
  const Cursor *members = cursor_members(at, &count);
  for (int i = 0; i < count; i++) in_r += is_in_r(members[i]);
  form->unknown_count = count - in_r;
  if (form->unknown_count < 1 || form->unknown_count > MAX_UNKNOWNS)
    cursor_fail(at, "expected 1 to %d fields%s, not %d", MAX_UNKNOWNS,
                in_r ? " beside the unknowns in R" : "", form->unknown_count);
  if (in_r > MAX_GLOBAL_UNKNOWNS)
    cursor_fail(at, "more unknowns in R than the limit of %d", MAX_GLOBAL_UNKNOWNS);
  for (int is_global = 0; is_global < 2; is_global++)
    for (int i = 0; i < count; i++)
      if (is_in_r(members[i]) == is_global) read_unknown(members[i], form);
}

static void read_request_of_form(Cursor at, Given *given) {
  const Cursor result = cursor_member(at, "result"), mode = cursor_member(at, "mode"),
               set = cursor_member(at, "set");
  if (given->source != GIVEN_FORM && (result.value || mode.value || set.value))
    cursor_fail(at, "\"result\", \"mode\" and \"set\" go with \"form\"");
  if (result.value && cursor_member(at, "field").value)
    cursor_fail(at, "give \"field\" or \"result\", not both");
  if (result.value) given->result = cursor_string(result);
  given->mode = cursor_integer(mode, 0, INT_MAX, 0);
  read_members(set, &(int){0});
  given->set = set.value;
}

static Given read_source(Cursor at, const char *folder) {
  static const char *const keys[] = {"form", "state", "cells"};
  ALLOW_KEYS(at, "form", "state", "cells", "field", "result", "mode", "set");
  Given given = {.name = at.key, .place = cursor_place(at), .field = at.key};
  int sources = 0;
  for (int i = 0; i < LENGTH(keys); i++) {
    if (!cursor_member(at, keys[i]).value) continue;
    given.source = (GivenSource)i;
    given.path = read_path(cursor_member(at, keys[i]), folder);
    sources++;
  }
  if (sources != 1) cursor_fail(at, "give one of \"form\", \"state\" and \"cells\"");
  const Cursor field = cursor_member(at, "field");
  if (field.value) given.field = cursor_string(field);
  read_request_of_form(at, &given);
  return given;
}

void read_given(Cursor at, const char *folder, Form *form, GivenReader reader, void *context) {
  int count;
  const Cursor *members = cursor_members(at, &count);
  if (count > MAX_GIVEN) cursor_fail(at, "more entries than the limit of %d", MAX_GIVEN);
  if (count && !reader) cursor_fail(at, "given fields are not supported here");
  for (; form->given_count < count; form->given_count++) {
    const Cursor member = members[form->given_count];
    Given *given = &form->given[form->given_count];
    read_name(member, form, member.key);
    *given = read_source(member, folder);
    given->reader = form;
    given->space = reader(at.pool, given, context);
  }
}

static int find_unknown(Cursor at, const Form *form, const char *name) {
  const char *names[MAX_ALL_UNKNOWNS] = {0};
  for (int u = 0; u < form->all_unknown_count; u++) names[u] = form->unknowns[u].name;
  const int unknown = string_find(name, names, form->all_unknown_count);
  if (unknown < 0)
    cursor_fail(at, "unknown field \"%.200s\". %s", name,
                suggestion(at.pool, name, names, form->all_unknown_count));
  return unknown;
}

static void read_support(Cursor at, Dirichlet *condition) {
  const Cursor point = cursor_member(at, "at"), to = cursor_member(at, "to");
  condition->is_line = to.value || cursor_member(at, "from").value;
  if (condition->is_line + (point.value != NULL) + (cursor_member(at, "on").value != NULL) > 1)
    cursor_fail(at, "give \"on\", or \"at\" for a point, or \"from\" and \"to\" for a line");
  if (point.value) condition->dim = read_point(point, condition->at);
  else if (condition->is_line) {
    condition->dim = read_point(cursor_required(at, "from"), condition->at);
    if (read_point(cursor_required(at, "to"), condition->to) != condition->dim)
      cursor_fail(to, "expected %d coordinates, as \"from\" has", condition->dim);
    if (json_equal(to.value, cursor_member(at, "from").value))
      cursor_fail(to, "the line has no length; \"at\" gives a point");
  } else {
    const Cursor on = cursor_required(at, "on");
    condition->whole_boundary =
        json_is_string(on.value) && string_equal(cursor_string(on), "boundary");
    if (!condition->whole_boundary) condition->on = read_regions(on, &condition->on_count);
  }
}

static Dirichlet read_condition(Cursor at, const Form *form) {
  ALLOW_KEYS(at, "field", "component", "on", "at", "from", "to", "value");
  Dirichlet condition = {.place = cursor_place(at),
                         .value = read_expression(cursor_member(at, "value"))};
  if (form->unknown_count > 1 || cursor_member(at, "field").value) {
    const Cursor field = cursor_required(at, "field");
    condition.unknown = find_unknown(field, form, cursor_string(field));
  }
  const Unknown *unknown = &form->unknowns[condition.unknown];
  if (unknown->space.is_global)
    cursor_fail(at,
                "\"%s\" is in R and has no boundary; give it an equation, or make it a coefficient",
                unknown->name);
  if (unknown->space.family == FAMILY_L2 && cursor_member(at, "at").value)
    cursor_fail(at,
                "\"%s\" is in L2 and has no value at a point; with no condition it gets a mean of "
                "zero, and an unknown in R can set another",
                unknown->name);
  if (unknown->space.family == FAMILY_L2)
    cursor_fail(
        at, "\"%s\" is in L2 and has no trace; put its boundary value in a ds term of \"linear\"",
        unknown->name);
  const Cursor component = cursor_member(at, "component");
  if (component.value && !unknown->space.components)
    cursor_fail(component, "\"%s\" has no key \"components\"", unknown->name);
  condition.component = cursor_integer(component, 0, unknown->space.components - 1, -1);
  read_support(at, &condition);
  return condition;
}

static void read_dirichlet(Cursor at, Form *form) {
  const Cursor *items = cursor_items(at, &form->dirichlet_count);
  if (form->dirichlet_count > MAX_NAMED)
    cursor_fail(at, "more entries than the limit of %d", MAX_NAMED);
  form->dirichlet = NEW_ARRAY(at.pool, Dirichlet, form->dirichlet_count);
  for (int i = 0; i < form->dirichlet_count; i++)
    form->dirichlet[i] = read_condition(items[i], form);
}

// "u" for the key "Dt(u)", and NULL for a key of another shape.
static const char *name_under_dt(Pool *pool, const char *key) {
  const int start = (int)strlen("Dt(");
  if (strncmp(key, "Dt(", (size_t)start) != 0 || !string_ends_with(key, ")")) return NULL;
  return string_format(pool, "%.*s", (int)strlen(key) - start - 1, key + start);
}

static void read_by_unknown(Cursor at, Form *form, bool is_exact) {
  int count;
  const Cursor *members = cursor_members(at, &count);
  for (int i = 0; i < count; i++) {
    const char *rated = is_exact ? NULL : name_under_dt(at.pool, members[i].key);
    Unknown *unknown = &form->unknowns[find_unknown(at, form, rated ? rated : members[i].key)];
    *(is_exact ? &unknown->exact
      : rated  ? &unknown->initial_rate
               : &unknown->initial) = read_expression(members[i]);
  }
}

static bool is_imaginary(const Syntax *node) { return node && node->has_imaginary; }

static bool has_imaginary_literal(const Form *form) {
  bool found = is_imaginary(form->bilinear) || is_imaginary(form->linear) ||
               is_imaginary(form->preconditioner) || is_imaginary(form->eigen_mass) ||
               form->eigen_damping;
  for (int u = 0; u < form->all_unknown_count; u++)
    found |= is_imaginary(form->unknowns[u].exact) || is_imaginary(form->unknowns[u].initial) ||
             is_imaginary(form->unknowns[u].initial_rate);
  for (int d = 0; d < form->dirichlet_count; d++) found |= is_imaginary(form->dirichlet[d].value);
  for (int c = 0; c < form->coefficient_count; c++) {
    const Coefficient *coefficient = &form->coefficients[c];
    found |= is_imaginary(coefficient->elsewhere);
    for (int i = 0; i < coefficient->piece_count; i++)
      found |= is_imaginary(coefficient->pieces[i].value);
  }
  return found;
}

static const char *part_name(Pool *pool, const char *name, const SpaceSpec *space, int part) {
  const int copies = space->is_complex ? 2 : 1;
  if (space->components) name = string_format(pool, "%s_%d", name, part / copies);
  return space->is_complex ? string_format(pool, "%s_%s", name, part % 2 ? "im" : "re") : name;
}

FieldPart space_part(Pool *pool, const char *name, const SpaceSpec *space, int part) {
  return (FieldPart){.name = part_name(pool, name, space, part),
                     .family = space->family,
                     .degree = space->degree,
                     .component = space->is_complex ? part / 2 : part,
                     .is_imaginary = space->is_complex && part % 2,
                     .in = space->in,
                     .in_count = space->in_count};
}

static FieldPart *next_part(Cursor at, Form *form, bool is_global) {
  if (is_global ? form->global_count == MAX_GLOBALS : form->field_count == MAX_FIELDS)
    cursor_fail(at, "more than the limit of %d components%s, a complex one counting twice",
                is_global ? MAX_GLOBALS : MAX_FIELDS, is_global ? " in R" : "");
  return is_global ? APPEND(at.pool, form->globals, form->global_count)
                   : &form->fields[form->field_count++];
}

static void divide_into_parts(Cursor at, Form *form) {
  for (int u = 0; u < form->all_unknown_count; u++) {
    Unknown *unknown = &form->unknowns[u];
    unknown->space.is_complex = form->is_complex;
    unknown->first_field =
        unknown->space.is_global ? FIRST_GLOBAL + form->global_count : form->field_count;
    for (int part = 0; part < space_part_count(&unknown->space); part++) {
      FieldPart *field = next_part(at, form, unknown->space.is_global);
      *field = space_part(at.pool, unknown->name, &unknown->space, part);
      field->test = part_name(at.pool, unknown->test, &unknown->space, part);
      field->unknown = u;
      field->exact = unknown->exact;
    }
  }
}

static unsigned held_fields(const Form *form, const Dirichlet *condition) {
  unsigned fields = 0;
  for (int f = 0; f < form->field_count; f++)
    if (form->fields[f].unknown == condition->unknown &&
        (condition->component < 0 || condition->component == form->fields[f].component))
      fields |= 1U << f;
  return fields;
}

void read_data_of_unknowns(Cursor root, Form *form) {
  const Cursor initial = cursor_member(root, "initial");
  if (initial.value && !form->residual && form->time.step == 0)
    cursor_fail(initial, "only a form with \"residual\" or \"time\" starts from an initial state");
  read_dirichlet(cursor_member(root, "dirichlet"), form);
  read_by_unknown(cursor_member(root, "exact"), form, true);
  read_by_unknown(initial, form, false);
  const Cursor is_complex = cursor_member(root, "complex");
  if (is_complex.value && !json_is_true(is_complex.value))
    cursor_fail(is_complex, "expected true, which makes the unknowns complex");
  form->is_complex = is_complex.value || has_imaginary_literal(form);
  divide_into_parts(cursor_member(root, "fields"), form);
  for (int d = 0; d < form->dirichlet_count; d++)
    form->dirichlet[d].fields = held_fields(form, &form->dirichlet[d]);
}
