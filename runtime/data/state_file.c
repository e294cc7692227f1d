#include "runtime/data/state_file.h"

#include "compiler/element/interval.h"
#include "compiler/support/file.h"
#include "runtime/data/archive.h"
#include "runtime/data/outline.h"
#include "runtime/mesh/refine.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#if RIESZ_HAVE_HDF5

enum { VERSION = 1 };

#define FORMAT "riesz state"
#define OUTLINES "/mesh/outlines"
#define LAYERS "/mesh/layers"

static const char *field_place(Pool *pool, const char *name) {
  return string_format(pool, "/fields/%s", name);
}

static long refined_cells(const BaseMesh *base, int refinements) {
  return (long)base->cell_count << base->map.dim * refinements;
}

// From the s and r bases to Legendre polynomials, or back.
typedef struct {
  Element element;
  Matrix s, r;
  double *work;
} BasisChange;

static Matrix to_legendre(Pool *pool, const Interval *interval, Basis basis, int size) {
  const Quadrature q = quadrature_create(pool, (Rule){RULE_GAUSS, size});
  return matrix_product(pool, legendre_from_values(pool, q.points, size),
                        interval_table(pool, interval, basis, q.points, size));
}

static BasisChange basis_change(Pool *pool, Element element, bool is_to_legendre) {
  const Interval *interval = interval_create(pool, element.degree);
  const Matrix s = to_legendre(pool, interval, BASIS_S, element.degree + 1),
               r = to_legendre(pool, interval, BASIS_R, element.degree);
  return (BasisChange){element, is_to_legendre ? s : matrix_inverse(pool, s),
                       is_to_legendre ? r : matrix_inverse(pool, r),
                       NEW_ARRAY(pool, double, tensor_work_size(element.dim, element.degree + 1))};
}

static void change_basis(const BasisChange *change, const double *in, double *out) {
  const Element *e = &change->element;
  for (int c = 0; c < e->components; c++) {
    Matrix matrices[MAX_DIM];
    for (int a = 0; a < e->dim; a++)
      matrices[a] = has_axis(e->r_axes[c], a) ? change->r : change->s;
    tensor_apply(e->dim, matrices, in + e->offset[c], out + e->offset[c], change->work);
  }
}

// Writing

// [cell][part][position], on this rank's own cells.
static const double *own_rows(Pool *pool, const Values *parts, int part_count) {
  const Space *space = parts[0].space;
  const long size = space->element.size;
  const BasisChange change = basis_change(pool, space->element, true);
  double *rows = NEW_ARRAY(pool, double, space->mesh->owned_cells *size *part_count),
         *coefficients = NEW_ARRAY(pool, double, size);
  for (int cell = 0; cell < space->mesh->owned_cells; cell++) {
    if (!space_has_cell(space, cell)) continue;
    for (int part = 0; part < part_count; part++) {
      values_read_cell(parts[part], cell, NULL, 1, coefficients);
      change_basis(&change, coefficients, rows + ((long)cell * part_count + part) * size);
    }
  }
  return rows;
}

// All ranks' rows, on rank 0, in the order of the undivided mesh.
static const double *gather_rows(Pool *pool, const Mesh *mesh, const double *own, int row_size) {
  Team *team = mesh->team;
  const long cells = team->rank ? 0 : refined_cells(mesh->base, mesh->refinements);
  int *counts = NEW_ARRAY(pool, int, team->size), *starts = NEW_ARRAY(pool, int, team->size + 1),
      *serials = NEW_ARRAY(pool, int, cells);
  double *by_rank = NEW_ARRAY(pool, double, cells *row_size),
         *rows = NEW_ARRAY(pool, double, cells *row_size);
  team_checkpoint(team);
  MPI_Gather(&mesh->owned_cells, 1, MPI_INT, counts, 1, MPI_INT, 0, team->comm);
  for (int rank = 0; rank < team->size; rank++) starts[rank + 1] = starts[rank] + counts[rank];
  MPI_Gatherv(mesh->serial, mesh->owned_cells, MPI_INT, serials, counts, starts, MPI_INT, 0,
              team->comm);
  MPI_Datatype row;
  MPI_Type_contiguous(row_size, MPI_DOUBLE, &row);
  MPI_Type_commit(&row);
  MPI_Gatherv(own, mesh->owned_cells, row, by_rank, counts, starts, row, 0, team->comm);
  MPI_Type_free(&row);
  for (long i = 0; i < cells; i++)
    memcpy(rows + (long)serials[i] * row_size, by_rank + i * row_size,
           (size_t)row_size * sizeof(double));
  return rows;
}

