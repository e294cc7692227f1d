// A cell's map from the reference cube: its Legendre coefficients [component][z][y][x], and then
// its corners [corner][component].
//
// A sum of coefficients rounds, and `y >= 1` or `atan2(y, x)` on a side turn on the last bit. So
// the corners are kept as given, and where those of a straight edge or flat face agree in a
// coordinate, every point of it is given that value exactly.
#pragma once

#include "compiler/element/cube.h"

typedef struct {
  int dim, degree;
} MapKind;

// Coefficients in one component, and in all; where a corner starts; and the length of a whole map.
static inline int map_nodes(MapKind kind) { return integer_power(kind.degree + 1, kind.dim); }
static inline int map_coefficients(MapKind kind) { return kind.dim * map_nodes(kind); }
static inline int map_corner(MapKind kind, int corner) {
  return map_coefficients(kind) + kind.dim * corner;
}
static inline int map_size(MapKind kind) { return map_corner(kind, 1 << kind.dim); }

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
  int *entities;       // by point: the cube's entity that it is in
  bool reaches_boundary;
} MapGrid;

MapGrid *map_grid_create(Pool *pool, MapKind kind, const double *const *points, const int *counts);
MapGrid *map_grid_uniform(Pool *pool, MapKind kind, const double *points, int count);
const MappedPoint *map_grid_evaluate(MapGrid *grid, const double *map);

// Like map_grid_evaluate(), but leaves the coordinates as they round.
const MappedPoint *map_grid_jacobians(MapGrid *grid, const double *map);

// At one reference point, with the coordinates as they round.
MappedPoint map_point(MapKind kind, const double *map, const double *xi);

double jacobian_determinant(const MappedPoint *point);

// The unit normal that points out of the cell at a point of one of its facets.
void outward_normal(const MappedPoint *point, int facet, double *normal);

// The same cell seen in another frame.
void map_reorient(MapKind kind, Frame frame, const double *map, double *seen);

// Sets the corners of `child`, whose coefficients are those of the part of `parent` at `corner`.
void map_inherit_corners(MapKind kind, const double *parent, int corner, double *child);

// A cell as a kernel reads it: its coefficients. A kernel on facets sees them in the facet's frame,
// followed by those of the facet's own coordinates, which are constant along the last axis.
static inline int kernel_geometry_size(MapKind kind, bool on_facets) {
  return (on_facets ? 2 : 1) * map_coefficients(kind);
}
void kernel_geometry(MapKind kind, bool on_facets, Frame frame, const double *map,
                     double *geometry);

// A box that holds the cell.
void map_bounds(MapKind kind, const double *map, double *lower, double *upper);

// For each coordinate, how far rounding may have moved the cell's points.
void map_rounding(MapKind kind, const double *map, double *rounding);
double map_rounding_distance(MapKind kind, const double *map);

// The distance between two corners.
double corner_distance(MapKind kind, const double *map, int corner, int other);
