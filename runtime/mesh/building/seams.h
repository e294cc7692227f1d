// From periodic pairs of vertices to the facets that they join, and from there to the topology.
#pragma once

#include "runtime/mesh/base.h"

// A side and its image may differ by this share of a distance, as meshers place the inner nodes of
// curved images only so well.
#define SEAM_TOLERANCE 1e-3

// A link is one rigid motion.
typedef struct {
  int link, vertex, image;
} VertexPair;

// Adds the seams between the mesh's exterior facets, which then become interior. Fails if a facet's
// image is no exterior facet, or has another shape. Sorts the pairs, and sets `has_turned_seam`.
void join_sides(Pool *pool, BaseMesh *mesh, VertexPair *pairs, int pair_count);

// Makes the topology. `facets` gives each side the number of its facet, with the seams cut open.
// Fails if a seam mirrors its side, or folds an entity onto itself.
void connect_cells(Pool *pool, BaseMesh *mesh, const int *facets, int facet_count);

// Counts a facet of these groups as interior.
void count_as_interior(BaseMesh *mesh, int groups);
