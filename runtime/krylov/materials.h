// The size of a vector in each unknown and each material. A material is the cells that are in the
// same volumes, and at whose centres the operator's coefficients have the same orders of magnitude.
#pragma once

#include "runtime/operators/integral.h"

// Materials are told apart by a hash, so two may count as one.
enum { MATERIAL_COUNT = 61 };

// Euclidean norms of coefficients, which no material weighs. The components and the real and
// imaginary parts of an unknown count together, so that one which is zero is no fault.
typedef struct {
  double whole[MAX_UNKNOWNS];
  double by_material[MAX_UNKNOWNS][MATERIAL_COUNT];
  // For an unknown in H1, the range of its values at the vertices over their greatest magnitude. It
  // is small for a temperature in kelvin. It is 1 in the other spaces.
  double variation[MAX_UNKNOWNS];
} Sizes;

typedef struct Materials Materials;

// Both are collective.
Materials *materials_create(Pool *pool, const Discretisation *discretisation, const Layout *layout);
void materials_measure(Materials *materials, Vec x, Sizes *sizes);