// The volumes in which a field lives, as a JSON list of names and tags.
static const char *volumes_as_text(Pool *pool, const SpaceSpec *space) {
  json_t *list = json_in_pool(pool, json_array());
  for (int i = 0; i < space->in_count; i++) {
    const Region *volume = &space->in[i];
    json_array_append_new(list, volume->is_tag ? json_integer(strtol(volume->name, NULL, 10))
                                               : json_string(volume->name));
  }
  char *text = json_dumps(list, JSON_ENSURE_ASCII);
  if (!text) fail_environment("out of memory while handling JSON");
  pool_defer(pool, free, text);
  return text;
}

static void put_space(Pool *pool, Archive *archive, const char *place, const SpaceSpec *space) {
  archive_put_text(archive, place, "space", space_name(space));
  archive_put_integer(archive, place, "degree", space->degree);
  archive_put_integer(archive, place, "components", space->components);
  archive_put_integer(archive, place, "complex", space->is_complex);
  if (space->in_count) archive_put_text(archive, place, "in", volumes_as_text(pool, space));
}

// Only rank 0 has an archive.
static void put_unknown(Pool *parent, Archive *archive, const char *name, const Unknown *unknown,
                        const State *state) {
  Pool *pool = pool_create(parent);
  const Values *parts = &state->fields[unknown->first_field];
  const Mesh *mesh = parts->space->mesh;
  const int count = space_part_count(&unknown->space), size = parts->space->element.size;
  const double *rows = gather_rows(pool, mesh, own_rows(pool, parts, count), count * size);
  if (archive) {
    const char *place = field_place(pool, name);
    archive_put_array(archive, place,
                      (ArrayShape){{refined_cells(mesh->base, mesh->refinements), count, size}},
                      rows);
    put_space(pool, archive, place, &unknown->space);
  }
  pool_destroy(pool);
}

// An unknown in R is one row of one number for each part.
static void put_global(Pool *pool, Archive *archive, const char *name, const Unknown *unknown,
                       const State *state) {
  if (!archive) return;
  const char *place = field_place(pool, name);
  archive_put_array(archive, place, (ArrayShape){{1, space_part_count(&unknown->space), 1}},
                    state->globals + (unknown->first_field - FIRST_GLOBAL));
  put_space(pool, archive, place, &unknown->space);
}

static void put_outlines(Pool *parent, Archive *archive, const Mesh *mesh) {
  Pool *pool = pool_create(parent);
  const long cells = refined_cells(mesh->base, mesh->refinements),
             size = (long)outline_points(mesh->dim) * mesh->dim;
  double *outlines = NEW_ARRAY(pool, double, cells *size);
  Descent *descent = descent_create(pool, mesh->base, mesh->refinements);
  for (int cell = 0; cell < cells; cell++)
    cell_outline(mesh->base->map, descend_to_cell(descent, cell), outlines + cell * size);
  archive_put_array(archive, OUTLINES, (ArrayShape){{cells, outline_points(mesh->dim), mesh->dim}},
                    outlines);
  pool_destroy(pool);
}

// A mesh in which no cell was cut has a single zero.
static void put_layers(Pool *pool, Archive *archive, const GradeSpec *grade, const BaseMesh *base) {
  const int count = base->layers ? base->layer_count : 1;
  double *layers = NEW_ARRAY(pool, double, count);
  for (int e = 0; e < count; e++) layers[e] = base->layers ? base->layers[e] : 0;
  archive_put_array(archive, LAYERS, (ArrayShape){{1, count, 1}}, layers);
  archive_put_integer(archive, "/", "layers", grade->layers);
  archive_put_integer(archive, "/", "skin_layers", grade->skin_layers);
}

void state_file_write(Pool *parent, const char *path, const Discretisation *discretisation,
                      const State *state, const State *rate, const double *time) {
  const Form *form = discretisation->model->form;
  Team *team = discretisation->mesh->team;
  Pool *pool = pool_create(parent);
  Archive *archive = team->rank ? NULL : archive_create(pool, path);
  for (const Unknown *u = form->unknowns; u < form->unknowns + form->all_unknown_count; u++) {
    (u->space.is_global ? put_global : put_unknown)(pool, archive, u->name, u, state);
    if (rate && is_of_second_order(discretisation->model, u))
      (u->space.is_global ? put_global : put_unknown)(
          pool, archive, string_format(pool, "Dt(%s)", u->name), u, rate);
  }
  if (archive) {
    archive_put_text(archive, "/", "format", FORMAT);
    archive_put_integer(archive, "/", "version", VERSION);
    if (time) archive_put_number(archive, "/", "time", *time);
    put_outlines(pool, archive, discretisation->mesh);
    if (form->mesh.grade.is_asked)
      put_layers(pool, archive, &form->mesh.grade, discretisation->mesh->base);
    archive_save(archive);
  }
  pool_destroy(pool);
  team_checkpoint(team);
}

