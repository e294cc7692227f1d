#include "runtime/data/given.h"

#include "compiler/model/globals.h"
#include "compiler/model/settings.h"
#include "compiler/model/surface_fields.h"
#include "compiler/support/file.h"
#include "runtime/data/given_result.h"
#include "runtime/data/outline.h"
#include "runtime/data/state_file.h"
#include "runtime/data/surface_field.h"
#include "runtime/data/table_rows.h"
#include "runtime/mesh/building/surface.h"

#include <string.h>
#include <sys/stat.h>

// The forms that are being read, each for a field of the one before.
typedef struct Chain {
  struct stat file;
  const struct Chain *before;
} Chain;

static const Unknown *find_unknown(Pool *pool, const Given *given, const Form *other) {
  const char *names[MAX_ALL_UNKNOWNS];
  for (int i = 0; i < other->all_unknown_count; i++) names[i] = other->unknowns[i].name;
  const int found = string_find(given->field, names, other->all_unknown_count);
  if (found < 0)
    fail_input("%s: %s has no field \"%s\"; name one with \"field\". %s", given->place, given->path,
               given->field, suggestion(pool, given->field, names, other->all_unknown_count));
  return &other->unknowns[found];
}

json_t *given_document(Pool *pool, const Given *given, Text file) {
  json_t *document = document_parse(pool, file.bytes, file.length, given->path);
  apply_settings(pool, given, document);
  if (!json_object_get(document, "degree"))
    json_object_set_new(document, "degree", json_integer(given->reader->degree));
  const json_t *mesh = json_object_get(document, "mesh"),
               *surface =
                   json_object_get(json_object_get(given->reader->document, "mesh"), "surface");
  if (given->reader->mesh.surface_count && (!mesh || json_object_get(mesh, "surface")))
    document_set(pool, document, "mesh.surface", surface);
  return document;
}

static void require_mode(const Given *given, const Form *other) {
  if (given->mode && !other->eigen_mass)
    fail_input("%s.mode: %s is no eigenproblem, so it has no modes", given->place, given->path);
  if (given->mode && given->mode >= other->eigen_count)
    fail_input("%s.mode: modes count from 0, and %s finds only %d; raise its eigenproblem.count",
               given->place, given->path, other->eigen_count);
}

static SpaceSpec space_in_form(Pool *pool, const Given *given, const Chain *before) {
  const Text text = file_read(pool, given->path, "form file", MAX_DOCUMENT_BYTES);
  Chain chain = {.before = before};
  stat(given->path, &chain.file);
  for (; before; before = before->before)
    if (before->file.st_dev == chain.file.st_dev && before->file.st_ino == chain.file.st_ino)
      fail_input("%s: %s needs its own solution, as the chain of forms comes back to it",
                 given->place, given->path);
  const Form *other =
      form_read_with_given(pool, given_document(pool, given, text), given->path,
                           path_folder(pool, given->path), read_given_space, &chain);
  if (other->sweep_count)
    fail_input("%s: %s has a \"sweep\", and so more than one solution; \"set\": {\"sweep\": null} "
               "takes it away",
               given->place, given->path);
  require_mode(given, other);
  if (given->result) return given_result_space(pool, given, other);
  const SpaceSpec space = find_unknown(pool, given, other)->space;
  const MeshSpec *mesh = &other->mesh;
  return !space.is_global && mesh->surface_count && !given->reader->mesh.surface_count
             ? surface_space(space, mesh->surfaces, mesh->surface_count)
             : space;
}

static CellTable read_table(Pool *pool, const Given *given) {
  return cell_table_read(pool, given->path, given->field, !string_equal(given->field, given->name));
}

static SpaceSpec space_in_table(Pool *parent, const Given *given) {
  Pool *pool = pool_create(parent);
  const int columns = read_table(pool, given).columns;
  pool_destroy(pool);
  if (columns < 1 || (columns > 4 && columns != 9))
    fail_input("%s: %s has %d columns. A number takes 1, a vector 2 or 3, and a matrix 4 or 9; or "
               "name one column of the heading with \"field\"",
               given->place, given->path, columns);
  return (SpaceSpec){.family = FAMILY_H1, .components = columns > 1 ? columns : 0};
}

SpaceSpec read_given_space(Pool *pool, const Given *given, void *context) {
  return given->source == GIVEN_FORM    ? space_in_form(pool, given, context)
         : given->source == GIVEN_STATE ? state_file_space(pool, given)
                                        : space_in_table(pool, given);
}

// A table is of the whole mesh, and a cell of a surface takes the row of a cell that it bounds.
static const int *rows_on_surface(Pool *pool, const CellTable *table, const BaseMesh *base,
                                  const char *place) {
  const Surface *surface = base->surface;
  const int *of_whole = table_rows_of_cells(pool, table, surface->whole, place);
  int *of_facet = NEW_ARRAY(pool, int, base->element_count),
      *rows = NEW_ARRAY(pool, int, base->cell_count);
  for (int cell = surface->whole->cell_count - 1; cell >= 0; cell--)
    if (surface->contacts[cell].cell >= 0) of_facet[surface->contacts[cell].cell] = of_whole[cell];
  for (int cell = 0; cell < base->cell_count; cell++) rows[cell] = of_facet[base->elements[cell]];
  return rows;
}

// Sets `rows`, by base cell.
static CellTable read_fitting_table(Pool *pool, const Given *given, const BaseMesh *base,
                                    const int **rows) {
  const CellTable table = read_table(pool, given);
  *rows = (base->surface ? rows_on_surface : table_rows_of_cells)(pool, &table, base, given->place);
  if (table.columns != space_part_count(&given->space))
    fail_input("%s: %s has changed while in use", given->place, given->path);
  return table;
}

