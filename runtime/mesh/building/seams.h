// From periodic pairs of vertices to the facets that they join.
#pragma once

#include "runtime/mesh/base.h"

// A link is one rigid motion.
typedef struct {
  int link, vertex, image;
} VertexPair;

// The seams between the mesh's exterior facets, each in both directions. Fails if a facet's image
// is no exterior facet, or has another shape. Sorts the pairs, and sets `has_turned_seam`.
const Seam *find_seams(Pool *pool, BaseMesh *mesh, VertexPair *pairs, int pair_count,
                       int *seam_count);

// Fails if a seam mirrors its side, or folds an entity onto itself.
void inspect_seam(const BaseMesh *mesh, const Seam *seam);
