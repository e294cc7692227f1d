// The null space of a singular operator, and projections on it in the gauge's mass M.
//
// Where no term reads a field's value, the null space holds the derivatives of potentials, which
// are too many to list. It may also hold a few modes, which are computed: constants, the harmonic
// forms of holes and of floating conductors, and rigid motions.
#pragma once

#include "runtime/krylov/krylov.h"
#include "runtime/nullspaces/gradients.h"
#include "runtime/operators/complex_vectors.h"

typedef struct {
  Vec vector;
  unsigned fields; // the set in which it is not zero
} NullMode;

typedef struct {
  Layout layout;
  double row_scales[MAX_FIELDS];
  Mat mass, field_mass[MAX_FIELDS];
  Gradients *gradients[MAX_FIELDS]; // NULL where there are none
  NullMode *modes;                  // orthonormal in M, and orthogonal to the gradients
  int mode_count;
  ComplexVectors vectors;
  double complex faint_phase; // of the faint mass, over M
  bool is_faint; // M is the form's own faint mass, and the null space that of the rest of the form
  double least_reduction;
  Vec work, weighted, field_load[MAX_FIELDS], field_part[MAX_FIELDS];
} Nullspace;

// With a mass, and so far nothing in it.
Nullspace *nullspace_create(Pool *pool, const Discretisation *discretisation, const Layout *layout);

// The same null space, for an operator whose coefficients differ in size. The lender must last.
Nullspace *nullspace_borrow(Pool *pool, const Nullspace *lender,
                            const Discretisation *discretisation);

bool nullspace_has_gradients(const Nullspace *nullspace);

// part = the share of M^-1 load that is a gradient, or that lies along the modes.
void nullspace_gradient_part(const Nullspace *nullspace, Vec load, Vec part);
void nullspace_mode_part(const Nullspace *nullspace, Vec load, Vec part);

// load -= M part
void nullspace_drop(const Nullspace *nullspace, Vec part, Vec load);

// Makes a load fit a self-adjoint operator.
void nullspace_fit_load(const Nullspace *nullspace, Vec load);

// Makes x orthogonal to the null space. `lifted` is M times the Dirichlet values, or NULL.
void nullspace_fix_gauge(const Nullspace *nullspace, Vec x, Vec lifted);

Projections nullspace_projections(Nullspace *nullspace);
