// This folder finds things in space: cells, points, and orders in which neighbours are close. This
// header leads from points in space to points of the reference cube.
#pragma once

#include "runtime/mesh/base.h"

// Finds the point of one of the cube's entities that maps nearest to x, and returns its distance.
// If a part of the entity's rim is nearest, the point is on the rim but need not be the best there.
double map_project(MapKind kind, const double *map, int entity, const double *x, double *xi);

// Finds the reference point that maps to x. Returns false if x is not in the cell.
bool map_invert(MapKind kind, const double *map, const double *x, double *xi);

// What a mesh keeps for its searches. It fills itself at the first.
typedef struct Locator Locator;
Locator *locator_create(Pool *pool);

// Returns the first cell that holds x, or -1. A mesh only approximates a curved wall, so a point
// that could lie on the true wall is taken to the nearest point of the mesh.
int locate_in_base(const BaseMesh *mesh, const double *x, double *xi);
