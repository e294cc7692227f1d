// Uniform refinement. Child k of cell c is cell 2^dim c + k, at c's corner k and with c's axes.
#pragma once

#include "runtime/mesh/base.h"

typedef struct {
  int cell_count, vertex_count;
  const int *vertices; // [cell][corner]
} CellList;

CellList refine_topology(Pool *pool, const BaseMesh *base, int levels);

// How many entities of each dimension the refined mesh has, without building it.
void count_entities(Pool *pool, const BaseMesh *base, int levels, double counts[MAX_DIM + 1]);

typedef struct Descent Descent;

Descent *descent_create(Pool *pool, const BaseMesh *base, int levels);

// A refined cell's map, which is part of its ancestor's, and its facets.
void descend_to_cell(Descent *descent, int cell, double *map, Facet *facets);

// Takes Legendre coefficients on [-1, 1] to those of the part on one half, stretched to [-1, 1].
Matrix legendre_restriction(Pool *pool, int degree, int half);
