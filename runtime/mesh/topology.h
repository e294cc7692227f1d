// The entities of a mesh: its vertices, edges, faces and cells, and how each cell sees its own.
//
// As given, a mesh is cut open along its periodic sides, and there vertices identify an entity.
// Once seams join those sides they do not: with two cells across, two edges have the same ends, and
// with one, an edge is a loop and a cell holds an entity several times. So everything after this
// knows an entity by its number, and its orientation by a frame.
#pragma once

#include "compiler/element/cube.h"

// These two take a cell's vertices.
void facet_vertices(int dim, int facet, const int *vertices, int *on_facet);
int corner_at(const int *vertices, int vertex);

// A facet of one cell that is one with a facet of another, or of the same. A side is 2 dim * cell +
// facet.
typedef struct {
  int side, image;
  int corner_image[MAX_CORNERS]; // for the corners on the facet: those of the image's cell
  int link;                      // the seams of one rigid motion share it; they count from 0
} Seam;

// The image of an entity on the facet, in the image's cell.
int seam_entity(const Seam *seam, int entity);

typedef struct {
  int dim, cell_count, vertex_count, facet_count;
  const int *vertices; // [cell][corner]
  const int *facets;   // by side
  const Seam *seams;   // each in both directions
  int seam_count;
} CutMesh;

typedef struct {
  int dim;
  int start[MAX_DIM + 2]; // entities are numbered by dimension: the first of each, then their count
  int *entities;          // [cell][3^dim]
  // [cell][3^dim]: the code of the frame in which the entity runs along the first axes from corner
  // 0, in the same way for every cell around it.
  unsigned char *frames;
} Topology;

Topology topology_create(Pool *pool, const CutMesh *cut);

static inline int entities_per_cell(int dim) { return dim == 3 ? 27 : 9; }

static inline int topology_entity(const Topology *topology, int cell, int entity) {
  return topology->entities[(long)cell * entities_per_cell(topology->dim) + entity];
}
static inline Frame topology_frame(const Topology *topology, int cell, int entity) {
  return frame_of_code(topology->frames[(long)cell * entities_per_cell(topology->dim) + entity]);
}

// False if seams lead from an entity of this one back to itself, turned over.
bool seam_keeps_frames(const Topology *topology, const Seam *seam);

// Whether the cells of two sides of one facet do not overlap there.
bool are_opposite_sides(const Topology *topology, int side, int other);