void check_given_data(Pool *parent, const Form *form, const BaseMesh *base) {
  for (const Given *given = form->given; given < form->given + form->given_count; given++) {
    Pool *pool = pool_create(parent);
    if (given->source == GIVEN_STATE && !given->space.is_global)
      state_file_check_mesh(pool, given, base, form->mesh.refine);
    if (given->source == GIVEN_CELLS) read_fitting_table(pool, given, base, &(const int *){NULL});
    pool_destroy(pool);
  }
}

static void load_table(Pool *pool, const Given *given, const Mesh *mesh,
                       const CellFunction *const *parts) {
  const int *rows;
  const CellTable table = read_fitting_table(pool, given, mesh->base, &rows);
  for (int cell = 0; cell < mesh->cell_count; cell++)
    for (int part = 0; parts[part]; part++)
      parts[part]->coefficients[cell] =
          table.values[(long)rows[cell_ancestor(mesh, cell)] * table.columns + part];
}

static bool is_part_of(const KnownFunction *known, int given) {
  return known->role == KNOWN_GIVEN && known->source == given;
}

// A state holds zeros outside a field's volumes, even for the DOFs that lie on their boundary.
static void share_saved_traces(Pool *parent, Knowns *knowns, int g) {
  const Model *model = knowns->model;
  const Given *given = &model->form->given[g];
  if (given->source != GIVEN_STATE || !given->space.in_count) return;
  Pool *pool = pool_create(parent);
  const bool *lives_in_set = sets_in_volumes(pool, knowns->mesh->base, &given->space);
  for (int i = 0; i < model->known_count; i++)
    if (is_part_of(&model->knowns[i], g)) known_share_traces(knowns, i, lives_in_set);
  pool_destroy(pool);
}

void load_given_data(Pool *parent, Knowns *knowns) {
  const Model *model = knowns->model;
  for (int g = 0; g < model->form->given_count; g++) {
    const Given *given = &model->form->given[g];
    const CellFunction *parts[MAX_ARGUMENTS] = {0};
    for (int i = 0; i < model->known_count; i++)
      if (is_part_of(&model->knowns[i], g)) parts[model->knowns[i].part] = &knowns->functions[i];
    Pool *pool = pool_create(parent);
    if (given->source == GIVEN_CELLS) load_table(pool, given, knowns->mesh, parts);
    if (given->source == GIVEN_STATE && given->space.is_global) {
      state_file_read_global(pool, given, knowns_globals(knowns, GLOBAL_GIVEN + g));
    } else if (given->source == GIVEN_STATE) {
      state_file_check_mesh(pool, given, knowns->mesh->base, knowns->mesh->refinements);
      state_file_read(pool, given, knowns->mesh, parts);
    }
    pool_destroy(pool);
  }
  team_checkpoint(knowns->mesh->team);
  for (int g = 0; g < model->form->given_count; g++) share_saved_traces(parent, knowns, g);
}

static bool have_same_cells(const Mesh *mesh, const Mesh *other) {
  if (mesh == other) return true;
  if (mesh->dim != other->dim || mesh->owned_cells != other->owned_cells) return false;
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    double outlines[2][MAX_OUTLINE];
    cell_outline(mesh->base->map, cell_map(mesh, cell), outlines[0]);
    cell_outline(other->base->map, cell_map(other, cell), outlines[1]);
    if (!outlines_agree(mesh->dim, outlines[0], outlines[1])) return false;
  }
  return true;
}

static bool have_same_parts(const SpaceSpec *a, const SpaceSpec *b) {
  return a->family == b->family && a->degree == b->degree && a->components == b->components &&
         a->is_complex == b->is_complex;
}

static int first_known(const Model *model, int given) {
  return model_known(model, KNOWN_GIVEN, given) - model->form->field_count;
}

void take_given_solution(Pool *pool, Knowns *knowns, int g, const Form *other,
                         const State *solution) {
  const Given *given = &knowns->model->form->given[g];
  const Unknown *unknown = find_unknown(pool, given, other);
  const int first = first_known(knowns->model, g);
  const SpaceSpec space =
      given->space.on_count ? surface_space(unknown->space, NULL, 0) : unknown->space;
  if (space.is_complex && !given->space.is_complex && (other->bloch.k || other->bloch.m))
    fail_input("%s: the Bloch factors make %s complex; give it the key \"complex\": true",
               given->place, given->path);
  if (!have_same_parts(&space, &given->space))
    fail_input("%s: %s has changed while in use", given->place, given->path);
  if (space.is_global) {
    memcpy(knowns_globals(knowns, GLOBAL_GIVEN + g),
           solution->globals + (unknown->first_field - FIRST_GLOBAL),
           (size_t)space_part_count(&space) * sizeof(double));
    return;
  }
  const Values *parts = &solution->fields[unknown->first_field];
  if (given->space.on_count) {
    lift_surface_field(pool, &unknown->space, parts, knowns->mesh, &knowns->functions[first]);
    return;
  }
  if (team_any(knowns->mesh->team, !have_same_cells(knowns->mesh, parts->space->mesh)))
    fail_input("%s: %s is on another mesh; the two forms need the same \"mesh\", with the same "
               "\"refine\"",
               given->place, given->path);
  for (int part = 0; part < space_part_count(&space); part++)
    known_set(knowns, first + part, parts[part]);
}

void take_given_number(Knowns *knowns, int g, double complex number) {
  const Given *given = &knowns->model->form->given[g];
  if (cimag(number) != 0 && !given->space.is_complex)
    fail_input("%s: \"%s\" is complex on this mesh; give %s the key \"complex\": true",
               given->place, given->result, given->path);
  double *parts = knowns_globals(knowns, GLOBAL_GIVEN + g);
  parts[0] = creal(number);
  parts[1] = cimag(number);
}
