// The shapes of the elements in a mesh file, and the polynomial map through an element's nodes.
//
// A reference shape lies in the unit cube. Its first `simplex_axes` axes span a triangle or a
// tetrahedron, and each other axis an interval. Corners go round the bottom, anticlockwise as seen
// from above, and then round the top, as they do in every format that riesz reads:
//
//     2              3 ------ 2
//     | \            |        |
//     |   \          |        |
//     0 --- 1        0 ------ 1
#pragma once

#include "compiler/element/cube.h"

typedef enum {
  SHAPE_POINT,
  SHAPE_LINE,
  SHAPE_TRIANGLE,
  SHAPE_QUADRILATERAL,
  SHAPE_TETRAHEDRON,
  SHAPE_PYRAMID, // known only so that it can be refused
  SHAPE_PRISM,
  SHAPE_HEXAHEDRON,
  SHAPE_COUNT
} Shape;

typedef struct {
  int dim, simplex_axes, corner_count;
  int corners[MAX_CORNERS][MAX_DIM];
} ShapeFacts;

extern const ShapeFacts shapes[SHAPE_COUNT];

// An edge, a face or a whole element, by its corners.
typedef struct {
  int count, corner[MAX_CORNERS];
} Part;

// Parts are written as words of digits: "01 12 20" are a triangle's edges. Takes the next word.
bool next_part(const char **words, Part *part);

// Takes the word of this number, counted from 1. Returns false if there is none.
bool numbered_part(const char *words, long number, Part *part);

// A point, a line, a triangle or a quadrilateral.
Shape part_shape(Part part);

// Where an element's nodes lie in the reference shape, magnified `order` times so that their places
// are whole numbers. The corners come first. A complete element has a node at every such place, and
// an incomplete one on its edges only.
typedef struct {
  Shape shape;
  int order, node_count;
  int (*places)[MAX_DIM];
} NodeLayout;

int complete_node_count(Shape shape, int order);

// The corners, and after them a node in the middle of each of these parts.
const NodeLayout *layout_with_middles(Pool *pool, Shape shape, const char *parts);

// The element maps `point`, in the magnified shape, to the sum of weights[i] times node i. On a
// face the weights depend on that face's nodes alone, so neighbours agree there.
void layout_weights(const NodeLayout *layout, const double *point, double *weights);
