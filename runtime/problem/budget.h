// How large a problem will be, known before anything large is allocated.
#pragma once

#include "runtime/operators/discretisation.h"

typedef struct {
  double cells, dofs, field_dofs[MAX_FIELDS];
  double entities[MAX_DIM + 1]; // of each dimension, in the refined mesh
  double bytes;                 // of peak memory, over all ranks
  double solution_bytes; // of what stays once it is solved: the mesh, the spaces and the vectors
} Budget;

void box_entities(const MeshSpec *box, double entities[MAX_DIM + 1]);

// Both are collective, and fail if the problem outgrows the indices or the memory. The first needs
// only the numbers of entities of each dimension in the refined mesh, and gives the least that the
// problem can take. The second adds what depends on the mesh's cells and on the coefficients.
Budget budget_create(const Program *program, const double *entities, Team *team);
void budget_complete(Budget *budget, const Discretisation *discretisation, const BaseMesh *base,
                     Team *team);
