// A rotation of a complex load at each DOF, where one phase does not serve the whole domain. On
// potentials, a wave's operator is -k^2 M inside and i k M on a port. Left at right angles, the two
// cost GMRES several times the iterations.
//
// The rotation acts between the elimination of the cells' interiors and the rest of the cycle. The
// function of a face is then harmonic, and weighs the port against the volume as a wave does.
#pragma once

#include "runtime/operators/complex_numbers.h"
#include "runtime/operators/fields.h"
#include "runtime/preconditioners/condensation/condenser.h"

// In the space of a group, `real` holds both parts and `imaginary` is NULL.
typedef struct {
  Vec real, imaginary;
} ComplexPair;

typedef struct {
  const Space *space;
  Condenser *condenser; // of the positive form P that stands for the operator A
  // Sets A x and P x, for a real x, or for a complex one in the space of a group.
  void (*apply)(void *context, Vec x, ComplexPair of_operator, Vec of_positive);
  void *context;
  double complex common; // the factor that is applied to all DOFs besides
} PhaseProblem;

typedef struct LocalPhases LocalPhases;

// Numbers of modulus 1, which with the common factor turn each row of A towards that of P.
const LocalPhases *estimate_local_phases(Pool *pool, PhaseProblem problem);

// Takes one number away from all of them.
void local_phases_subtract(const LocalPhases *local, double complex number);

void local_phases_apply(const LocalPhases *local, ComplexPair load);
