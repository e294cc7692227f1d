// How large a problem will be, known before anything large is allocated.
#pragma once

#include "runtime/operators/discretisation.h"

typedef struct {
  double cells, dofs, field_dofs[MAX_FIELDS];
  double bytes;          // of peak memory, over all ranks
  double solution_bytes; // of what stays once it is solved: the mesh, the spaces and the vectors
} Budget;

// `entities` counts those of each dimension in the refined mesh.
Budget budget_estimate(const Form *form, int dim, int geometry_degree, const double *entities,
                       int ranks);
void box_entities(const MeshSpec *box, double entities[MAX_DIM + 1]);

// Fails if the problem outgrows PETSc's indices or the memory.
void budget_enforce(const Budget *budget, const Form *form, const Team *team);

// Both are collective, and fail if the problem outgrows the indices or the memory. The first needs
// only the numbers of entities of each dimension in the refined mesh, and gives the least that the
// problem can take. The second adds what depends on the mesh's cells and on the coefficients.
Budget budget_create(const Program *program, const double *entities, Team *team);
void budget_complete(Budget *budget, const Discretisation *discretisation, const BaseMesh *base,
                     Team *team);