void state_file_check_writable(Pool *pool, Team *team, const char *path) {
  Pool *scratch = pool_create(pool);
  if (team->rank == 0) draft_open(scratch, path);
  pool_destroy(scratch);
  team_checkpoint(team);
}

// Reading

static Archive *open_state(Pool *pool, const Given *given) {
  Archive *archive = archive_open(pool, given->path);
  if (!archive_has_attribute(archive, "/", "format") ||
      !string_equal(archive_text(archive, "/", "format"), FORMAT))
    fail_input("%s: %s is not a state file: its attribute \"format\" is not \"" FORMAT "\"",
               given->place, given->path);
  const int version = archive_integer(archive, "/", "version");
  if (version != VERSION)
    fail_input("%s: %s is a state file of version %d, and this riesz reads version %d",
               given->place, given->path, version, VERSION);
  return archive;
}

static _Noreturn void fail_damaged(const Given *given) {
  fail_input("%s: %s is damaged: the numbers of \"%s\" do not fit its space", given->place,
             given->path, given->field);
}

static void read_volumes(Pool *pool, const Given *given, const char *text, SpaceSpec *space) {
  const json_t *list = document_parse_value(pool, text);
  space->in_count = (int)json_array_size(list);
  Region *volumes = NEW_ARRAY(pool, Region, space->in_count);
  bool is_list = space->in_count > 0;
  for (int i = 0; i < space->in_count; i++) {
    const json_t *item = json_array_get(list, (size_t)i);
    is_list &= json_is_string(item) || json_is_integer(item);
    volumes[i] = json_is_string(item)
                     ? (Region){json_string_value(item), false, given->place}
                     : (Region){string_format(pool, "%lld", (long long)json_integer_value(item)),
                                true, given->place};
  }
  if (!is_list)
    fail_input("%s: in %s, the attribute \"in\" of \"%s\" must be a JSON list of names and tags",
               given->place, given->path, given->field);
  space->in = volumes;
}

bool state_file_has_field(Pool *parent, const Given *given) {
  Pool *pool = pool_create(parent);
  int count;
  const char **names = archive_members(open_state(pool, given), "/fields", &count);
  const bool has_field = string_find(given->field, names, count) >= 0;
  pool_destroy(pool);
  return has_field;
}

double state_file_time(Pool *parent, const Given *given) {
  Pool *pool = pool_create(parent);
  Archive *archive = open_state(pool, given);
  const double time =
      archive_has_attribute(archive, "/", "time") ? archive_number(archive, "/", "time") : NAN;
  pool_destroy(pool);
  return time;
}

SpaceSpec state_file_space(Pool *parent, const Given *given) {
  Pool *pool = pool_create(parent);
  Archive *archive = open_state(pool, given);
  int count;
  const char **names = archive_members(archive, "/fields", &count);
  if (string_find(given->field, names, count) < 0)
    fail_input("%s: %s has no field \"%s\"; name one with \"field\". %s", given->place, given->path,
               given->field, suggestion(pool, given->field, names, count));
  const char *place = field_place(pool, given->field);
  const char *name = archive_text(archive, place, "space");
  const bool is_global = string_equal(name, "R");
  const int family = is_global ? FAMILY_H1 : string_find(name, family_names, LENGTH(family_names));
  SpaceSpec space = {.family = (Family)family,
                     .degree = archive_integer(archive, place, "degree"),
                     .components = archive_integer(archive, place, "components"),
                     .is_complex = archive_integer(archive, place, "complex"),
                     .is_global = is_global};
  if (family < 0 || space.degree < !is_global || space.degree > (is_global ? 0 : MAX_DEGREE) ||
      space.components < 0 ||
      space.components > (is_global ? MAX_GLOBALS >> space.is_complex : MAX_DIM))
    fail_damaged(given);
  if (archive_has_attribute(archive, place, "in"))
    read_volumes(parent, given, archive_text(archive, place, "in"), &space);
  pool_destroy(pool);
  return space;
}

const int *state_file_layers(Pool *parent, const Given *given, const GradeSpec *grade, int count) {
  Pool *pool = pool_create(parent);
  Archive *archive = open_state(pool, given);
  int *layers = NULL;
  if (archive_has_attribute(archive, "/", "layers") &&
      archive_integer(archive, "/", "layers") == grade->layers &&
      archive_integer(archive, "/", "skin_layers") == grade->skin_layers) {
    const ArrayShape shape = archive_shape(archive, LAYERS);
    layers = NEW_ARRAY(parent, int, count);
    if (shape.extent[0] == 1 && shape.extent[1] == count && shape.extent[2] == 1) {
      const double *saved = archive_row(archive_rows(archive, LAYERS), 0);
      for (int e = 0; e < count; e++) layers[e] = (int)fmax(0, fmin(saved[e], MAX_LAYERS));
    }
  }
  pool_destroy(pool);
  return layers;
}

