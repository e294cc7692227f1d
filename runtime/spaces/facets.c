#include "runtime/spaces/facets.h"

static Incidence incidence_of(const Mesh *mesh, CellSide side) {
  return (Incidence){side.cell, facet_entity(mesh->dim, side.facet)};
}

static int facet_of_entity(int dim, int entity) {
  int facet = 0;
  while (facet_entity(dim, facet) != entity) facet++;
  return facet;
}

CellSide side_across(const Mesh *mesh, CellSide side) {
  const Incidence own = incidence_of(mesh, side);
  const int entity = cell_entities(mesh, own.cell)[own.entity];
  for (int i = mesh->star_start[entity]; i < mesh->star_start[entity + 1]; i++) {
    const Incidence other = mesh->stars[i];
    if (other.cell != own.cell || other.entity != own.entity)
      return (CellSide){other.cell, facet_of_entity(mesh->dim, other.entity)};
  }
  return (CellSide){-1, -1};
}

Frame shared_frame(const Mesh *mesh, CellSide side) {
  return incidence_frame(mesh, incidence_of(mesh, side));
}
