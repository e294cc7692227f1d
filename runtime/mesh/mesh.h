// The refined mesh, distributed by DMPlex. A rank holds its own cells, then every cell that shares
// a vertex with one of them, so it sees the whole star of each entity that it owns.
#pragma once

#include "runtime/mesh/base.h"
#include "runtime/parallel/petsc_calls.h"

#include <petscsf.h>

// One cell around an entity, and the entity's number in that cell.
typedef struct {
  int cell, entity;
} Incidence;

typedef struct {
  Team *team;
  const BaseMesh *base;
  int dim, refinements;
  int owned_cells, cell_count;

  // By cell.
  int *serial;   // its number in the undivided mesh
  int *vertices; // [corner], numbered as in the undivided mesh
  int *entities; // [3^dim]
  double *maps;
  Facet *facets;

  // By entity. These are DMPlex's points, cells included.
  int entity_count;
  bool *is_owned;
  int *star_start;  // into `stars`, with one more at the end
  Incidence *stars; // each in the order of `serial`
  PetscSF owners;
} Mesh;

const Mesh *mesh_create(Pool *pool, Team *team, const BaseMesh *base, int refinements);

static inline const int *cell_vertices(const Mesh *mesh, int cell) {
  return mesh->vertices + ((long)cell << mesh->dim);
}
static inline const int *cell_entities(const Mesh *mesh, int cell) {
  return mesh->entities + (long)cell * (mesh->dim == 3 ? 27 : 9);
}
static inline const double *cell_map(const Mesh *mesh, int cell) {
  return mesh->maps + (long)cell * map_size(mesh->base->map);
}
static inline Facet cell_facet(const Mesh *mesh, int cell, int facet) {
  return mesh->facets[2L * mesh->dim * cell + facet];
}
static inline int cell_ancestor(const Mesh *mesh, int cell) {
  return mesh->serial[cell] >> mesh->dim * mesh->refinements;
}
static inline int cell_groups(const Mesh *mesh, int cell) {
  return mesh->base->cell_groups[cell_ancestor(mesh, cell)];
}

// The first cell around the entity, which is the same on every rank that sees its whole star.
static inline Incidence entity_home(const Mesh *mesh, int entity) {
  return mesh->stars[mesh->star_start[entity]];
}
static inline int entity_dimension(const Mesh *mesh, int entity) {
  return count_axes(entity_axes(entity_home(mesh, entity).entity));
}

static inline Frame incidence_frame(const Mesh *mesh, Incidence at) {
  return entity_frame(mesh->dim, at.entity, cell_vertices(mesh, at.cell));
}

// Overwrites the values of other ranks' entities with their owners'.
void mesh_copy_from_owners(const Mesh *mesh, int *by_entity);
