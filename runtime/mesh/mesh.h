// This folder holds meshes: the BaseMesh as given, with its geometry and its topology, and the
// refined Mesh. Each subfolder uses this folder and the ones before it: search/, checks/,
// building/, grading/ and readers/.
//
// A Mesh is the refined mesh, shared among the ranks. A rank holds its own cells, then every cell
// that shares a vertex with one of them, so it sees the whole star of each entity of its own cells.
// An entity belongs to the highest rank in its star.
//
// On a periodic mesh a cell may hold one entity several times, and then comes as often in its star.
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
  const struct Cover *cover; // NULL unless the mesh is one; see cover.h
  int dim, refinements;
  int owned_cells, cell_count;

  // Cells are shared out at this level of refinement. By serial there: its first descendant, or -1
  // if that is another rank's.
  int partition_level, *first_owned;

  // By cell. The owned ones, and then the rest, follow their ancestors in the base mesh's `order`.
  int *serial;           // its number in the undivided mesh
  int *entities;         // [3^dim]
  unsigned char *frames; // [3^dim], as in Topology
  double *refined_maps;  // NULL without refinement

  // By entity, cells included. They are numbered in the order in which the cells first meet them.
  int entity_count;
  bool *is_owned;
  int *star_start;  // into `stars`, with one more at the end
  Incidence *stars; // each in an order that all ranks share
  PetscSF owners;
} Mesh;

const Mesh *mesh_create(Pool *pool, Team *team, const BaseMesh *base, int refinements);

static inline const int *cell_entities(const Mesh *mesh, int cell) {
  return mesh->entities + (long)cell * entities_per_cell(mesh->dim);
}
static inline const double *cell_map(const Mesh *mesh, int cell) {
  return mesh->refined_maps ? mesh->refined_maps + (long)cell * map_size(mesh->base->map)
                            : base_cell_map(mesh->base, mesh->serial[cell]);
}
static inline int cell_ancestor(const Mesh *mesh, int cell) {
  return mesh->serial[cell] >> mesh->dim * mesh->refinements;
}
static inline int cell_groups(const Mesh *mesh, int cell) {
  return mesh->base->cell_groups[cell_ancestor(mesh, cell)];
}

// Whether a cell's facet is part of that of its ancestor so many levels up.
static inline bool is_on_ancestor_facet(int dim, long serial, int levels, int facet) {
  for (int level = 0; level < levels; level++)
    if ((serial >> (dim * level + facet / 2) & 1) != facet % 2) return false;
  return true;
}

static inline Facet cell_facet(const Mesh *mesh, int cell, int facet) {
  return is_on_ancestor_facet(mesh->dim, mesh->serial[cell], mesh->refinements, facet)
             ? mesh->base->facets[2L * mesh->dim * cell_ancestor(mesh, cell) + facet]
             : (Facet){.neighbour_groups = cell_groups(mesh, cell)};
}

// This rank's cell of that serial, or -1.
int owned_cell_with_serial(const Mesh *mesh, int serial);

// The first cell around the entity, which is the same on every rank that sees its whole star.
static inline Incidence entity_home(const Mesh *mesh, int entity) {
  return mesh->stars[mesh->star_start[entity]];
}
static inline int entity_dimension(const Mesh *mesh, int entity) {
  return count_axes(entity_axes(entity_home(mesh, entity).entity));
}

// The entity runs along this frame's first axes from corner 0, the same way in all of its star.
static inline Frame incidence_frame(const Mesh *mesh, Incidence at) {
  return frame_of_code(mesh->frames[(long)at.cell * entities_per_cell(mesh->dim) + at.entity]);
}

// Overwrites the values of other ranks' entities with their owners'.
void mesh_copy_from_owners(const Mesh *mesh, int *by_entity);

// Collective. With no `places`, the leaves are consecutive.
PetscSF forest_create(Pool *pool, Team *team, int roots, int leaves, PetscInt *places,
                      PetscSFNode *sources);
