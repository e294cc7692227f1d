// A spatial index: the cells of a mesh in a tree of nested boxes.
#pragma once

#include "runtime/mesh/base.h"

typedef struct CellTree CellTree;

const CellTree *cell_tree_create(Pool *pool, const BaseMesh *mesh);

// The diagonal of a cell's box, and its map_rounding_distance().
double cell_size(const CellTree *tree, int cell);
double cell_rounding(const CellTree *tree, int cell);

// Lists the cells whose boxes hold x, once each box is widened by this share of its diagonal, and
// returns their number. `cells` needs room for all.
int cells_near(const CellTree *tree, const double *x, double widening, int *cells);

// How far x is from the cell's middle, along the cell's own axes: about 1 on its boundary. It is
// infinite if x is certainly more than `margin` away from the cell.
double cell_remoteness(const CellTree *tree, int cell, const double *x, double margin);
