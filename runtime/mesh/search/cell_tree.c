#include "runtime/mesh/search/cell_tree.h"

#include "runtime/mesh/search/kd_tree.h"

#include <math.h>

typedef struct {
  double lower[MAX_DIM], upper[MAX_DIM];
  double size; // the longest diagonal of a cell's box in it
} Box;

// The cells stand in the order of a k-d tree, where the middle one of a range is a branch.
typedef struct {
  int cell;
  Box own, range;
} Branch;

// A parallelepiped that holds a cell, and fits a thin, slanted one far better than a box does. With
// A the linear part of the cell's map, it is |A^-1 (x - middle)| <= reach.
typedef struct {
  double middle[MAX_DIM], inverse[MAX_DIM][MAX_DIM], reach[MAX_DIM];
  double steepness[MAX_DIM]; // the lengths of the inverse's rows
  double size, rounding;
} Hull;

struct CellTree {
  int dim, count;
  Branch *branches;
  Hull *hulls; // by cell
};

static Box box_of_cell(MapKind kind, const double *map) {
  Box box = {0};
  map_bounds(kind, map, box.lower, box.upper);
  const double rounding = map_rounding_distance(kind, map);
  for (int c = 0; c < kind.dim; c++) {
    box.lower[c] -= rounding;
    box.upper[c] += rounding;
    box.size = hypot(box.size, box.upper[c] - box.lower[c]);
  }
  return box;
}

static void enclose(Box *box, const Box *other) {
  for (int c = 0; c < MAX_DIM; c++) {
    box->lower[c] = fmin(box->lower[c], other->lower[c]);
    box->upper[c] = fmax(box->upper[c], other->upper[c]);
  }
  box->size = fmax(box->size, other->size);
}

static const Box *enclose_range(Branch *branches, int count) {
  const int middle = count / 2, rest = count - middle - 1;
  Box *range = &branches[middle].range;
  *range = branches[middle].own;
  if (middle) enclose(range, enclose_range(branches, middle));
  if (rest) enclose(range, enclose_range(branches + middle + 1, rest));
  return range;
}

static void invert(const MappedPoint *linear, double inverse[MAX_DIM][MAX_DIM]) {
  const double determinant = jacobian_determinant(linear);
  for (int c = 0; c < MAX_DIM; c++) {
    const double *u = linear->jacobian[(c + 1) % 3], *v = linear->jacobian[(c + 2) % 3];
    for (int a = 0; a < MAX_DIM; a++)
      inverse[a][c] =
          (u[(a + 1) % 3] * v[(a + 2) % 3] - u[(a + 2) % 3] * v[(a + 1) % 3]) / determinant;
  }
}

// No Legendre polynomial passes 1, so the sizes of the map's terms add up to a bound.
static Hull hull_of_cell(MapKind kind, const double *map) {
  const int nodes = map_nodes(kind);
  Hull hull = {.size = box_of_cell(kind, map).size, .rounding = map_rounding_distance(kind, map)};
  MappedPoint linear = {.jacobian[2][2] = 1};
  for (int c = 0; c < kind.dim; c++) {
    hull.middle[c] = map[c * nodes];
    for (int a = 0; a < kind.dim; a++)
      linear.jacobian[c][a] = map[c * nodes + integer_power(kind.degree + 1, a)];
  }
  invert(&linear, hull.inverse);
  for (int a = 0; a < kind.dim; a++) {
    const double *row = hull.inverse[a];
    hull.steepness[a] = sqrt(row[0] * row[0] + row[1] * row[1] + row[2] * row[2]);
    hull.reach[a] = 2 * hull.steepness[a] * hull.rounding;
    for (int node = 1; node < nodes; node++) {
      double term = 0;
      for (int c = 0; c < kind.dim; c++) term += row[c] * map[c * nodes + node];
      hull.reach[a] += fabs(term);
    }
  }
  return hull;
}

const CellTree *cell_tree_create(Pool *pool, const BaseMesh *mesh) {
  const int count = mesh->cell_count;
  CellTree *tree = NEW(pool, CellTree);
  *tree = (CellTree){mesh->map.dim, count, NEW_ARRAY(pool, Branch, count),
                     NEW_ARRAY(pool, Hull, count)};
  Pool *scratch = pool_create(pool);
  TreePoint *middles = NEW_ARRAY(scratch, TreePoint, count);
  for (int cell = 0; cell < count; cell++) {
    tree->hulls[cell] = hull_of_cell(mesh->map, base_cell_map(mesh, cell));
    const double *x = tree->hulls[cell].middle;
    middles[cell] = (TreePoint){.x = {x[0], x[1], x[2]}, .index = cell};
  }
  kd_tree_sort(middles, count);
  for (int i = 0; i < count; i++)
    tree->branches[i] =
        (Branch){.cell = middles[i].index,
                 .own = box_of_cell(mesh->map, base_cell_map(mesh, middles[i].index))};
  enclose_range(tree->branches, count);
  pool_destroy(scratch);
  return tree;
}

double cell_size(const CellTree *tree, int cell) { return tree->hulls[cell].size; }
double cell_rounding(const CellTree *tree, int cell) { return tree->hulls[cell].rounding; }

typedef struct {
  double x[MAX_DIM], widening;
  int *cells, count;
} Search;

static inline bool box_holds(const Box *box, const Search *search) {
  const double margin = search->widening * box->size;
  for (int c = 0; c < MAX_DIM; c++)
    if (!(search->x[c] >= box->lower[c] - margin && search->x[c] <= box->upper[c] + margin))
      return false;
  return true;
}

static void search_range(const Branch *branches, int count, Search *search) {
  const int middle = count / 2;
  if (!count || !box_holds(&branches[middle].range, search)) return;
  if (box_holds(&branches[middle].own, search))
    search->cells[search->count++] = branches[middle].cell;
  search_range(branches, middle, search);
  search_range(branches + middle + 1, count - middle - 1, search);
}

// NOLINTNEXTLINE(readability-non-const-parameter): written through the Search
int cells_near(const CellTree *tree, const double *x, double widening, int *cells) {
  Search search = {{x[0], x[1], tree->dim == 3 ? x[2] : 0}, widening, cells, 0};
  search_range(tree->branches, tree->count, &search);
  return search.count;
}

// A cell whose map has no linear part gives NaN here, which rules nothing out.
double cell_remoteness(const CellTree *tree, int cell, const double *x, double margin) {
  const Hull *hull = &tree->hulls[cell];
  double remoteness = 0;
  for (int a = 0; a < tree->dim; a++) {
    double along = 0;
    for (int c = 0; c < tree->dim; c++) along += hull->inverse[a][c] * (x[c] - hull->middle[c]);
    if (fabs(along) > hull->reach[a] + margin * hull->steepness[a]) return INFINITY;
    if (fabs(along) > remoteness) remoteness = fabs(along);
  }
  return remoteness;
}
