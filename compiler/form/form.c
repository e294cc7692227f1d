#include "compiler/form/form.h"

#include "compiler/form/cursor.h"
#include "compiler/language/functions.h"
#include "compiler/support/digest.h"
#include "compiler/support/file.h"

#include <limits.h>

const char *const family_names[] = {"H1", "Hcurl", "Hdiv", "L2"};
const char *const relaxation_names[] = {"auto", "sc-ph", "ph", "sc-pafw", "pafw"};
const char *const vertex_factor_names[] = {"icc", "cholesky"};
const char *const coarse_names[] = {"auto", "cholesky", "gmg", "amg"};
const char *const rule_names[] = {"gauss", "lobatto"};

#define CHOICE(at, names) cursor_choice(at, names, LENGTH(names), 0)

// A string is parsed. A number is of the kind `numbers`, and a list is a vector or a matrix.
static const Syntax *read_value(Cursor at, SyntaxKind numbers) {
  if (json_is_string(at.value))
    return parse_expression(at.pool, cursor_string(at), cursor_place(at));
  Syntax *node = syntax_create(at.pool, numbers, cursor_place(at));
  if (json_is_number(at.value)) {
    node->number = json_number_value(at.value);
  } else if (json_is_array(at.value)) {
    int count;
    const Cursor *items = cursor_items(at, &count);
    if (count == 0) cursor_fail(at, "the list is empty");
    node->kind = SYNTAX_LIST;
    for (int i = 0; i < count; i++) syntax_add_child(at.pool, node, read_value(items[i], numbers));
  } else {
    cursor_fail(at, "expected a number, a list or an expression, not %s", json_kind(at.value));
  }
  return node;
}

static const Syntax *read_expression(Cursor at) {
  return at.value ? read_value(at, SYNTAX_NUMBER) : NULL;
}

static const Cursor *read_members(Cursor at, int *count) {
  if (json_object_size(at.value) > MAX_NAMED)
    cursor_fail(at, "more entries than the limit of %d", MAX_NAMED);
  return cursor_members(at, count);
}

static int read_point(Cursor at, double *point) {
  int count;
  const Cursor *items = cursor_items(at, &count);
  if (count < 2 || count > MAX_DIM) cursor_fail(at, "expected 2 or 3 coordinates, not %d", count);
  for (int a = 0; a < count; a++) point[a] = cursor_number(items[a], 0);
  return count;
}

static void read_corner(Cursor at, int dim, double *corner, double absent) {
  for (int a = 0; a < dim; a++) corner[a] = absent;
  if (at.value && read_point(at, corner) != dim)
    cursor_fail(at, "expected %d coordinates, as \"cells\" has", dim);
}

static void read_periodic_axes(Cursor at, MeshSpec *mesh) {
  static const char *const axes[] = {"x", "y", "z"};
  int count;
  const Cursor *items = cursor_items(at, &count);
  for (int i = 0; i < count; i++) {
    const int axis = string_find(cursor_string(items[i]), axes, mesh->dim);
    if (axis < 0)
      cursor_fail(items[i], "expected an axis of the box, %s, not \"%.200s\"",
                  mesh->dim == 2 ? "\"x\" or \"y\"" : "\"x\", \"y\" or \"z\"",
                  cursor_string(items[i]));
    mesh->periodic[axis] = true;
  }
}

static void read_box(Cursor box, MeshSpec *mesh) {
  ALLOW_KEYS(box, "cells", "lower", "upper", "periodic", "map", "degree");
  const Cursor cells = cursor_required(box, "cells");
  const Cursor *counts = cursor_items(cells, &mesh->dim);
  if (mesh->dim < 2 || mesh->dim > MAX_DIM)
    cursor_fail(cells, "expected 2 or 3 numbers, not %d", mesh->dim);
  read_corner(cursor_member(box, "lower"), mesh->dim, mesh->lower, 0);
  read_corner(cursor_member(box, "upper"), mesh->dim, mesh->upper, 1);
  for (int a = 0; a < mesh->dim; a++) {
    mesh->cells[a] = cursor_integer(counts[a], 1, 1000000, 1);
    if (mesh->lower[a] >= mesh->upper[a])
      cursor_fail(box, "\"upper\" must exceed \"lower\" in every coordinate");
  }
  read_periodic_axes(cursor_member(box, "periodic"), mesh);
  mesh->map = read_expression(cursor_member(box, "map"));
  mesh->degree = cursor_integer(cursor_member(box, "degree"), 1, MAX_GEOMETRY_DEGREE, 1);
}

