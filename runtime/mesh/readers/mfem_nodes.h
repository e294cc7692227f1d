// The section "nodes" of a curved MFEM mesh: the cells' maps, as a finite element function.
#pragma once

#include "runtime/mesh/building/element_list.h"
#include "runtime/mesh/readers/scanner.h"

// The list's nodes are the vertices so far, and its first `cell_count` elements are the cells. Each
// cell gets equispaced nodes of its own, and keeps its vertices.
void mfem_read_nodes(Scanner *s, ElementList *list, int cell_count);
