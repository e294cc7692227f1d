// runtime/spaces numbers DOFs, and maps between numberings. A Space holds the DOFs of one element
// on a distributed mesh.
//
// A vector holds this rank's free DOFs. Cell interiors are stored as kernels read them, a batch of
// `lanes` cells at a time with the cell running fastest; the last batch may be narrower.
//
//     vector:  | owned interface | interiors of batch 0 | interiors of batch 1 | ...
//     local:   | owned interface | other ranks' interface | constrained | one spare |
//
// Cells know their interface DOFs by their places in a local array, though the owned ones stay in
// the vector. An entity's DOFs are consecutive, in the order of its incidence_frame().
//
// Where a field lives in some volumes only, the interiors of the other cells keep their places in
// the vector, so that batches stay whole. They are idle: no operator reads them, and every load
// and residual is exactly zero there.
#pragma once

#include "runtime/parallel/halo.h"
#include "runtime/simd/simd.h"
#include "runtime/spaces/constraints.h"

// The interface DOFs that a batch touches. Those that this rank owns are numbered as the batches
// first meet them.
typedef struct {
  int new_start, new_end; // owned ones that no earlier batch has
  bool is_all_owned;
} Reach;

// A vector of all free DOFs, or of the interface alone.
typedef enum { SPAN_WHOLE, SPAN_INTERFACE } Span;

typedef struct Space {
  const Mesh *mesh;
  const Simd *simd;
  Constraints constraints;
  Element element;
  Reorientations *reorientations;

  // Within a cell.
  int interface_size, interior_size;
  int *interface_position, *interior_position;
  int *slot; // by position: its place among the interface DOFs, or ~(its place in the interior)
  int entity_size[MAX_DIM + 1];
  const int *entity_positions[MAX_DIM + 1];

  // On this rank.
  const int *conditions;                   // by entity
  int *entity_start;                       // by entity, in a local array
  int *owned_entities, owned_entity_count; // free ones that have DOFs, in their DOFs' order
  int owned_interface, free_interface, local_size;
  int batch_count;
  Reach *reach;      // by batch
  Signed *cell_dofs; // [batch][interface DOF][lane]; other ranks' cells start a new batch

  Halo halo;               // of what this rank's own cells touch
  PetscInt *rank_start[2]; // by Span

  // For a part that periodic sides mix with others, the space of them all, and [part][DOF] the
  // places in its vector; see runtime/mesh/cover.h. NULL for any other part, and in siblings.
  const struct Space *group;
  const int *group_places;
} Space;

const Space *space_create(Pool *pool, const Mesh *mesh, const Simd *simd, int k, int degree,
                          Constraints constraints);

// Another element on the same mesh, under the same constraints.
const Space *space_sibling(Pool *pool, const Space *space, int k, int degree);

static inline int space_size(const Space *space, Span span) {
  return space->owned_interface +
         (span == SPAN_WHOLE ? space->mesh->owned_cells * space->interior_size : 0);
}

static inline PetscInt space_global_size(const Space *space, Span span) {
  return space->rank_start[span][space->mesh->team->size];
}

static inline bool space_has_cell(const Space *space, int cell) {
  return cell_is_inside(&space->constraints, space->mesh, cell);
}

static inline int batch_width(const Space *space, int batch) {
  const int rest = space->mesh->owned_cells - batch * space->simd->lanes;
  return rest < space->simd->lanes ? rest : space->simd->lanes;
}

static inline const Signed *batch_dofs(const Space *space, int batch) {
  return space->cell_dofs + (long)batch * space->interface_size * space->simd->lanes;
}

// Where a batch's interiors begin in a vector.
static inline long batch_interiors(const Space *space, int batch) {
  return space->owned_interface + (long)batch * space->simd->lanes * space->interior_size;
}

// A cell's interface DOFs, in a local array, stand `lanes` apart from here.
const Signed *cell_interface(const Space *space, int cell);

// An owned cell's interior DOF, in a vector.
int interior_index(const Space *space, int cell, int interior_dof);

// The row of a cell's DOF over all ranks, or -1 if it is constrained. `sign` may be -1.
PetscInt global_index(const Space *space, Span span, int cell, Signed position, double *sign);

// The row over all ranks of a place in a local array, or -1 if it is constrained.
PetscInt interface_row(const Space *space, Span span, int local);

double *local_array(Pool *pool, const Space *space);

// Fills a vector from a seed: uniform in [-1, 1) but zero where idle, and the same function on any
// number of ranks.
void space_fill_random(const Space *space, Span span, int seed, double *vector);
void vector_fill_random(const Space *space, Span span, int seed, Vec vector);
