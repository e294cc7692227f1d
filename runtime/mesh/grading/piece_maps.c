#include "runtime/mesh/grading/piece_maps.h"

#include "runtime/mesh/grading/simplex_chart.h"

#include <math.h>
#include <string.h>

// Interpolates a parent's map on the tensor grid of one piece.
typedef struct {
  const BaseMesh *base;
  MapKind kind;
  const double *points;
  Matrix from_values[MAX_DIM];
  double *values, *work; // the values are [component][node]
} Interpolation;

static Interpolation interpolation_create(Pool *pool, const BaseMesh *base, int degree) {
  const MapKind kind = {base->map.dim, degree};
  double *points = quadrature_create(pool, (Rule){RULE_LOBATTO, degree + 1}).points;
  points[0] = -1;
  points[degree] = 1;
  const Matrix matrix = legendre_from_values(pool, points, degree + 1);
  return (Interpolation){base,
                         kind,
                         points,
                         {matrix, matrix, matrix},
                         NEW_ARRAY(pool, double, map_coefficients(kind)),
                         NEW_ARRAY(pool, double, tensor_work_size(kind.dim, degree + 1))};
}

typedef struct {
  MapKind kind;
  const double *map; // the parent's
  double rounding[MAX_DIM];
  ChartedPiece charted;
} PieceMap;

static PieceMap piece_map(const BaseMesh *base, const CellOrigin *origin) {
  PieceMap piece = {.kind = base->map,
                    .map = base_cell_map(base, origin->parent),
                    .charted = charted_piece(base, origin)};
  map_rounding(base->map, piece.map, piece.rounding);
  return piece;
}

// A point on an entity whose corners agree in a coordinate gets that value exactly, as geometry.h
// promises, unless the entity is curved.
static void point_of_parent(const PieceMap *piece, const double *place, double *x) {
  const MapKind kind = piece->kind;
  int along = 0, first = 0;
  for (int a = 0; a < kind.dim && a < MAX_DIM; a++) {
    along |= (fabs(place[a]) != 1) << a;
    first |= (place[a] == 1) << a;
  }
  const MappedPoint point = map_point(kind, piece->map, place);
  for (int c = 0; c < kind.dim && c < MAX_DIM; c++) {
    const double level = piece->map[map_corner(kind, first) + c];
    bool is_level = !along || fabs(point.x[c] - level) <= 4 * piece->rounding[c];
    for (int step = along; step; step = (step - 1) & along)
      is_level &= piece->map[map_corner(kind, first | step) + c] == level;
    x[c] = is_level ? level : point.x[c];
  }
}

static void point_of_piece(const PieceMap *piece, const double *xi, double *x) {
  double weights[MAX_CORNERS] = {0}, place[MAX_DIM];
  multilinear_weights(piece->kind.dim, xi, weights);
  place_of_mean(&piece->charted, weights, place);
  point_of_parent(piece, place, x);
}

// The coefficients are measured from the first node, so that a small piece keeps its digits.
static void interpolate(const Interpolation *in, const CellOrigin *origin, double *map) {
  const int dim = in->kind.dim, n = in->kind.degree + 1, nodes = map_nodes(in->kind);
  const PieceMap piece = piece_map(in->base, origin);
  double first[MAX_DIM] = {0};
  for (int node = 0; node < nodes; node++) {
    double xi[MAX_DIM] = {0}, x[MAX_DIM] = {0};
    int corner = 0, ends = 0;
    for (int a = 0, rest = node; a < dim; a++, rest /= n) {
      xi[a] = in->points[rest % n];
      corner |= (xi[a] == 1) << a;
      ends += fabs(xi[a]) == 1;
    }
    point_of_piece(&piece, xi, x);
    if (node == 0) memcpy(first, x, sizeof x);
    if (ends == dim) memcpy(map + map_corner(in->kind, corner), x, (size_t)dim * sizeof(double));
    for (int c = 0; c < dim; c++) in->values[c * nodes + node] = x[c] - first[c];
  }
  for (int c = 0; c < dim; c++) {
    tensor_apply(dim, in->from_values, in->values + c * nodes, map + c * nodes, in->work);
    map[c * nodes] += first[c];
  }
}

static bool is_whole_parent(const Pieces *pieces, int p) {
  const int parent = pieces->items[p].origin.parent;
  return (p == 0 || pieces->items[p - 1].origin.parent != parent) &&
         (p + 1 == pieces->count || pieces->items[p + 1].origin.parent != parent);
}

