// The coarse correction on needles. A function that is smooth across a bundle of needles has little
// energy, however it varies along them, and lies neither in a star nor in the space of degree 1. So
// the true operator is factored on the functions of needle_space.h.
#pragma once

#include "runtime/preconditioners/coarse/coarse.h"
#include "runtime/preconditioners/coarse/needle_matrix.h"
#include "runtime/preconditioners/cycle/correction.h"

typedef struct {
  const Space *space; // the kernel's, or its potentials
  Span span;          // of the corrected vectors
  BlockKernel kernel;
  CoarseProblem degree_one;
  NeedleModes modes;
} NeedleProblem;

// Collective. Where the factor's shift would hide the mass, the potentials get a correction too.
void add_needle_corrections(Pool *pool, Corrections *corrections, NeedleProblem problem,
                            SolverView *view);
