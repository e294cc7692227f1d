// This folder grades a base mesh: it cuts the cells near chosen corners, edges and surfaces into
// layers of ever thinner pieces, with no hanging nodes. grade.h lists the stages.
//
// Pieces are the mesh while it is being cut. Each piece is known by where its corners lie in one
// cell of the base mesh, its parent, so the geometry is evaluated only once, at the end.
#pragma once

#include "runtime/mesh/base.h"
#include "runtime/mesh/disjoint_sets.h"

typedef struct {
  CellOrigin origin;
  int vertices[MAX_CORNERS]; // with the periodic sides cut open, as in the base mesh
} CellPiece;

typedef struct {
  Pool *pool;
  const BaseMesh *base;
  int dim;
  CellPiece *items; // the pieces of one parent are consecutive
  int count, vertex_count;
  struct Blends *blends;
  struct Images *images;
} Pieces;

// One piece for each cell.
Pieces *pieces_create(Pool *pool, const BaseMesh *base);

// A cut takes the pieces away with pieces_take(), adds their successors with pieces_add(), and ends
// with pieces_pair_new_vertices().
const CellPiece *pieces_take(Pieces *pieces, int *count);
void pieces_add(Pieces *pieces, const CellPiece *piece);
void pieces_pair_new_vertices(Pieces *pieces);

// The vertex that these weights on a piece's corners stand for. Pieces that give the same weights
// to the same vertices, bit for bit, get the same vertex.
int blended_vertex(Pieces *pieces, const CellPiece *piece, const double *weights);

// The entity of the parent whose inside holds the inside of one entity of a piece: its number in
// the reference cube, and in the topology of the base mesh.
int entity_in_parent(int dim, const CellOrigin *origin, int entity);
int base_entity_under(const Pieces *pieces, const CellPiece *piece, int entity);

// The facet of the parent on which a facet of a piece lies, or -1.
int facet_in_parent(int dim, const CellOrigin *origin, int facet);

// The distance in space between the middles of a piece's two faces across an axis.
double side_of_piece(const Pieces *pieces, const CellPiece *piece, int axis);

// The image of a vertex under the base mesh's seam of this even number, or -1.
int image_of_vertex(const Pieces *pieces, int seam, int vertex);

// The vertices, in sets of periodic images.
DisjointSets vertices_with_images(Pool *pool, const Pieces *pieces);

// Numbers the segments that lead from one vertex to another.
typedef struct {
  Pool *pool;
  KeyMap *numbers;
  int (*ends)[2];
  int count;
} Segments;

Segments segments_create(Pool *pool);
int segment_number(Segments *segments, int from, int to);

// The segments so far, in sets of periodic images.
DisjointSets segments_with_images(const Pieces *pieces, const Segments *segments);