static const char *read_path(Cursor at, const char *folder) {
  if (!*cursor_string(at)) cursor_fail(at, "the path is empty");
  return path_resolve(at.pool, folder, cursor_string(at));
}

static void read_mesh(Cursor at, const char *folder, Form *form) {
  ALLOW_KEYS(at, "file", "box", "scale", "refine");
  const Cursor file = cursor_member(at, "file"), box = cursor_member(at, "box");
  if (file.value && box.value) cursor_fail(at, "give \"file\" or \"box\", not both");
  if (file.value) form->mesh.file = read_path(file, folder);
  if (box.value) read_box(box, &form->mesh);
  form->has_mesh = file.value || box.value;
  const Cursor scale = cursor_member(at, "scale");
  form->mesh.scale = cursor_number(scale, 1);
  if (form->mesh.scale <= 0)
    cursor_fail(scale, "expected a positive number, not %g", form->mesh.scale);
  form->mesh.refine = cursor_integer(cursor_member(at, "refine"), 0, MAX_REFINE, 0);
}

static void require_unused(Cursor at, const Form *form, const char *name) {
  if (is_reserved_name(name))
    cursor_fail(at, "\"%s\" is a word of the expression language; choose another name", name);
  for (int f = 0; f < form->field_count; f++)
    if (string_equal(name, form->fields[f].name) || string_equal(name, form->fields[f].test))
      cursor_fail(at, "\"%s\" already names a field or a test function", name);
}

static const char *read_field_name(Cursor at, const Form *form, const char *name) {
  if (!is_identifier(name))
    cursor_fail(at, "\"%.200s\" cannot appear in an expression: use letters, digits and _", name);
  require_unused(at, form, name);
  return name;
}

static void read_fields(Cursor at, Form *form) {
  int count;
  const Cursor *members = cursor_members(at, &count);
  if (count < 1 || count > MAX_FIELDS)
    cursor_fail(at, "expected 1 to %d fields, not %d", MAX_FIELDS, count);
  for (; form->field_count < count; form->field_count++) {
    const Cursor member = members[form->field_count];
    Field *field = &form->fields[form->field_count];
    ALLOW_KEYS(member, "space", "test");
    const Cursor test = cursor_required(member, "test");
    field->name = read_field_name(member, form, member.key);
    field->test = read_field_name(test, form, cursor_string(test));
    if (string_equal(field->name, field->test))
      cursor_fail(test, "the test function needs a name of its own");
    field->family = (Family)CHOICE(cursor_required(member, "space"), family_names);
  }
}

static int find_field(Cursor at, const Form *form, const char *name) {
  const char *names[MAX_FIELDS] = {0};
  for (int f = 0; f < form->field_count; f++) names[f] = form->fields[f].name;
  const int field = string_find(name, names, form->field_count);
  if (field < 0)
    cursor_fail(at, "unknown field \"%.200s\". %s", name,
                suggestion(at.pool, name, names, form->field_count));
  return field;
}

static void read_pieces(Cursor at, Coefficient *coefficient) {
  int count;
  const Cursor *members = read_members(at, &count);
  if (count == 0) cursor_fail(at, "give a value for at least one region");
  for (int i = 0; i < count; i++) {
    const Syntax *value = read_value(members[i], SYNTAX_PARAMETER);
    if (string_equal(members[i].key, "default")) coefficient->elsewhere = value;
    else
      *APPEND(at.pool, coefficient->pieces, coefficient->piece_count) =
          (Piece){{members[i].key, false, coefficient->place}, value, members[i].value};
  }
}

static Digest name_key(const char *name) {
  Digest key = digest_start();
  digest_add_string(&key, name);
  return key;
}

int form_coefficient(const Form *form, const char *name) {
  const Digest key = name_key(name);
  return keymap_find(form->coefficient_names, &key);
}

