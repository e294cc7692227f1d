#include "runtime/operators/dirichlet.h"

#include "compiler/model/sides.h"
#include "runtime/operators/interpolate.h"
#include "runtime/spaces/facets.h"
#include "runtime/spaces/images.h"

#include <limits.h>

typedef struct {
  const Discretisation *discretisation;
  Values values;
  int field;
  int condition; // the one being imposed
  long *source;  // by entity: the rank of the facet that set it
} Trace;

// A facet that a condition holds, as the cell that evaluates the value sees it.
typedef struct {
  CellSide side;
  bool is_across; // the cell lies across the facet from the field's own, so its normal is reversed
  long rank;      // where facets share an entity, the one of the lowest rank sets it
} HeldFacet;

static void interpolate_facet(const Trace *t, Interpolator *interpolator, HeldFacet held) {
  const Space *space = t->values.space;
  const Mesh *mesh = space->mesh;
  const Element *element = &space->element;
  const int cell = held.side.cell;
  const Signed *own = reorientation(space->reorientations, facet_frame(mesh->dim, held.side.facet));
  interpolator_sample(interpolator, cell, held.side.facet);
  for (int c = 0; c < element->components; c++) {
    if (!trace_size(element, c)) continue;
    const double *coefficients = interpolate_component(interpolator, c);
    for (int i = 0; i < trace_size(element, c); i++) {
      const Signed position = own[element->offset[c] + i];
      const int entity = cell_entities(
          mesh, cell)[element_entity(element, element_dof(element, signed_index(position)))];
      if (space->conditions[entity] != t->condition || t->source[entity] < held.rank) continue;
      t->source[entity] = held.rank;
      const Signed dof = signed_times(
          cell_interface(space, cell)[space->slot[signed_index(position)] * space->simd->lanes],
          position);
      t->values.local[signed_index(dof)] = signed_factor(dof) * coefficients[i];
    }
  }
}

// Facets rank by their order in the undivided mesh, but those on which the value's fields all live
// come first, so that a field keeps its own value on the rim of its volumes.
static HeldFacet hold_facet(const Trace *t, Reading reading, CellSide side) {
  const Mesh *mesh = t->discretisation->mesh;
  const RegionTables *tables = t->discretisation->constants->tables;
  const unsigned here = fields_living_in(tables, cell_groups(mesh, side.cell)),
                 across = fields_living_in(
                     tables, cell_facet(mesh, side.cell, side.facet).neighbour_groups);
  HeldFacet held = {side, choose_side(reading, true, here, across) == SIDE_ENTERED,
                    2L * mesh->dim * mesh->serial[side.cell] + side.facet};
  if (reading.fields & ~(here | across)) held.rank += LONG_MAX / 2;
  if (held.is_across) held.side = side_across(mesh, side);
  return held;
}

static Interpolator *create_interpolator(Pool *pool, const Trace *t, bool is_across) {
  const Model *model = t->discretisation->model;
  Tensor *value = pool_copy(pool, dirichlet_value(model, t->condition, t->field), 1, sizeof *value);
  if (is_across)
    for (int i = 0; i < value->rows; i++)
      value->entry[i] = with_normal_reversed(model, value->entry[i]);
  return interpolator_create(pool, t->discretisation, t->field, value,
                             model->form->dirichlet[t->condition].value->place, true);
}

typedef struct {
  CellSide *items;
  int count;
} Sides;

static void impose_condition(Pool *parent, Trace t, int condition, Sides sides) {
  const Model *model = t.discretisation->model;
  Pool *pool = pool_create(parent);
  t.condition = condition;
  const Reading reading =
      local_fields(model->form) ? dirichlet_reading(model, condition) : (Reading){0};
  Interpolator *interpolators[2] = {0};
  for (int i = 0; i < sides.count; i++) {
    const HeldFacet held = hold_facet(&t, reading, sides.items[i]);
    if (held.side.cell < 0) continue; // no cell of this rank's own touches the facet
    Interpolator **interpolator = &interpolators[held.is_across];
    if (!*interpolator) *interpolator = create_interpolator(pool, &t, held.is_across);
    interpolate_facet(&t, *interpolator, held);
  }
  pool_destroy(pool);
}

// A pin takes its value from one facet of each cell that has it.
static void add_pinned_sides(Pool *pool, const Space *space, int cell, Sides *lists) {
  const Mesh *mesh = space->mesh;
  const Pins *pins = space->constraints.pins;
  if (!pins) return;
  for (int e = 0; e < entities_per_cell(mesh->dim); e++) {
    if (!pin_is_named(pins, mesh, cell, e)) continue;
    const int d = pin_condition(pins, mesh, cell, e), axis = has_axis(entity_axes(e), 0);
    *APPEND(pool, lists[d].items, lists[d].count) =
        (CellSide){cell, 2 * axis + has_axis(entity_first_corner(e), axis)};
  }
}

static const Sides *sides_by_condition(Pool *pool, const Space *space, int condition_count) {
  const Mesh *mesh = space->mesh;
  Sides *lists = NEW_ARRAY(pool, Sides, condition_count);
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    if (!space_has_cell(space, cell) || cell_origin(mesh, cell) != cell) continue;
    add_pinned_sides(pool, space, cell, lists);
    for (int f = 0; f < 2 * mesh->dim; f++) {
      const int d = facet_condition(&space->constraints, cell_facet(mesh, cell, f));
      if (d != FREE) *APPEND(pool, lists[d].items, lists[d].count) = (CellSide){cell, f};
    }
  }
  return lists;
}

static bool has_data(const Model *model, int condition, int field) {
  return !tensor_is_zero(dirichlet_value(model, condition, field));
}

// Returns by entity the rank of the facet that set it, or NULL if all values are zero.
static const long *impose_on_field(Pool *pool, const Discretisation *discretisation, Values values,
                                   int field) {
  const Model *model = discretisation->model;
  const int count = model->form->dirichlet_count, entities = values.space->mesh->entity_count;
  int first = 0;
  while (first < count && !has_data(model, first, field)) first++;
  if (first == count) return NULL;
  const Trace trace = {discretisation, values, field, .source = NEW_ARRAY(pool, long, entities)};
  for (int e = 0; e < entities; e++) trace.source[e] = LONG_MAX;
  const Sides *sides = sides_by_condition(pool, values.space, count);
  for (int d = first; d < count; d++)
    if (has_data(model, d, field)) impose_condition(pool, trace, d, sides[d]);
  return trace.source;
}

void impose_dirichlet_values(Pool *pool, const Discretisation *discretisation, State *state) {
  for (int f = 0; f < discretisation->model->form->field_count; f++) {
    const PartGroup group = group_of(state->groups, f);
    if (group.parts[0] != f) continue;
    Pool *scratch = pool_create(pool);
    const long *ranks[LARGEST_GROUP];
    for (int j = 0; j < group.size; j++)
      ranks[j] =
          impose_on_field(scratch, discretisation, state->fields[group.parts[j]], group.parts[j]);
    if (state->fields[f].space->mesh->cover) share_among_images(scratch, state, group, ranks);
    pool_destroy(scratch);
  }
  team_checkpoint(discretisation->mesh->team);
}
