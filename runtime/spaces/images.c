#include "runtime/spaces/images.h"

#include <limits.h>

_Static_assert((int)LARGEST_GROUP == (int)MIXING_STRIDE, "a twist serves as a mixing's matrix");

static int dof_count(const Space *space, int entity) {
  return space->entity_start[entity] < 0
             ? 0
             : space->entity_size[entity_dimension(space->mesh, entity)];
}

static const Twist *twist_of(const Mesh *mesh, int entity) {
  return &mesh->cover->table.items[entity_twist(mesh, entity)];
}

// [part][DOF of a part's vector]: its place in the group's vector.
static const int *list_group_places(Pool *pool, const Space *space, const Space *group) {
  const int copies = mesh_copies(group->mesh), size = space_size(space, SPAN_WHOLE);
  int *places = NEW_ARRAY(pool, int, (long)copies *size);
  for (int copy = 0; copy < copies; copy++) {
    int *own = places + (long)copy * size;
    for (int i = 0; i < space->owned_entity_count; i++) {
      const int entity = space->owned_entities[i];
      for (int n = 0; n < dof_count(space, entity); n++)
        own[space->entity_start[entity] + n] = group->entity_start[entity * copies + copy] + n;
    }
    for (int cell = 0; cell < space->mesh->owned_cells; cell++)
      for (int n = 0; n < space->interior_size; n++)
        own[interior_index(space, cell, n)] = interior_index(group, cell * copies + copy, n);
  }
  return places;
}

const Space *twisted_space_create(Pool *pool, const Mesh *mesh, const Simd *simd, int k, int degree,
                                  Constraints constraints) {
  const Twists *twists = constraints.twists;
  const Space *single =
      space_create(pool, cover_create(pool, mesh, twists, 1), simd, k, degree, constraints);
  if (twists->links.size == 1) return single;
  Space *space = pool_copy(pool, single, 1, sizeof *space);
  space->group = space_create(pool, cover_create(pool, mesh, twists, twists->links.size), simd, k,
                              degree, constraints);
  space->group_places = list_group_places(pool, space, space->group);
  return space;
}

const int *list_copies(Pool *pool, const Space *group) {
  const int copies = mesh_copies(group->mesh);
  int *places = NEW_ARRAY(pool, int, space_size(group, SPAN_WHOLE)), *next = places;
  for (int i = 0; i < group->owned_entity_count; i += copies)
    for (int n = 0; n < dof_count(group, group->owned_entities[i]); n++)
      for (int copy = 0; copy < copies; copy++)
        *next++ = group->entity_start[group->owned_entities[i + copy]] + n;
  for (int cell = 0; cell < group->mesh->owned_cells; cell += copies)
    for (int n = 0; n < group->interior_size; n++)
      for (int copy = 0; copy < copies; copy++) *next++ = interior_index(group, cell + copy, n);
  return places;
}

const Mixing *list_mixed_runs(Pool *pool, const Space *space) {
  const Mesh *mesh = space->mesh;
  const Cover *cover = mesh->cover;
  Mixing *mixing = NEW(pool, Mixing);
  *mixing =
      (Mixing){.size = cover->table.size, .is_in_one_array = cover->copies == cover->table.size};
  for (int e = 0; e < mesh->entity_count; e += cover->copies)
    if (entity_twist(mesh, e) && dof_count(space, e) && space->conditions[e] == FREE)
      *APPEND(pool, mixing->runs, mixing->run_count) =
          (MixedRun){space->entity_start[e], dof_count(space, e), twist_of(mesh, e)->entry[0]};
  return mixing;
}

// ---- Assembling

static int entity_at(const Space *space, int cell, int position) {
  const Element *element = &space->element;
  return cell_entities(space->mesh, cell)[element_entity(element, element_dof(element, position))];
}

DofTerms dof_terms(const Space *space, int cell, int position) {
  const Mesh *mesh = space->mesh;
  const int entity = mesh->cover ? entity_at(space, cell, position) : 0;
  if (!entity_twist(mesh, entity)) return (DofTerms){1, {0}, {1}};
  DofTerms terms = {.count = mesh_copies(mesh)};
  const int own = entity % terms.count;
  for (int l = 0; l < terms.count; l++) {
    terms.offset[l] = (l - own) * dof_count(space, entity);
    terms.weight[l] = twist_of(mesh, entity)->entry[own][l];
  }
  return terms;
}

void add_cell_entries(Mat matrix, const Space *space, CellEntries block) {
  if (!space->mesh->cover) {
    PETSC(MatSetValues(matrix, block.count, block.rows, block.count, block.rows, block.entries,
                       ADD_VALUES));
    return;
  }
  const Signed *own = reorientation(space->reorientations, block.frame);
  DofTerms terms[MAX_ENTITIES];
  for (int i = 0; i < block.count; i++)
    terms[i] = dof_terms(space, block.cell, signed_index(own[block.positions[i]]));
  for (int i = 0; i < block.count; i++)
    for (int a = 0; a < terms[i].count; a++) {
      PetscInt row = block.rows[i] + terms[i].offset[a], columns[MAX_ENTITIES * LARGEST_GROUP];
      double values[MAX_ENTITIES * LARGEST_GROUP];
      int count = 0;
      for (int j = 0; j < block.count; j++)
        for (int b = 0; b < terms[j].count; b++) {
          columns[count] = block.rows[j] + terms[j].offset[b];
          values[count++] =
              terms[i].weight[a] * block.entries[i * block.count + j] * terms[j].weight[b];
        }
      PETSC(MatSetValues(matrix, 1, &row, count, columns, values, ADD_VALUES));
    }
}

