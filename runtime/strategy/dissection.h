// A symbolic factorisation of a mesh, whose entities carry any numbers of unknowns. The vertices
// are put in the order of nested dissection, and each entity is eliminated with its first vertex.
#pragma once

#include "runtime/mesh/base.h"

typedef struct {
  int dim, refinements, cell_count, entity_count;
  int *entities;    // [cell][3^dim], by the cells' serial numbers
  int *first_place; // by entity: the place of its first vertex in the order
  int *vertex_at;   // by place
  int vertex_count;
} Dissection;

const Dissection *dissection_create(Pool *pool, const BaseMesh *base, int refinements);

// Of the factor L D L^T.
typedef struct {
  double nonzeros, flops;
  double largest_front; // the rows of the largest dense block
} Fill;

// Adds the elimination of `pivots` rows from a dense block of `front` rows, `repeats` times.
void fill_add_front(Fill *fill, double repeats, double pivots, double front);

// `unknowns` are by entity.
Fill dissection_fill(Pool *pool, const Dissection *dissection, const double *unknowns);
