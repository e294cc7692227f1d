// The two cells of a facet, and the DOFs that they share on it.
#pragma once

#include "compiler/element/element.h"
#include "runtime/mesh/mesh.h"

// A facet as one of its cells has it.
typedef struct {
  int cell, facet;
} CellSide;

// The same facet in the other cell. The cell is -1 if there is none, or none on this rank.
CellSide side_across(const Mesh *mesh, CellSide side);

// A frame with the facet at the low end of its last axis, in which both cells number the DOFs on
// the facet alike.
Frame shared_frame(const Mesh *mesh, CellSide side);

// In a frame with the facet at the low end of its last axis, this many of a component's first
// coefficients make up the trace on the facet. A component that is normal to the facet has none.
static inline int trace_size(const Element *element, int component) {
  const int last = element->dim - 1,
            size = element->offset[component + 1] - element->offset[component];
  return has_axis(element->r_axes[component], last) ? 0 : size / element->extent[component][last];
}