void state_file_check_mesh(Pool *parent, const Given *given, const BaseMesh *base,
                           int refinements) {
  Pool *pool = pool_create(parent);
  Archive *archive = open_state(pool, given);
  const int dim = base->map.dim;
  const long cells = refined_cells(base, refinements);
  const ArrayShape shape = archive_shape(archive, OUTLINES);
  if (shape.extent[0] != cells || shape.extent[1] != outline_points(dim) || shape.extent[2] != dim)
    fail_input("%s: %s was saved on another mesh, with %ld cells in %ldD; this one has %ld in %dD",
               given->place, given->path, shape.extent[0], shape.extent[2], cells, dim);
  RowReader *saved = archive_rows(archive, OUTLINES);
  Descent *descent = descent_create(pool, base, refinements);
  for (int cell = 0; cell < cells; cell++) {
    double outline[MAX_OUTLINE] = {0};
    cell_outline(base->map, descend_to_cell(descent, cell), outline);
    const double *centre = outline + (dim << dim);
    if (!outlines_agree(dim, outline, archive_row(saved, cell)))
      fail_input("%s: %s was saved on another mesh: the cell at (%.6g, %.6g, %.6g) differs",
                 given->place, given->path, centre[0], centre[1], centre[2]);
  }
  pool_destroy(pool);
}

void state_file_read(Pool *parent, const Given *given, const Mesh *mesh,
                     const CellFunction *const *parts) {
  Pool *pool = pool_create(parent);
  Archive *archive = open_state(pool, given);
  const char *place = field_place(pool, given->field);
  const long count = space_part_count(&given->space), size = parts[0]->element.size;
  const ArrayShape shape = archive_shape(archive, place);
  if (shape.extent[0] != refined_cells(mesh->base, mesh->refinements) || shape.extent[1] != count ||
      shape.extent[2] != size)
    fail_damaged(given);
  const BasisChange change = basis_change(pool, parts[0]->element, false);
  RowReader *saved = archive_rows(archive, place);
  int *places = NEW_ARRAY(pool, int, shape.extent[0]); // by serial: one more than the cell here
  for (int cell = 0; cell < mesh->cell_count; cell++) places[mesh->serial[cell]] = cell + 1;
  for (long serial = 0; serial < shape.extent[0]; serial++) {
    const int cell = places[serial] - 1;
    if (cell < 0) continue;
    const double *row = archive_row(saved, serial);
    for (long part = 0; part < count; part++)
      change_basis(&change, row + part * size, parts[part]->coefficients + cell * size);
  }
  pool_destroy(pool);
}

void state_file_read_global(Pool *parent, const Given *given, double *parts) {
  Pool *pool = pool_create(parent);
  Archive *archive = open_state(pool, given);
  const char *place = field_place(pool, given->field);
  const int count = space_part_count(&given->space);
  const ArrayShape shape = archive_shape(archive, place);
  if (shape.extent[0] != 1 || shape.extent[1] != count || shape.extent[2] != 1) fail_damaged(given);
  memcpy(parts, archive_row(archive_rows(archive, place), 0), (size_t)count * sizeof *parts);
  pool_destroy(pool);
}

#else

void state_file_read_global(Pool *parent, const Given *given, double *parts) {
  (void)parent, (void)parts;
  state_file_time(parent, given);
}

const int *state_file_layers(Pool *parent, const Given *given, const GradeSpec *grade, int count) {
  (void)grade, (void)count;
  state_file_time(parent, given);
  return NULL;
}

static _Noreturn void fail_unsupported(const char *path) {
  fail_input("%s: state files need HDF5, and this riesz was built without it", path);
}

void state_file_check_writable(Pool *pool, Team *team, const char *path) {
  (void)pool, (void)team;
  fail_unsupported(path);
}

void state_file_write(Pool *parent, const char *path, const Discretisation *discretisation,
                      const State *state, const State *rate, const double *time) {
  (void)parent, (void)discretisation, (void)state, (void)rate, (void)time;
  fail_unsupported(path);
}

bool state_file_has_field(Pool *parent, const Given *given) {
  (void)parent;
  fail_unsupported(given->path);
}

double state_file_time(Pool *parent, const Given *given) {
  (void)parent;
  fail_unsupported(given->path);
}

SpaceSpec state_file_space(Pool *parent, const Given *given) {
  (void)parent;
  fail_unsupported(given->path);
}

void state_file_check_mesh(Pool *parent, const Given *given, const BaseMesh *base,
                           int refinements) {
  (void)parent, (void)base, (void)refinements;
  fail_unsupported(given->path);
}

void state_file_read(Pool *parent, const Given *given, const Mesh *mesh,
                     const CellFunction *const *parts) {
  (void)parent, (void)mesh, (void)parts;
  fail_unsupported(given->path);
}

#endif
