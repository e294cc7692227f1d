// Uniform refinement. Child k of cell c is cell 2^dim c + k, at c's corner k and with c's axes.
// That number is a refined cell's serial, and all else about the cell follows from it.
#pragma once

#include "runtime/mesh/base.h"

// A refined cell's entities, numbered over the whole refined mesh, and the codes of their frames.
typedef struct {
  long entities[MAX_ENTITIES];
  unsigned char frames[MAX_ENTITIES];
} RefinedCell;

void refine_topology(const Topology *base, int levels, int serial, RefinedCell *cell);
long refined_entity_count(const Topology *base, int levels);

// How many entities of each dimension the refined mesh has, without building it.
void count_refined_entities(const BaseMesh *base, int levels, double counts[MAX_DIM + 1]);

typedef struct Descent Descent;

Descent *descent_create(Pool *pool, const BaseMesh *base, int levels);

// A refined cell's map, which is part of its ancestor's. It lasts until the next call, and cells
// come cheapest in the order of their serials.
const double *descend_to_cell(Descent *descent, int serial);

// Takes Legendre coefficients on [-1, 1] to those of the part on one half, stretched to [-1, 1].
Matrix legendre_restriction(Pool *pool, int degree, int half);
