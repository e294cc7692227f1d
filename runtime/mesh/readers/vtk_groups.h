// The groups of a VTK file. The format has none, so the values of one cell array serve as tags.
#pragma once

#include "runtime/mesh/building/element_list.h"
#include "runtime/mesh/readers/vtk_numbers.h"

// NULL if the piece has no such array.
const VtkArray *vtk_cell_array(const VtkPiece *piece, const char *name);

// The list has an element for each cell of the pieces. The array is the list's `group_array`, or
// else the likeliest of those that hold whole numbers. A negative value means no group.
void vtk_tag_elements(ElementList *list, const VtkPiece *pieces, int count);