static void read_coefficients(Cursor at, Form *form) {
  const Cursor *members = read_members(at, &form->coefficient_count);
  form->coefficients = NEW_ARRAY(at.pool, Coefficient, form->coefficient_count);
  form->coefficient_names = keymap_create(at.pool, sizeof(Digest));
  for (int i = 0; i < form->coefficient_count; i++) {
    Coefficient *coefficient = &form->coefficients[i];
    require_unused(members[i], form, members[i].key);
    const Digest key = name_key(members[i].key);
    keymap_intern(form->coefficient_names, &key);
    coefficient->name = members[i].key;
    coefficient->place = cursor_place(members[i]);
    if (json_is_object(members[i].value)) read_pieces(members[i], coefficient);
    else coefficient->elsewhere = read_value(members[i], SYNTAX_PARAMETER);
  }
}

static Region read_region(Cursor at) {
  if (!json_is_number(at.value)) return (Region){cursor_string(at), false, cursor_place(at)};
  return (Region){string_format(at.pool, "%d", cursor_integer(at, 0, INT_MAX, 0)), true,
                  cursor_place(at)};
}

static Dirichlet read_condition(Cursor at, const Form *form) {
  ALLOW_KEYS(at, "field", "on", "value");
  Dirichlet condition = {.value = read_expression(cursor_member(at, "value"))};
  if (form->field_count > 1 || cursor_member(at, "field").value) {
    const Cursor field = cursor_required(at, "field");
    condition.field = find_field(field, form, cursor_string(field));
  }
  if (form->fields[condition.field].family == FAMILY_L2)
    cursor_fail(
        at, "\"%s\" is in L2 and has no trace; put its boundary value in a ds term of \"linear\"",
        form->fields[condition.field].name);
  const Cursor on = cursor_required(at, "on");
  condition.whole_boundary =
      json_is_string(on.value) && string_equal(cursor_string(on), "boundary");
  if (condition.whole_boundary) return condition;
  condition.on_count = 1;
  const Cursor *regions = json_is_array(on.value) ? cursor_items(on, &condition.on_count) : &on;
  condition.on = NEW_ARRAY(at.pool, Region, condition.on_count);
  for (int i = 0; i < condition.on_count; i++) condition.on[i] = read_region(regions[i]);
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

static Named *read_named(Cursor at, int *count) {
  const Cursor *members = read_members(at, count);
  Named *named = NEW_ARRAY(at.pool, Named, *count);
  for (int i = 0; i < *count; i++)
    named[i] = (Named){members[i].key, read_value(members[i], SYNTAX_NUMBER)};
  return named;
}

static void read_exact(Cursor at, Form *form) {
  int count;
  const Cursor *members = cursor_members(at, &count);
  for (int i = 0; i < count; i++)
    form->fields[find_field(at, form, members[i].key)].exact = read_expression(members[i]);
}

static void read_probes(Cursor at, Form *form) {
  const Cursor *members = read_members(at, &form->probe_count);
  form->probes = NEW_ARRAY(at.pool, Probe, form->probe_count);
  for (int i = 0; i < form->probe_count; i++) {
    Probe *probe = &form->probes[i];
    ALLOW_KEYS(members[i], "at", "value");
    probe->name = members[i].key;
    probe->place = cursor_place(members[i]);
    probe->dim = read_point(cursor_required(members[i], "at"), probe->at);
    probe->value = read_expression(cursor_required(members[i], "value"));
  }
}

static void read_output(Cursor at, const char *folder, Form *form) {
  if (!at.value) return;
  ALLOW_KEYS(at, "file", "fields");
  const Cursor file = cursor_required(at, "file"), fields = cursor_member(at, "fields");
  form->output_file = read_path(file, folder);
  if (!string_ends_with(form->output_file, ".vtu") && !string_ends_with(form->output_file, ".pvtu"))
    cursor_fail(file, "the name must end in .vtu or .pvtu");
  if (json_object_get(fields.value, "")) cursor_fail(fields, "the name of a field is empty");
  form->outputs = read_named(fields, &form->output_count);
  for (int f = 0; !fields.value && f < form->field_count; f++) {
    const char *name = form->fields[f].name;
    *APPEND(at.pool, form->outputs, form->output_count) =
        (Named){name, parse_expression(at.pool, name, cursor_place(at))};
  }
}

// The most coefficients that a field has along one axis. Fewer points cannot tell them apart.
static int fewest_points(const Form *form) {
  for (int f = 0; f < form->field_count; f++)
    if (form->fields[f].family != FAMILY_L2) return form->degree + 1;
  return form->degree;
}

static void read_quadrature(Cursor at, Form *form) {
  ALLOW_KEYS(at, "rule", "points");
  const RuleKind kind = (RuleKind)CHOICE(cursor_member(at, "rule"), rule_names);
  const Cursor points = cursor_member(at, "points");
  const int count = cursor_integer(points, kind == RULE_LOBATTO ? 2 : 1, MAX_POINTS, 0);
  form->quadrature = (Rule){kind, count};
  if (count && count < fewest_points(form))
    *APPEND(at.pool, form->warnings, form->warning_count) =
        string_format(at.pool,
                      "%s: %d is too few for degree %d, which needs %d; the operator may be "
                      "singular and the results wrong",
                      cursor_place(points), count, form->degree, fewest_points(form));
}

static SolverSpec read_solver(Cursor at) {
  ALLOW_KEYS(at, "relaxation", "vertex_factor", "coarse", "rtol", "max_iterations");
  const Cursor rtol = cursor_member(at, "rtol");
  const SolverSpec solver = {
      .relaxation = (Relaxation)CHOICE(cursor_member(at, "relaxation"), relaxation_names),
      .vertex_factor =
          (VertexFactor)CHOICE(cursor_member(at, "vertex_factor"), vertex_factor_names),
      .coarse = (CoarseMethod)CHOICE(cursor_member(at, "coarse"), coarse_names),
      .rtol = cursor_number(rtol, 1e-8),
      .max_iterations = cursor_integer(cursor_member(at, "max_iterations"), 0, INT_MAX, 1000),
  };
  if (solver.rtol <= 0 || solver.rtol >= 1)
    cursor_fail(rtol, "expected a number between 0 and 1, not %g", solver.rtol);
  return solver;
}

static void read_eigenproblem(Cursor at, Form *form) {
  ALLOW_KEYS(at, "mass", "count");
  if (form->field_count > 1 || form->fields[0].family > FAMILY_HCURL)
    cursor_fail(at, "an eigenproblem needs a single field, in H1 or Hcurl");
  form->eigen_mass = read_expression(cursor_required(at, "mass"));
  form->eigen_count = cursor_integer(cursor_member(at, "count"), 1, 200, 1);
}

static void read_right_side(Cursor root, Form *form) {
  const Cursor eigenproblem = cursor_member(root, "eigenproblem");
  if (eigenproblem.value) {
    if (cursor_member(root, "linear").value)
      cursor_fail(root, "give \"linear\" or \"eigenproblem\", not both");
    read_eigenproblem(eigenproblem, form);
    return;
  }
  const Cursor linear = cursor_required(root, "linear");
  form->random_load = json_is_object(linear.value);
  if (form->random_load) {
    ALLOW_KEYS(linear, "random");
    form->seed = cursor_integer(cursor_required(linear, "random"), INT_MIN, INT_MAX, 0);
  } else {
    form->linear = read_expression(linear);
  }
}

const Form *form_read(Pool *pool, json_t *document, const char *name, const char *folder) {
  const Cursor root = {pool, document, name, "", ""}, version = cursor_member(root, "version");
  if (cursor_number(version, 1) != 1) cursor_fail(version, "this riesz reads version 1 only");
  ALLOW_KEYS(root, "$schema", "version", "mesh", "degree", "fields", "coefficients", "bilinear",
             "linear", "preconditioner", "dirichlet", "exact", "quadrature", "solver",
             "eigenproblem", "functionals", "probes", "output");
  Form *form = NEW(pool, Form);
  form->name = name;
  form->document = document;
  read_mesh(cursor_member(root, "mesh"), folder, form);
  form->degree = cursor_integer(cursor_required(root, "degree"), 1, MAX_DEGREE, 0);
  read_fields(cursor_required(root, "fields"), form);
  read_coefficients(cursor_member(root, "coefficients"), form);
  form->bilinear = read_expression(cursor_required(root, "bilinear"));
  read_right_side(root, form);
  form->preconditioner = read_expression(cursor_member(root, "preconditioner"));
  read_dirichlet(cursor_member(root, "dirichlet"), form);
  read_exact(cursor_member(root, "exact"), form);
  read_quadrature(cursor_member(root, "quadrature"), form);
  form->solver = read_solver(cursor_member(root, "solver"));
  form->functionals = read_named(cursor_member(root, "functionals"), &form->functional_count);
  read_probes(cursor_member(root, "probes"), form);
  read_output(cursor_member(root, "output"), folder, form);
  return form;
}
