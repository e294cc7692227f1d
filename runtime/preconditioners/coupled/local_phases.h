// A rotation of a complex load at each DOF, where one phase does not serve the whole domain. On
// potentials, a wave's operator is -k^2 M inside and i k M on a port. Left at right angles, the two
// cost GMRES five times the iterations.
#pragma once

#include "runtime/operators/complex_numbers.h"
#include "runtime/operators/fields.h"

typedef struct {
  Vec real, imaginary;
} ComplexPair;

typedef struct {
  const Space *space;
  // Sets A x and P x for a real x, where P is the positive form that stands for A.
  void (*apply)(void *context, Vec x, ComplexPair of_operator, Vec of_positive);
  void *context;
  double complex common; // the factor that is applied to all DOFs apart from these
} PhaseProblem;

// Numbers of modulus 1, which with the common factor turn each row of A towards that of P.
ComplexPair estimate_local_phases(Pool *pool, PhaseProblem problem);

// x_i *= phases_i
void local_phases_apply(ComplexPair phases, ComplexPair x);
