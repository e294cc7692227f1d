// Cuts an element into hexahedra, quadrilaterals or lines, one at each of its corners. The cuts
// join the middles of its edges, its faces and itself, in the reference shape:
//
//     2                    3 ---+--- 2
//     | \                  |    |    |
//     +-. +                +----+----+
//     |  \/ \              |    |    |
//     0---+--1             0 ---+--- 1
//
// A piece's map is multilinear into the reference shape, followed by the element's own map. That
// has the element's order along each axis, so the pieces fill the curved element exactly.
#pragma once

#include "runtime/mesh/building/shape.h"

typedef struct {
  int node;
  double weight;
} NodeWeight;

// It has its element's handedness, and its corners are numbered as the reference cube's.
typedef struct {
  int corners[MAX_CORNERS]; // each is the middle of this one of the split's parts
  int point_count;          // on an equispaced tensor grid
  int *starts;              // [point], into `weights`, with one more at the end
  NodeWeight *weights;
} ElementPiece;

// How all elements of one layout are cut.
typedef struct {
  int piece_count, part_count;
  ElementPiece pieces[MAX_CORNERS];
  Part parts[MAX_ENTITIES];
} Split;

// Unless it `is_cut`, the element must be a hexahedron, a quadrilateral or a line, and is one
// piece.
const Split *split_create(Pool *pool, const NodeLayout *layout, bool is_cut);

// Fills points, [point][3], for the element whose node i lies at coordinates[nodes[i]].
void piece_points(const ElementPiece *piece, double (*coordinates)[3], const int *nodes,
                  double *points);
