// A cell's map from the reference cube, as Legendre coefficients [component][z][y][x].
#pragma once

#include "compiler/element/cube.h"

typedef struct {
  int dim, degree;
} MapKind;

// Coefficients in one component, and in the whole map.
static inline int map_nodes(MapKind kind) { return integer_power(kind.degree + 1, kind.dim); }
static inline int map_size(MapKind kind) { return kind.dim * map_nodes(kind); }

typedef struct {
  double x[MAX_DIM];
  double jacobian[MAX_DIM][MAX_DIM]; // d x[i] / d xi[j]; the identity past dim
} MappedPoint;

// Evaluates maps on a tensor grid of reference points.
typedef struct {
  MapKind kind;
  int count;
  Matrix value[MAX_DIM], slope[MAX_DIM];
  MappedPoint *points; // axis 0 runs fastest
  double *buffer, *work;
} MapGrid;

MapGrid *map_grid_create(Pool *pool, MapKind kind, const double *const *points, const int *counts);
MapGrid *map_grid_uniform(Pool *pool, MapKind kind, const double *points, int count);
const MappedPoint *map_grid_evaluate(MapGrid *grid, const double *map);

double jacobian_determinant(const MappedPoint *point);

// The same cell seen in another frame.
void map_reorient(MapKind kind, Frame frame, const double *map, double *seen);

// A box that holds the cell.
void map_bounds(MapKind kind, const double *map, double *lower, double *upper);

// Finds the reference point that maps to x. Returns false if x is not in the cell.
bool map_invert(Pool *pool, MapKind kind, const double *map, const double *x, double *xi);
