#include "runtime/operators/dirichlet.h"

#include "runtime/operators/interpolate.h"

#include <limits.h>

typedef struct {
  const Discretisation *discretisation;
  Values values;
  int field;
  int condition; // the one being imposed, and its interpolator
  Interpolator *interpolator;
  long *source; // by entity: the facet that set it; the first in the undivided mesh wins
} Trace;

static void interpolate_facet(const Trace *t, int cell, int facet) {
  const Space *space = t->values.space;
  const Mesh *mesh = space->mesh;
  const Element *element = &space->element;
  const int last = mesh->dim - 1;
  const long precedence = 2L * mesh->dim * mesh->serial[cell] + facet;
  const Signed *own = reorientation(space->reorientations, facet_frame(mesh->dim, facet));
  interpolator_sample(t->interpolator, cell, facet);
  for (int c = 0; c < element->components; c++) {
    if (has_axis(element->r_axes[c], last)) continue;
    const double *coefficients = interpolate_component(t->interpolator, c);
    for (int i = 0; i < (element->offset[c + 1] - element->offset[c]) / element->extent[c][last];
         i++) {
      const Signed position = own[element->offset[c] + i];
      const int entity = cell_entities(
          mesh, cell)[element_entity(element, element_dof(element, signed_index(position)))];
      if (space->conditions[entity] != t->condition || t->source[entity] < precedence) continue;
      t->source[entity] = precedence;
      const Signed dof = signed_times(
          cell_interface(space, cell)[space->slot[signed_index(position)] * space->simd->lanes],
          position);
      t->values.local[signed_index(dof)] = signed_factor(dof) * coefficients[i];
    }
  }
}

typedef struct {
  int cell, facet;
} CellFacet;

typedef struct {
  CellFacet *items;
  int count;
} Facets;

static void impose_condition(Pool *parent, Trace t, int condition, Facets facets) {
  const Model *model = t.discretisation->model;
  Pool *pool = pool_create(parent);
  t.condition = condition;
  t.interpolator = interpolator_create(pool, t.discretisation, t.field,
                                       dirichlet_value(model, condition, t.field),
                                       model->form->dirichlet[condition].value->place, true);
  for (int i = 0; i < facets.count; i++)
    interpolate_facet(&t, facets.items[i].cell, facets.items[i].facet);
  pool_destroy(pool);
}

static const Facets *facets_by_condition(Pool *pool, const Space *space, int condition_count) {
  const Mesh *mesh = space->mesh;
  Facets *lists = NEW_ARRAY(pool, Facets, condition_count);
  for (int cell = 0; cell < mesh->cell_count; cell++)
    for (int f = 0; space_has_cell(space, cell) && f < 2 * mesh->dim; f++) {
      const int d = facet_condition(&space->constraints, cell_facet(mesh, cell, f));
      if (d != FREE) *APPEND(pool, lists[d].items, lists[d].count) = (CellFacet){cell, f};
    }
  return lists;
}

static bool has_data(const Model *model, int condition, int field) {
  return !tensor_is_zero(dirichlet_value(model, condition, field));
}

static void impose_on_field(Pool *parent, const Discretisation *discretisation, Values values,
                            int field) {
  const Model *model = discretisation->model;
  const int count = model->form->dirichlet_count, entities = discretisation->mesh->entity_count;
  int first = 0;
  while (first < count && !has_data(model, first, field)) first++;
  if (first == count) return;
  Pool *pool = pool_create(parent);
  const Trace trace = {discretisation, values, field, .source = NEW_ARRAY(pool, long, entities)};
  for (int e = 0; e < entities; e++) trace.source[e] = LONG_MAX;
  const Facets *facets = facets_by_condition(pool, values.space, count);
  for (int d = first; d < count; d++)
    if (has_data(model, d, field)) impose_condition(pool, trace, d, facets[d]);
  pool_destroy(pool);
}

void impose_dirichlet_values(Pool *pool, const Discretisation *discretisation, State *state) {
  for (int f = 0; f < discretisation->model->form->field_count; f++)
    impose_on_field(pool, discretisation, state->fields[f], f);
  team_checkpoint(discretisation->mesh->team);
}
