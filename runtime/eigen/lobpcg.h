// With K the bilinear form and M the mass, LOBPCG finds the least eigenvalues of K against M.
//
// The cycle is for K + shift M, and so magnifies gradients. A few steps of CG on the potentials
// give each direction about the gradient that its Ritz vector should lose, and the block's penalty
// deals with what is left. At the end the modes are cleared in full, and judged afresh. The few
// harmonic forms are computed with the rest, and then dropped.
#pragma once

#include "runtime/eigen/eigen.h"
#include "runtime/eigen/mode_problem.h"

// `null_bound` is the number of zero modes that the form can have, beside the gradients.
void run_lobpcg(Pool *pool, ModeProblem problem, int null_bound, int largest_block, Modes *modes,
                ModeRequest request);