typedef struct {
  PartGroup group;
  int position;
  bool is_complex;
  const Twist *twist;
} TwistedPosition;

struct CellTwists {
  TwistedPosition *items;
  int count;
};

const CellTwists *cell_twists(Pool *pool, const Layout *layout, int cell, Frame frame) {
  CellTwists list = {0};
  for (int f = 0; f < MAX_FIELDS; f++) {
    const Space *space = layout->spaces[f];
    if (!space || !space->mesh->cover) continue;
    const PartGroup group = group_of(layout->groups, f);
    const Signed *own = reorientation(space->reorientations, frame);
    for (int i = 0; i < space->element.size && group.parts[0] == f; i++) {
      const int entity = entity_at(space, cell, signed_index(own[i]));
      if (entity_twist(space->mesh, entity))
        *APPEND(pool, list.items, list.count) = (TwistedPosition){
            group, i, space->mesh->cover->is_complex, twist_of(space->mesh, entity)};
    }
  }
  return list.count ? pool_copy(pool, &list, 1, sizeof list) : NULL;
}

void untwist_line(const CellTwists *twists, const CellLine *line) {
  for (const TwistedPosition *t = twists->items; t < twists->items + twists->count; t++) {
    const double odd_sign = t->is_complex && line->is_conjugated ? -1 : 1;
    double *x[LARGEST_GROUP], before[LARGEST_GROUP];
    for (int j = 0; j < t->group.size; j++)
      before[j] = *(x[j] = line->parts[t->group.parts[j]] + t->position * line->stride);
    for (int j = 0; j < t->group.size; j++) {
      *x[j] = 0;
      for (int l = 0; l < t->group.size; l++)
        *x[j] += ((j + l) % 2 ? odd_sign : 1) * t->twist->entry[l][j] * before[l];
    }
  }
}

// ---- Setting DOFs

// Gives one image of an entity the values that another has.
static void copy_image(const State *state, PartGroup group, int from, int to) {
  const Space *space = state->fields[group.parts[0]].space;
  const Twist twist =
      twist_product(group.size, twist_of(space->mesh, to), twist_of(space->mesh, from), true);
  const MixedRun run = {space->entity_start[to], dof_count(space, to), twist.entry[0]};
  double *locals[LARGEST_GROUP];
  for (int j = 0; j < group.size; j++) {
    locals[j] = state->fields[group.parts[j]].local;
    for (int n = 0; n < run.length; n++)
      locals[j][run.start + n] = locals[j][space->entity_start[from] + n];
  }
  mixing_apply(&(Mixing){group.size, false, (MixedRun[]){run}, 1}, locals, false);
}

static long lowest_rank(PartGroup group, const long *const *ranks, int entity) {
  long lowest = LONG_MAX;
  for (int j = 0; j < group.size; j++)
    if (ranks[j] && ranks[j][entity] < lowest) lowest = ranks[j][entity];
  return lowest;
}

void share_among_images(Pool *pool, State *state, PartGroup group, const long *const *ranks) {
  const Mesh *mesh = state->fields[group.parts[0]].space->mesh;
  int *sources = NEW_ARRAY(pool, int, mesh->cover->joined->entity_count);
  for (int e = 0; e < mesh->entity_count; e++) {
    const int origin = entity_origin(mesh, e);
    if (e == origin || lowest_rank(group, ranks, e) < lowest_rank(group, ranks, sources[origin]))
      sources[origin] = e;
  }
  for (int e = 0; e < mesh->entity_count; e++) {
    const int source = sources[entity_origin(mesh, e)];
    if (source != e && lowest_rank(group, ranks, source) < LONG_MAX &&
        twist_kind(&mesh->cover->table, entity_twist(mesh, source)) == TWIST_ORTHOGONAL)
      copy_image(state, group, source, e);
  }
}

void copy_to_axis(Values values) {
  const Space *space = values.space;
  for (int i = 0; i < space->owned_entity_count && space->mesh->cover; i++) {
    const int entity = space->owned_entities[i];
    const Incidence home = entity_home(space->mesh, entity);
    const int image = cell_entities(space->mesh, home.cell)[home.entity];
    for (int n = 0; n < dof_count(space, entity) && image != entity; n++)
      values.vector[space->entity_start[entity] + n] = values.local[space->entity_start[image] + n];
  }
}

Values group_values(Pool *pool, const State *state, int first_part) {
  const Space *space = state->fields[first_part].space;
  const Space *whole = space->group ? space->group : space;
  const PartGroup group = group_of(state->groups, first_part);
  const Values values = {whole, local_array(pool, whole), NULL};
  for (int e = 0; e < space->mesh->entity_count; e++)
    for (int j = 0; j < group.size && space->conditions[e] != FREE; j++)
      for (int n = 0; n < dof_count(space, e); n++)
        values.local[whole->entity_start[e * group.size + j] + n] =
            state->fields[group.parts[j]].local[space->entity_start[e] + n];
  return values;
}
