// An unstructured grid as both of VTK's file formats hold it, and its way into an element list.
#pragma once

#include "runtime/mesh/building/element_list.h"
#include "runtime/mesh/readers/vtk_numbers.h"

// What a refusal says of a file with another kind of data set.
#define VTK_GRID_ADVICE                                                                            \
  "riesz reads unstructured grids; in ParaView, apply Append Datasets and save the result as .vtu"

// Whether a cell array can matter, so that a reader need not decode the others.
bool vtk_wants_array(const char *name, int components);

// Checks the arrays against each other. The values of one cell array become the groups' tags.
void vtk_add_grid(ElementList *list, const VtkPiece *pieces, int count);
