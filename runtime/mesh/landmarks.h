// The groups of points of a mesh, and in 3D those of curves. They are kept as places in space, so
// that they outlast the splitting, the joining and the grading of its cells.
#pragma once

#include "runtime/mesh/base.h"

// A point, or a piece of a curve through nodes that are evenly spaced in its parameter.
typedef struct {
  double (*nodes)[MAX_DIM];
  int node_count;
} Stretch;

typedef struct Landmark {
  int dim, tag;
  const char *name; // may be NULL
  Stretch *stretches;
  int stretch_count;
} Landmark;

// The landmark that a region means, or NULL if the mesh has none or has a surface of that name.
const Landmark *find_landmark(const BaseMesh *mesh, const Region *region);

Landmark *landmarks_scaled(Pool *pool, const BaseMesh *mesh, double scale);

// A vertex or an edge, as one cell sees it.
typedef struct {
  int cell, entity;
} CellEntity;

typedef struct {
  CellEntity *items;
  int count;
} CellEntities;

// The vertices at a landmark's points, or the edges along its curves, once for each cell that has
// them there. Fails, naming `place`, if the mesh has none at a point or along a curve.
CellEntities entities_at_landmark(Pool *pool, const BaseMesh *mesh, const Landmark *landmark,
                                  const char *place);
