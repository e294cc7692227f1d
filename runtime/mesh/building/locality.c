#include "runtime/mesh/building/locality.h"

#include "runtime/mesh/search/kd_tree.h"

// About as many cells of low degree as a core's own cache holds the DOFs of.
enum { CACHED_CELLS = 2048 };

// The facets whose two cells are so far apart in the order that the second finds nothing cached.
static long count_distant(Pool *pool, const BaseMesh *mesh, const int *order) {
  const Topology *topology = &mesh->topology;
  const int dim = topology->dim, first = topology->start[dim - 1];
  int *met = NEW_ARRAY(pool, int, topology->start[dim] - first); // its first cell's place, plus 1
  long distant = 0;
  for (int place = 0; place < mesh->cell_count; place++)
    for (int f = 0; f < 2 * dim; f++) {
      int *before = &met[topology_entity(topology, order[place], facet_entity(dim, f)) - first];
      distant += *before && place - *before >= CACHED_CELLS;
      *before = place + 1;
    }
  return distant;
}

static int *spatial_order(Pool *pool, const BaseMesh *mesh) {
  TreePoint *centres = NEW_ARRAY(pool, TreePoint, mesh->cell_count);
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    centres[cell].index = cell;
    for (int c = 0; c < mesh->map.dim; c++)
      centres[cell].x[c] = base_cell_map(mesh, cell)[c * map_nodes(mesh->map)];
  }
  kd_tree_sort(centres, mesh->cell_count);
  int *order = NEW_ARRAY(pool, int, mesh->cell_count);
  for (int place = 0; place < mesh->cell_count; place++) order[place] = centres[place].index;
  return order;
}

int *order_for_locality(Pool *pool, const BaseMesh *mesh) {
  int *order = NEW_ARRAY(pool, int, mesh->cell_count);
  for (int cell = 0; cell < mesh->cell_count; cell++) order[cell] = cell;
  if (mesh->cell_count <= CACHED_CELLS) return order;
  Pool *scratch = pool_create(pool);
  const long given = count_distant(scratch, mesh, order);
  const int *spatial = given ? spatial_order(scratch, mesh) : NULL;
  if (spatial && 2 * count_distant(scratch, mesh, spatial) < given)
    for (int place = 0; place < mesh->cell_count; place++) order[place] = spatial[place];
  pool_destroy(scratch);
  return order;
}
