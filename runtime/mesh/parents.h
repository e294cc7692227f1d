// Recognises a mesh whose cells are the quarters of tetrahedra, their parents. It goes by the
// topology alone, so it does not matter whether riesz or the mesher has split them.
#pragma once

#include "runtime/mesh/base.h"

enum { QUARTERS = 4, TETRAHEDRON_PARTS = 1 << QUARTERS };

// A part of a tetrahedron is a set of its vertices, as bits in the order of their numbers. Each
// part has a vertex of the base mesh at its middle.
typedef struct {
  int middles[TETRAHEDRON_PARTS];
} Tetrahedron;

typedef struct {
  int tetrahedron;
  unsigned char parts[MAX_CORNERS]; // by corner of the cell: the part whose middle it is
} Quarter;

typedef struct {
  Tetrahedron *tetrahedra;
  Quarter *quarters; // by cell of the base mesh
  int count;         // 0 unless every cell is a quarter
} Parents;

Parents find_parents(Pool *pool, const BaseMesh *base);

bool is_split_from_tetrahedra(const BaseMesh *base);
