// With K the bilinear form and M the mass, LOBPCG finds the least eigenvalues of K against M.
//
// The cycle is for K + shift M, and so magnifies gradients. A few steps of CG on the potentials
// give each direction about the gradient that its Ritz vector should lose, and the block's penalty
// deals with what is left. At the end the modes are cleared in full, and judged afresh. The few
// harmonic forms are computed with the rest, and then dropped.
#pragma once

#include "runtime/eigen/eigen.h"
#include "runtime/eigen/mode_problem.h"

// `wanted` counts the zero modes that there may be, beside the form's own.
void run_lobpcg(Pool *pool, ModeProblem problem, int wanted, int largest_block, Modes *modes,
                Progress progress);
