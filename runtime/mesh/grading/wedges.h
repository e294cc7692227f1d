// The cells round each *ridge* of a mesh. A ridge is an edge in 3D and a vertex in 2D, and each
// cell fills a wedge of the angle round it.
#pragma once

#include "runtime/mesh/base.h"

typedef struct {
  int cell, entity; // the ridge's number in the cell
  int sides[2];     // the two that meet there
} Wedge;

typedef struct {
  const BaseMesh *mesh;
  int first, count; // the ridges' numbers in the topology
  int *start;       // by ridge, counted from 0: into `items`, with one more at the end
  Wedge *items;
  int *across; // by side: the other side of its facet, or -1 on the exterior
} Wedges;

Wedges wedges_create(Pool *pool, const BaseMesh *mesh);

// The middle of one of a cell's entities, in the reference cube.
void entity_middle(int entity, double *xi);

// In radians, at the middle of the ridge.
double wedge_angle(const BaseMesh *mesh, const Wedge *wedge);

// A wedge, and the one of its two sides by which a walk round the ridge leaves it.
typedef struct {
  const Wedge *wedge;
  int exit;
} WedgeStep;

// The next step round a ridge. Its wedge is NULL if the walk has left the mesh.
WedgeStep next_wedge(const Wedges *wedges, int ridge, WedgeStep step);
