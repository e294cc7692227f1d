#include "runtime/operators/known.h"

#include "compiler/model/globals.h"
#include "runtime/spaces/facets.h"

#include <math.h>
#include <string.h>

Element argument_element(const Model *model, int argument) {
  return element_create(model->dim, field_form_degree(model, argument),
                        model_field(model, argument)->degree);
}

static int cell_entity(const Mesh *mesh, int cell) {
  return cell_entities(mesh, cell)[entities_per_cell(mesh->dim) - 1];
}

// From each rank's own cells to their copies on other ranks.
static PetscSF ghost_cell_forest(Pool *pool, const Mesh *mesh) {
  Pool *scratch = pool_create(pool);
  const int ghosts = mesh->cell_count - mesh->owned_cells;
  int *ranks = NEW_ARRAY(scratch, int, mesh->entity_count),
      *cells = NEW_ARRAY(scratch, int, mesh->entity_count);
  PetscSFNode *sources = NEW_ARRAY(scratch, PetscSFNode, ghosts);
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    ranks[cell_entity(mesh, cell)] = mesh->team->rank;
    cells[cell_entity(mesh, cell)] = cell;
  }
  team_checkpoint(mesh->team);
  mesh_copy_from_owners(mesh, ranks);
  mesh_copy_from_owners(mesh, cells);
  for (int i = 0; i < ghosts; i++) {
    const int entity = cell_entity(mesh, mesh->owned_cells + i);
    sources[i] = (PetscSFNode){ranks[entity], cells[entity]};
  }
  PetscSF forest;
  PETSC(PetscSFCreate(mesh->team->comm, &forest));
  petsc_own(pool, forest);
  PETSC(PetscSFSetGraph(forest, mesh->owned_cells, ghosts, NULL, PETSC_COPY_VALUES, sources,
                        PETSC_COPY_VALUES));
  pool_destroy(scratch);
  return forest;
}

static void fill_diameters(const Mesh *mesh, double *diameters) {
  for (int cell = 0; cell < mesh->cell_count; cell++)
    for (int corner = 1; corner < 1 << mesh->dim; corner++)
      for (int other = 0; other < corner; other++)
        diameters[cell] = fmax(
            diameters[cell], corner_distance(mesh->base->map, cell_map(mesh, cell), corner, other));
}

Knowns *knowns_create(Pool *pool, const Model *model, const Mesh *mesh) {
  Knowns *knowns = NEW(pool, Knowns);
  knowns->model = model;
  knowns->mesh = mesh;
  knowns->globals = NEW_ARRAY(pool, double, global_slot(GLOBAL_USE_COUNT, 0));
  for (int i = 0; i < model->known_count; i++) {
    const Element element = argument_element(model, model->form->field_count + i);
    knowns->functions[i] =
        (CellFunction){element, element.degree ? reorientations_create(pool, element) : NULL,
                       NEW_ARRAY(pool, double, (long)mesh->cell_count *element.size)};
    if (model->knowns[i].role == KNOWN_DIAMETER)
      fill_diameters(mesh, knowns->functions[i].coefficients);
  }
  if (model->known_count && mesh->team->size > 1)
    knowns->ghost_cells = ghost_cell_forest(pool, mesh);
  return knowns;
}

static void copy_to_ghost_cells(const Knowns *knowns, const CellFunction *function) {
  double *own = function->coefficients,
         *ghosts = own + (long)knowns->mesh->owned_cells * function->element.size;
  MPI_Datatype cell;
  MPI_Type_contiguous(function->element.size, MPI_DOUBLE, &cell);
  MPI_Type_commit(&cell);
  PETSC(PetscSFBcastBegin(knowns->ghost_cells, cell, own, ghosts, MPI_REPLACE));
  PETSC(PetscSFBcastEnd(knowns->ghost_cells, cell, own, ghosts, MPI_REPLACE));
  MPI_Type_free(&cell);
}

void known_set(Knowns *knowns, int known, Values values) {
  const CellFunction *function = &knowns->functions[known];
  for (int cell = 0; cell < knowns->mesh->owned_cells; cell++)
    values_read_cell(values, cell, NULL, 1,
                     function->coefficients + (long)cell * function->element.size);
  if (knowns->ghost_cells) copy_to_ghost_cells(knowns, function);
}

static void copy_trace(const Mesh *mesh, const CellFunction *function, CellSide from, CellSide to) {
  const Element *element = &function->element;
  const Signed *source = reorientation(function->reorientations, shared_frame(mesh, from)),
               *target = reorientation(function->reorientations, shared_frame(mesh, to));
  const double *in = function->coefficients + (long)from.cell * element->size;
  double *out = function->coefficients + (long)to.cell * element->size;
  for (int c = 0; c < element->components; c++)
    for (int i = element->offset[c]; i < element->offset[c] + trace_size(element, c); i++)
      out[signed_index(target[i])] =
          signed_factor(signed_times(source[i], target[i])) * in[signed_index(source[i])];
}

