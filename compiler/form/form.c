#include "compiler/form/form.h"

#include "compiler/form/reading.h"
#include "compiler/support/digest.h"

#include <limits.h>

const char *const family_names[] = {"H1", "Hcurl", "Hdiv", "L2"};
const char *const strategy_names[] = {"auto", "multigrid", "direct"};
const char *const relaxation_names[] = {"auto", "sc-ph", "ph", "sc-pafw", "pafw"};
const char *const vertex_factor_names[] = {"icc", "cholesky"};
const char *const coarse_names[] = {"auto", "cholesky", "gmg", "amg", "tetrahedra"};
const char *const rule_names[] = {"gauss", "lobatto"};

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

static Region read_join_end(Cursor join, const char *key) {
  const Cursor at = cursor_required(join, key);
  if (json_is_array(at.value)) cursor_fail(at, "expected one surface, not a list");
  return *read_regions(at, &(int){0});
}

static void read_periodicity(Cursor at, MeshSpec *mesh) {
  mesh->ignores_periodicity = json_is_false(at.value);
  for (int a = 0; a < MAX_DIM; a++) mesh->periodic[a] &= !mesh->ignores_periodicity;
  if (!at.value || mesh->ignores_periodicity) return;
  if (!json_is_array(at.value) || json_is_string(json_array_get(at.value, 0)))
    cursor_fail(at, "expected false, or a list such as [{\"from\": \"left\", \"to\": \"right\"}]; "
                    "the periodic axes of a box go in mesh.box.periodic");
  const Cursor *items = cursor_items(at, &mesh->join_count);
  mesh->joins = NEW_ARRAY(at.pool, Join, mesh->join_count);
  for (int i = 0; i < mesh->join_count; i++) {
    ALLOW_KEYS(items[i], "from", "to");
    mesh->joins[i] = (Join){read_join_end(items[i], "from"), read_join_end(items[i], "to"),
                            cursor_place(items[i])};
  }
}

static void read_mesh(Cursor at, const char *folder, Form *form) {
  ALLOW_KEYS(at, "file", "box", "scale", "refine", "periodic", "groups", "surface", "grade");
  const Cursor file = cursor_member(at, "file"), box = cursor_member(at, "box");
  if (file.value && box.value) cursor_fail(at, "give \"file\" or \"box\", not both");
  if (file.value) form->mesh.file = read_path(file, folder);
  if (box.value) read_box(box, &form->mesh);
  const Cursor groups = cursor_member(at, "groups");
  if (groups.value && box.value)
    cursor_fail(groups, "a box has no cell arrays; this is for VTK files");
  if (groups.value) form->mesh.group_array = cursor_string(groups);
  read_periodicity(cursor_member(at, "periodic"), &form->mesh);
  const Cursor surface = cursor_member(at, "surface");
  if (surface.value) form->mesh.surfaces = read_regions(surface, &form->mesh.surface_count);
  if (surface.value && !form->mesh.surface_count) cursor_fail(surface, "name at least one surface");
  form->has_mesh = file.value || box.value;
  const Cursor scale = cursor_member(at, "scale");
  form->mesh.scale = cursor_number(scale, 1);
  if (form->mesh.scale <= 0)
    cursor_fail(scale, "expected a positive number, not %g", form->mesh.scale);
  form->mesh.refine = cursor_integer(cursor_member(at, "refine"), 0, MAX_REFINE, 0);
  form->mesh.grade = read_grade(cursor_member(at, "grade"));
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

void read_coefficients(Cursor at, Form *form) {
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

// The most coefficients that a field has along one axis. Fewer points cannot tell them apart.
static int fewest_points(const Form *form) {
  int fewest = 0;
  for (const FieldPart *f = form->fields; f < form->fields + form->field_count; f++) {
    const int needed = f->degree + (f->family != FAMILY_L2);
    if (needed > fewest) fewest = needed;
  }
  return fewest;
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

static BlochSpec read_bloch(Cursor at) {
  if (json_is_object(at.value)) {
    ALLOW_KEYS(at, "k", "m");
    return (BlochSpec){read_expression(cursor_member(at, "k")),
                       read_expression(cursor_member(at, "m"))};
  }
  const Syntax *value = read_expression(at);
  return (BlochSpec){value, value};
}

static SolverSpec read_solver(Cursor at) {
  ALLOW_KEYS(at, "strategy", "relaxation", "vertex_factor", "coarse", "rtol", "max_iterations",
             "max_newton_iterations");
  const Cursor rtol = cursor_member(at, "rtol");
  const SolverSpec solver = {
      .strategy = (Strategy)CHOICE(cursor_member(at, "strategy"), strategy_names),
      .relaxation = (Relaxation)CHOICE(cursor_member(at, "relaxation"), relaxation_names),
      .vertex_factor =
          (VertexFactor)CHOICE(cursor_member(at, "vertex_factor"), vertex_factor_names),
      .coarse = (CoarseMethod)CHOICE(cursor_member(at, "coarse"), coarse_names),
      .rtol = cursor_number(rtol, 1e-8),
      .max_iterations = cursor_integer(cursor_member(at, "max_iterations"), 0, INT_MAX, 1000),
      .max_newton_iterations =
          cursor_integer(cursor_member(at, "max_newton_iterations"), 0, INT_MAX, 50),
  };
  if (solver.rtol <= 0 || solver.rtol >= 1)
    cursor_fail(rtol, "expected a number between 0 and 1, not %g", solver.rtol);
  return solver;
}

const Form *form_read_with_given(Pool *pool, json_t *document, const char *name, const char *folder,
                                 GivenReader reader, void *context) {
  const Cursor root = {pool, document, name, "", ""}, version = cursor_member(root, "version");
  if (cursor_number(version, 1) != 1) cursor_fail(version, "this riesz reads version 1 only");
  ALLOW_KEYS(root, "$schema", "version", "mesh", "degree", "fields", "coefficients", "given",
             "bilinear", "linear", "residual", "eigenproblem", "preconditioner", "dirichlet",
             "initial", "time", "sweep", "exact", "quadrature", "solver", "functionals", "probes",
             "results", "output", "accuracy", "bloch", "complex");
  Form *form = NEW(pool, Form);
  form->name = name;
  form->document = document;
  read_mesh(cursor_member(root, "mesh"), folder, form);
  form->degree = read_degree(root);
  read_unknowns(cursor_required(root, "fields"), form);
  read_given(cursor_member(root, "given"), folder, form, reader, context);
  read_coefficients(cursor_member(root, "coefficients"), form);
  read_equations(root, form);
  form->bloch = read_bloch(cursor_member(root, "bloch"));
  read_data_of_unknowns(root, form);
  read_quadrature(cursor_member(root, "quadrature"), form);
  form->solver = read_solver(cursor_member(root, "solver"));
  read_results(root, folder, form);
  take_error_indicator(form);
  read_accuracy(cursor_member(root, "accuracy"), form);
  return form;
}

const Form *form_read(Pool *pool, json_t *document, const char *name, const char *folder) {
  return form_read_with_given(pool, document, name, folder, NULL, NULL);
}
