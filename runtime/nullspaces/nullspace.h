// runtime/nullspaces solves singular and nearly singular problems; see docs/singular.md. This file
// holds the null space of an operator, and the projections on it in the gauge's mass M.
//
// Where no term reads a field's value, the null space holds the derivatives of potentials, which
// are too many to list. It may also hold a few modes: constants, rigid motions, and the harmonic
// forms of holes and of floating conductors.
#pragma once

#include "runtime/krylov/krylov.h"
#include "runtime/nullspaces/gradients.h"
#include "runtime/operators/complex_vectors.h"
#include "runtime/strategy/plan.h"

// A sum is taken for zero if it is within so many roundings of the size of its terms.
enum { ROUNDINGS = 1000 };

// A correction is projected only to be measured.
#define CORRECTION_TOLERANCE 1e-6

typedef struct FaintMass FaintMass;

typedef struct {
  Vec vector, weighted; // the mode, and M times it
  unsigned fields;      // the set in which it is not zero
} NullMode;

typedef struct {
  Layout layout;
  int unknown[MAX_FIELDS]; // that each field is a part of
  double row_scales[MAX_FIELDS];
  double weights[MAX_FIELDS]; // make the squares of the fields comparable
  Mat mass, field_mass[MAX_FIELDS];
  Gradients *gradients[MAX_FIELDS]; // NULL where there are none
  NullMode *modes;                  // orthonormal in M, and orthogonal to the gradients
  int mode_count;
  // Functions that the operator holds, but far more weakly than its terms' sizes suggest. They are
  // no part of the null space. In a complex form each stands for its multiples by i too.
  Vec *soft_modes;
  int soft_count;
  ComplexVectors vectors;
  FaintMass *faint; // NULL unless the operator has a faint mass
  double least_reduction;
  Vec work, weighted, field_load[MAX_FIELDS], field_part[MAX_FIELDS];
} Nullspace;

// With a mass, and so far nothing in it.
Nullspace *nullspace_create(Pool *pool, const Discretisation *discretisation, const Layout *layout);

// The same null space, for an operator whose coefficients differ in size. The lender must last.
Nullspace *nullspace_borrow(Pool *pool, const Nullspace *lender,
                            const Discretisation *discretisation);

bool nullspace_has_gradients(const Nullspace *nullspace);
bool nullspace_is_empty(const Nullspace *nullspace);

// Zeroes the fields of a mode that hold only the error of its making, and returns its weighted
// norm.
double nullspace_drop_stray_fields(const Nullspace *nullspace, Vec mode);

// Adds a vector that is orthogonal to the gradients, and in a complex form i times it too, unless
// the modes span it already.
void nullspace_add_mode(Pool *pool, Nullspace *nullspace, Vec vector);

// part = the share of M^-1 load that is a gradient, or that lies along the modes.
void nullspace_gradient_part(const Nullspace *nullspace, Vec load, Vec part);
void nullspace_mode_part(const Nullspace *nullspace, Vec load, Vec part);

// The share of M^-1 load in the whole null space, with one cycle for the gradients. It is linear.
void nullspace_estimate(const Nullspace *nullspace, Vec load, Vec part);

// load -= M part
void nullspace_drop(const Nullspace *nullspace, Vec part, Vec load);

// Makes a load fit a self-adjoint operator.
void nullspace_fit_load(const Nullspace *nullspace, Vec load);

// Makes x orthogonal to the null space. `lifted` is M times the Dirichlet values, or NULL.
void nullspace_fix_gauge(const Nullspace *nullspace, Vec x, Vec lifted);

// For a self-adjoint operator. They leave a faint mass aside.
Projections nullspace_projections(Nullspace *nullspace);
