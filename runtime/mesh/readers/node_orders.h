// The two ways in which file formats list the nodes of an element of any order. Both begin with the
// corners, go on along the edges and over the faces, and end with the inside.
#pragma once

#include "runtime/mesh/building/shape.h"

// A format's order of a shape's edges and faces, as words for next_part(). A part's first axis runs
// from its first corner to its second, and its other axis to its last.
typedef struct {
  const char *edges, *faces;
} PartOrder;

// Each face and the inside are listed as a smaller element, again from its corners. `parts` goes by
// shape. An element that is not complete has nodes on its edges only.
const NodeLayout *layout_nested(Pool *pool, const PartOrder *parts, Shape shape, int order,
                                bool is_complete);

// Each face and the inside are listed row by row, with the first axis running fastest.
const NodeLayout *layout_in_rows(Pool *pool, PartOrder parts, Shape shape, int order);