void known_share_traces(Knowns *knowns, int known, const bool *lives_in_set) {
  const Mesh *mesh = knowns->mesh;
  const CellFunction *function = &knowns->functions[known];
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    if (lives_in_set[cell_groups(mesh, cell)]) continue;
    for (int f = 0; f < 2 * mesh->dim; f++) {
      const CellSide side = {cell, f};
      if (lives_in_set[cell_facet(mesh, cell, f).neighbour_groups])
        copy_trace(mesh, function, side_across(mesh, side), side);
    }
  }
  if (knowns->ghost_cells) copy_to_ghost_cells(knowns, function);
}

double *knowns_globals(const Knowns *knowns, int use) {
  return knowns->globals + global_slot(use, 0);
}

static void take_globals(const Knowns *knowns, int use, const State *state) {
  if (!knowns || !state || !state->globals) return;
  memcpy(knowns_globals(knowns, use), state->globals,
         (size_t)knowns->model->form->global_count * sizeof(double));
}

void knowns_show_globals(const Knowns *knowns, const State *state) {
  take_globals(knowns, GLOBAL_OWN, state);
}

void knowns_set(Knowns *knowns, KnownRole role, const State *state) {
  take_globals(knowns, GLOBAL_KNOWN + (int)role, state);
  for (int i = 0; i < knowns->model->known_count; i++) {
    const KnownFunction *known = &knowns->model->knowns[i];
    if (known->role == role) known_set(knowns, i, state->fields[known->source]);
  }
}

static const CellFunction *bound_function(const Knowns *knowns, int argument) {
  if (!knowns) fail_environment("a known function is read before any is bound");
  return &knowns->functions[argument - knowns->model->form->field_count];
}

void known_read_cell(const Knowns *knowns, int argument, int cell, Frame frame, int stride,
                     double *coefficients) {
  const CellFunction *function = bound_function(knowns, argument);
  const double *own = function->coefficients + (long)cell * function->element.size;
  if (!function->reorientations) {
    *coefficients = *own;
    return;
  }
  const Signed *seen = reorientation(function->reorientations, frame);
  for (long i = 0; i < function->element.size; i++)
    coefficients[i * stride] = signed_factor(seen[i]) * own[signed_index(seen[i])];
}

NodeList known_leaves(Pool *pool, const Model *model, const Expr *roots, int count) {
  NodeList leaves = {0};
  if (!model->known_count) return leaves;
  const NodeList list = graph_closure(pool, model->graph, roots, count);
  for (int n = 0; n < list.count; n++)
    if (is_known_function(model, list.nodes[n]))
      *APPEND(pool, leaves.nodes, leaves.count) = list.nodes[n];
  return leaves;
}

static void digest_function(Digest *digest, const Mesh *mesh, const CellFunction *function) {
  const uint64_t hash =
      hash_numbers(hash_mix((uint64_t)function->element.k, (uint64_t)function->element.degree),
                   function->coefficients, (long)mesh->owned_cells * function->element.size);
  digest_add(digest, &hash, sizeof hash);
}

void digest_known_data(Digest *digest, const Constants *constants, Expr e) {
  const Model *model = constants->model;
  Pool *scratch = pool_create(model->pool);
  const NodeList list = graph_closure(scratch, model->graph, &e, 1);
  bool is_read[MAX_ARGUMENTS] = {0};
  double time_and_shift[2] = {0};
  for (int n = 0; n < list.count; n++) {
    const int index = list.nodes[n]->leaf.index;
    if (is_known_function(model, list.nodes[n])) is_read[index] = true;
    if (list.nodes[n]->op != OP_CONSTANT) continue;
    const ConstantKind kind = model->constants[index].kind;
    if (kind == CONSTANT_GLOBAL)
      digest_add_number(digest, constant_value(constants, index, cell_location(0)));
    if (kind == CONSTANT_TIME || kind == CONSTANT_SHIFT)
      time_and_shift[kind == CONSTANT_SHIFT] = constant_value(constants, index, cell_location(0));
  }
  digest_add(digest, time_and_shift, sizeof time_and_shift);
  for (int argument = 0; argument < MAX_ARGUMENTS; argument++) {
    if (!is_read[argument]) continue;
    const CellFunction *function = bound_function(constants->knowns, argument);
    digest_function(digest, constants->knowns->mesh, function);
  }
  pool_destroy(scratch);
}
