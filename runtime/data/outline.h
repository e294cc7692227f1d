// A cell's corners and its centre, by which two meshes are told apart.
#pragma once

#include "runtime/mesh/geometry.h"

enum { MAX_OUTLINE = (MAX_CORNERS + 1) * MAX_DIM };

static inline int outline_points(int dim) { return (1 << dim) + 1; }

// [point][dim]
void cell_outline(MapKind kind, const double *map, double *outline);

// Whether each point of one outline is where the other has it, to a millionth of the cell's
// shortest edge or to rounding.
bool outlines_agree(int dim, const double *outline, const double *other);
