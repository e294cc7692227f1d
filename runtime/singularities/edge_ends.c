#include "runtime/singularities/edge_ends.h"

#include "runtime/mesh/grading/wedges.h"

#include <math.h>

// An edge within 8 degrees of a wall's normal meets it at a right angle.
#define NORMAL_COSINE 0.99

// Whether the edge of a cell that leaves a corner along an axis is normal to an exterior facet
// there.
static bool leaves_wall_squarely(const BaseMesh *mesh, int cell, int corner, int axis) {
  const int facet = 2 * axis + has_axis(corner, axis);
  if (!mesh->facets[6L * cell + facet].is_exterior) return false;
  double xi[MAX_DIM], normal[MAX_DIM], along = 0, length = 0;
  entity_middle(entity_through(corner, 0), xi);
  const MappedPoint point = map_point(mesh->map, base_cell_map(mesh, cell), xi);
  outward_normal(&point, facet, normal);
  for (int c = 0; c < MAX_DIM; c++) {
    along += normal[c] * point.jacobian[c][axis];
    length = hypot(length, point.jacobian[c][axis]);
  }
  return fabs(along) >= NORMAL_COSINE * length;
}

const int *singular_edge_ends(Pool *pool, const Singularities *found, const int *layers) {
  const BaseMesh *mesh = found->mesh;
  const Topology *topology = &mesh->topology;
  int *at_end = NEW_ARRAY(pool, int, topology->start[1]),
      *edge_counts = NEW_ARRAY(pool, int, topology->start[1]),
      *counted_by = NEW_ARRAY(pool, int, topology->start[2]); // by edge: 1 + its first cell
  bool *is_mirrored = NEW_ARRAY(pool, bool, topology->start[1]);
  for (int cell = 0; cell < mesh->cell_count; cell++)
    for (int i = 0; i < MAX_CORNERS * MAX_DIM; i++) {
      const int corner = i / MAX_DIM, axis = i % MAX_DIM,
                edge = topology_entity(topology, cell, entity_through(corner, 1 << axis)),
                vertex = topology_entity(topology, cell, entity_through(corner, 0));
      if (!layers[edge]) continue;
      if (!counted_by[edge]) counted_by[edge] = 1 + cell;
      edge_counts[vertex] += counted_by[edge] == 1 + cell;
      at_end[vertex] = layers[edge];
      is_mirrored[vertex] |=
          !found->has_vector_in_h1 && leaves_wall_squarely(mesh, cell, corner, axis);
    }
  for (int vertex = 0; vertex < topology->start[1]; vertex++)
    if (edge_counts[vertex] != 1 || is_mirrored[vertex]) at_end[vertex] = 0;
  return at_end;
}
