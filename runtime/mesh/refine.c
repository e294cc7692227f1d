#include "runtime/mesh/refine.h"

#include "compiler/support/keymap.h"

#include <string.h>

// An edge or a face is known by its lowest vertex, that vertex's neighbours on it, and its far end.
static int identify(KeyMap *ids, int dim, int entity, const int *vertices) {
  const Frame frame = entity_frame(dim, entity, vertices);
  int key[4] = {-1, -1, -1, -1};
  for (int c = 0; c < 1 << count_axes(entity_axes(entity)) && c < 4; c++)
    key[c] = vertices[entity_first_corner(frame_entity(frame, entity_through(c, 0)))];
  return keymap_intern(ids, key);
}

// Every entity gets a vertex at its middle: the old vertices come first, then the cells'.
static CellList refine_once(Pool *pool, int dim, CellList coarse) {
  const int corners = 1 << dim, entities = integer_power(3, dim);
  Pool *scratch = pool_create(pool);
  KeyMap *ids = keymap_create(scratch, 4 * sizeof(int));
  int *children = NEW_ARRAY(pool, int, (long)coarse.cell_count << 2 * dim), *child = children;
  for (int cell = 0; cell < coarse.cell_count; cell++) {
    const int *vertices = coarse.vertices + (long)cell * corners;
    int middle[MAX_ENTITIES] = {0};
    for (int e = 0; e < entities; e++)
      middle[e] = !entity_axes(e) ? vertices[entity_first_corner(e)]
                  : e == entities - 1
                      ? coarse.vertex_count + cell
                      : coarse.vertex_count + coarse.cell_count + identify(ids, dim, e, vertices);
    for (int k = 0; k < corners; k++)
      for (int c = 0; c < corners; c++) *child++ = middle[entity_through(k, k ^ c)];
  }
  const CellList fine = {coarse.cell_count * corners,
                         coarse.vertex_count + coarse.cell_count + keymap_count(ids), children};
  pool_destroy(scratch);
  return fine;
}

CellList refine_topology(Pool *pool, const BaseMesh *base, int levels) {
  CellList list = {base->cell_count, base->vertex_count, base->vertices};
  for (int level = 0; level < levels; level++) list = refine_once(pool, base->map.dim, list);
  return list;
}

void count_entities(Pool *pool, const BaseMesh *base, int levels, double counts[MAX_DIM + 1]) {
  const int dim = base->map.dim;
  Pool *scratch = pool_create(pool);
  KeyMap *edges = keymap_create(scratch, 2 * sizeof(int));
  double exterior = 0;
  for (long cell = 0; cell < base->cell_count; cell++) {
    const int *v = base->vertices + (cell << dim);
    for (int f = 0; f < 2 * dim; f++) exterior += base->facets[cell * 2 * dim + f].is_exterior;
    for (int c = 0; c < 1 << dim; c++)
      for (int a = 0; a < dim; a++)
        if (v[c] < v[c ^ 1 << a]) keymap_intern(edges, (int[]){v[c], v[c ^ 1 << a]});
  }
  counts[MAX_DIM] = 0;
  counts[0] = base->vertex_count;
  counts[1] = keymap_count(edges);
  counts[dim - 1] = (2.0 * dim * base->cell_count + exterior) / 2;
  counts[dim] = base->cell_count;
  pool_destroy(scratch);
  for (int level = 0; level < levels; level++) {
    counts[0] += counts[1] + counts[2] + counts[3];
    counts[1] = 2 * counts[1] + 4 * counts[2] + 6 * counts[3];
    counts[2] = 4 * counts[2] + 12 * counts[3];
    counts[3] *= 8;
  }
}

Matrix legendre_restriction(Pool *pool, int degree, int half) {
  const Quadrature q = quadrature_create(pool, (Rule){RULE_GAUSS, degree + 1});
  const Matrix from_values = legendre_from_values(pool, q.points, q.count);
  for (int i = 0; i < q.count; i++) q.points[i] = (q.points[i] + (half ? 1 : -1)) / 2;
  const Matrix restriction =
      matrix_product(pool, from_values, legendre_table(pool, degree, q.points, q.count, false));
  // Exact zeros keep the large constant term out of the small others.
  for (int row = 1; row <= degree; row++)
    for (int column = 0; column < row; column++) *matrix_at(restriction, row, column) = 0;
  return restriction;
}

struct Descent {
  const BaseMesh *base;
  int levels;
  Matrix halves[2];
  double *parent, *work;
};

Descent *descent_create(Pool *pool, const BaseMesh *base, int levels) {
  const MapKind kind = base->map;
  Descent *descent = NEW(pool, Descent);
  *descent = (Descent){
      base,
      levels,
      {legendre_restriction(pool, kind.degree, 0), legendre_restriction(pool, kind.degree, 1)},
      NEW_ARRAY(pool, double, map_size(kind)),
      NEW_ARRAY(pool, double, tensor_work_size(kind.dim, kind.degree + 1))};
  return descent;
}

void descend_to_cell(Descent *descent, int cell, double *map, Facet *facets) {
  const BaseMesh *base = descent->base;
  const int dim = base->map.dim, nodes = map_nodes(base->map);
  const long ancestor = cell >> dim * descent->levels;
  const size_t bytes = (size_t)map_size(base->map) * sizeof(double);
  memcpy(map, base->maps + ancestor * map_size(base->map), bytes);
  memcpy(facets, base->facets + ancestor * 2 * dim, 2 * (size_t)dim * sizeof(Facet));
  for (int level = descent->levels - 1; level >= 0; level--) {
    Matrix halves[MAX_DIM];
    for (int a = 0; a < dim; a++) {
      const int half = has_axis(cell >> dim * level, a);
      halves[a] = descent->halves[half];
      facets[2 * a + 1 - half] = (Facet){.neighbour_groups = base->cell_groups[ancestor]};
    }
    memcpy(descent->parent, map, bytes);
    for (int c = 0; c < dim; c++)
      tensor_apply(dim, halves, descent->parent + c * nodes, map + c * nodes, descent->work);
    map_inherit_corners(base->map, descent->parent, cell >> dim * level & ((1 << dim) - 1), map);
  }
}
