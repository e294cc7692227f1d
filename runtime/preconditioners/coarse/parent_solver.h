// The problem at degree 1 on split tetrahedra, solved in two levels: a factor on the tetrahedra's
// own space, plus a step of Jacobi on the cells. With P the map of parent_space.h,
//
//     x = P (P^T A P)^-1 P^T r + w diag(A)^-1 r + D w diag(D^T M D)^-1 D^T r.
//
// Where the mass M is too small to show in P^T A P, the potentials get a factor of their own.
#pragma once

#include "runtime/preconditioners/coarse/coarse.h"

// Collective. Returns NULL if the space has no parents.
Mat parent_solver_create(Pool *pool, CoarseProblem problem, SolverView *view);
