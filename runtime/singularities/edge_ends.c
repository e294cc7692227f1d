#include "runtime/singularities/edge_ends.h"

#include "runtime/mesh/grading/wedges.h"

#include <math.h>

// An edge within 8 degrees of a wall's normal meets it at a right angle.
#define NORMAL_COSINE 0.99

// The edges with layers that end at one vertex.
typedef struct {
  int count, layers;
  double tangent[MAX_DIM]; // of the last of them
} Ending;

static MappedPoint point_at_corner(const BaseMesh *mesh, int cell, int corner) {
  double xi[MAX_DIM];
  entity_middle(entity_through(corner, 0), xi);
  return map_point(mesh->map, base_cell_map(mesh, cell), xi);
}

// By vertex.
static Ending *find_endings(Pool *pool, const BaseMesh *mesh, const int *layers) {
  const Topology *topology = &mesh->topology;
  Ending *endings = NEW_ARRAY(pool, Ending, topology->start[1]);
  bool *is_seen = NEW_ARRAY(pool, bool, topology->start[2]);
  for (long i = 0; i < (long)mesh->cell_count * MAX_ENTITIES; i++) {
    const int cell = (int)(i / MAX_ENTITIES), e = (int)(i % MAX_ENTITIES), along = entity_axes(e),
              edge = topology->entities[i];
    if (count_axes(along) != 1 || !layers[edge] || is_seen[edge]) continue;
    is_seen[edge] = true;
    for (int end = 0; end < 2; end++) {
      const int corner = entity_first_corner(e) | end * along;
      const MappedPoint point = point_at_corner(mesh, cell, corner);
      Ending *ending = &endings[topology_entity(topology, cell, entity_through(corner, 0))];
      ending->count++;
      ending->layers = layers[edge];
      for (int c = 0; c < MAX_DIM; c++) ending->tangent[c] = point.jacobian[c][along / 2];
    }
  }
  return endings;
}

static bool is_normal_to_facet(const BaseMesh *mesh, int cell, int corner, int facet,
                               const double *tangent) {
  const MappedPoint point = point_at_corner(mesh, cell, corner);
  double normal[MAX_DIM], along = 0, length = 0;
  outward_normal(&point, facet, normal);
  for (int c = 0; c < MAX_DIM; c++) {
    along += normal[c] * tangent[c];
    length = hypot(length, tangent[c]);
  }
  return fabs(along) >= NORMAL_COSINE * length;
}

const int *singular_edge_ends(Pool *pool, const Singularities *found, const int *layers) {
  const BaseMesh *mesh = found->mesh;
  const Ending *endings = find_endings(pool, mesh, layers);
  int *at_end = NEW_ARRAY(pool, int, mesh->topology.start[1]);
  for (int vertex = 0; vertex < mesh->topology.start[1]; vertex++)
    if (endings[vertex].count == 1) at_end[vertex] = endings[vertex].layers;
  if (found->has_vector_in_h1) return at_end;
  for (int cell = 0; cell < mesh->cell_count; cell++)
    for (int i = 0; i < MAX_CORNERS * MAX_DIM; i++) {
      const int corner = i / MAX_DIM, facet = 2 * (i % MAX_DIM) + has_axis(corner, i % MAX_DIM),
                vertex = topology_entity(&mesh->topology, cell, entity_through(corner, 0));
      if (at_end[vertex] && mesh->facets[6L * cell + facet].is_exterior &&
          is_normal_to_facet(mesh, cell, corner, facet, endings[vertex].tangent))
        at_end[vertex] = 0;
    }
  return at_end;
}
