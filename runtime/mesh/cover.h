// The cover of a periodic mesh, on which a twisted field is an ordinary one; see twists.h.
//
// The cover parts the joined sides again, and lays a row of image cells beyond them. An image of an
// entity has DOFs of its own, which a halo fills from the original's and then twists. So images are
// ghosts, like the cells and entities of another rank, and the patches, the condensation and the
// operator need not know of them.
//
//     joined:   a---b---c---a           cover:   c'--a---b---c---a'--b'
//
// The cells and entities of the joined mesh keep their numbers, and the images follow them.
//
// A twist mixes the parts of a group, so one part alone has no operator of its own. For the
// multigrid, a cover may therefore have several *copies* of everything, one for each part. Number n
// then stands for copy n % copies of what is number n / copies in a single cover. A space on it
// holds the whole group.
#pragma once

#include "runtime/mesh/mesh.h"
#include "runtime/mesh/twists.h"

typedef struct Cover {
  const Mesh *joined;
  int copies; // 1, or the size of the group
  bool is_complex;
  TwistTable table;
  // As numbered in a single cover. An entity is an image if its twist is not the identity.
  int *cell_origins, *entity_origins, *entity_twists;
} Cover;

// Collective.
const Mesh *cover_create(Pool *pool, const Mesh *joined, const Twists *twists, int copies);

static inline int mesh_copies(const Mesh *mesh) { return mesh->cover ? mesh->cover->copies : 1; }

// The cell, or the entity, of the joined mesh that this one stands for.
static inline int cell_origin(const Mesh *mesh, int cell) {
  return mesh->cover ? mesh->cover->cell_origins[cell / mesh->cover->copies] : cell;
}
static inline int entity_origin(const Mesh *mesh, int entity) {
  return mesh->cover ? mesh->cover->entity_origins[entity / mesh->cover->copies] : entity;
}

// The number of an entity's twist, which is 0 unless the entity is an image.
static inline int entity_twist(const Mesh *mesh, int entity) {
  return mesh->cover ? mesh->cover->entity_twists[entity / mesh->cover->copies] : 0;
}
