// The search space of LOBPCG: a block of Ritz vectors, the steps that led to them, and new
// directions. It keeps each vector's images, so a direction meets each operator once.
//
// The Ritz pairs are those of K + penalty Q against M, where Q = M D C D^T M, with D and the cycle
// C as in gradients.h. Q vanishes on every true mode, and lifts the gradients out of their way.
#pragma once

#include "runtime/eigen/mode_problem.h"

typedef struct ModeBlock ModeBlock;

// Of `size` vectors, once so many directions have come.
ModeBlock *mode_block_create(Pool *pool, const ModeProblem *problem, int size);
void mode_block_grow(ModeBlock *block, int size);

// A step takes no more directions than the block's size.
void mode_block_add(ModeBlock *block, Vec direction);

// Finds the lowest pairs in the whole space, and returns how many the block now has.
int mode_block_step(ModeBlock *block, double penalty);

// Makes the Ritz vectors the only directions, and so sheds the rounding of their images.
void mode_block_restart(ModeBlock *block);

// Whether a step has met a direction of negative energy, which it then dropped.
bool mode_block_is_indefinite(const ModeBlock *block);

typedef struct {
  double value;
  double penalty_share; // of the shifted value
} BlockPair;

BlockPair mode_block_pair(const ModeBlock *block, int i);

// With x a Ritz vector of unit mass, the first gives x, and the second M x and K x - value M x.
void mode_block_vector(const ModeBlock *block, int i, Vec x);
void mode_block_residual(const ModeBlock *block, int i, Vec weighted, Vec residual);
