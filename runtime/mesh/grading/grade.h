// Grades a base mesh towards its features, which are chosen vertices, edges and facets:
//
//  1. Cells that have features at both ends of an axis are halved, and cells that are long
//     across a feature are sliced towards it.
//  2. Layers are wrapped round the corners, then round all edges at once, and then along the
//     surfaces. Each wrap stops at the last shell of the wraps before it. So a piece is only ever
//     shrunk along axes on which it is about equally long, and the shear does not compound.
//  3. The layers along surfaces are slices instead, unless that takes many more cells. On a
//     structured mesh, slices keep the cells rectangular.
#pragma once

#include "runtime/mesh/base.h"

// Each layer is this many times as thick as the last.
#define LAYER_RATIO 0.25

// `layers` is by entity of the topology, less the cells. The new mesh shares arrays with `base`.
// Fails if a layer would be too thin for double precision.
const BaseMesh *mesh_with_layers(Pool *pool, const BaseMesh *base, const int *layers);

// The entity of `base` whose inside holds the inside of an entity of a cell of `graded`.
int ungraded_entity(const BaseMesh *base, const BaseMesh *graded, int cell, int entity);