double *maps_of_pieces(Pool *pool, const Pieces *pieces, MapKind kind) {
  const long size = map_size(kind);
  double *maps = NEW_ARRAY(pool, double, size * pieces->count);
  Pool *scratch = pool_create(pool);
  const Interpolation in = interpolation_create(scratch, pieces->base, kind.degree);
  for (int p = 0; p < pieces->count; p++) {
    const CellOrigin *origin = &pieces->items[p].origin;
    if (kind.degree == pieces->base->map.degree && is_whole_parent(pieces, p))
      memcpy(maps + p * size, base_cell_map(pieces->base, origin->parent),
             (size_t)size * sizeof(double));
    else interpolate(&in, origin, maps + p * size);
  }
  pool_destroy(scratch);
  return maps;
}

// Whether the face has a shape to keep.
static bool bounds_something(const BaseMesh *base, int cell, int facet) {
  const Facet *side = &base->facets[6L * cell + facet];
  return side->is_exterior || side->groups || side->neighbour_groups != base->cell_groups[cell];
}

// `geometry` is room for kernel_geometry().
static bool is_flat(const BaseMesh *base, int cell, int facet, double *geometry) {
  const double *map = base_cell_map(base, cell), *trace = geometry + map_coefficients(base->map);
  kernel_geometry(base->map, true, facet_frame(MAX_DIM, facet), map, geometry);
  const Pose middle = side_pose(base, 6 * cell + facet, 0);
  const int nodes = map_nodes(base->map);
  for (int node = 1; node < nodes; node++) {
    double height = 0;
    for (int c = 0; c < MAX_DIM; c++) height += middle.first[c] * trace[c * nodes + node];
    if (fabs(height) > map_rounding_distance(base->map, map)) return false;
  }
  return true;
}

// The highest power, along either axis of a piece's face, whose coefficient is above rounding.
static int degree_of_face(const Interpolation *in, const CellOrigin *origin, int facet) {
  const int n = in->kind.degree + 1, normal = facet / 2;
  const PieceMap piece = piece_map(in->base, origin);
  for (int node = 0; node < n * n; node++) {
    double xi[MAX_DIM], x[MAX_DIM] = {0};
    xi[normal] = facet % 2 ? 1 : -1;
    xi[(normal + 1) % MAX_DIM] = in->points[node % n];
    xi[(normal + 2) % MAX_DIM] = in->points[node / n];
    point_of_piece(&piece, xi, x);
    for (int c = 0; c < MAX_DIM; c++)
      in->values[c * n * n + node] = x[c] - piece.map[map_corner(piece.kind, 0) + c];
  }
  const double rounding = map_rounding_distance(piece.kind, piece.map);
  int degree = 0;
  for (int c = 0; c < MAX_DIM; c++) {
    double coefficients[(MAX_GEOMETRY_DEGREE + 1) * (MAX_GEOMETRY_DEGREE + 1)];
    tensor_apply(2, in->from_values, in->values + c * n * n, coefficients, in->work);
    for (int node = 0; node < n * n; node++) {
      const int power = node % n > node / n ? node % n : node / n;
      if (power > degree && fabs(coefficients[node]) > rounding) degree = power;
    }
  }
  return degree;
}

int degree_to_keep_shape(const Pieces *pieces) {
  const BaseMesh *base = pieces->base;
  int degree = base->map.degree;
  if (pieces->dim == 2) return degree; // a part of an edge has the edge's degree
  const int most = 2 * degree < MAX_GEOMETRY_DEGREE ? 2 * degree : MAX_GEOMETRY_DEGREE;
  Pool *pool = pool_create(pieces->pool);
  const Interpolation in = interpolation_create(pool, base, most);
  double *geometry = NEW_ARRAY(pool, double, kernel_geometry_size(base->map, true));
  for (long side = 0; side < 6L * pieces->count && degree < most; side++) {
    const CellOrigin *origin = &pieces->items[side / 6].origin;
    const int facet = (int)(side % 6), outer = facet_in_parent(MAX_DIM, origin, facet);
    if (outer < 0 || is_whole_parent(pieces, (int)(side / 6)) ||
        charted_piece(base, origin).chart.axes == MAX_DIM ||
        !bounds_something(base, origin->parent, outer) ||
        is_flat(base, origin->parent, outer, geometry))
      continue;
    const int needed = degree_of_face(&in, origin, facet);
    if (needed > degree) degree = needed;
  }
  pool_destroy(pool);
  return degree;
}
