// The solver tree in words, built as the solver is, for -ksp_view.
#pragma once

#include "runtime/parallel/petsc_calls.h"

typedef struct {
  const char *text;
  int depth;
  KSP ksp; // viewed below the text; may be NULL
} OutlineLine;

typedef struct {
  Pool *pool;
  OutlineLine *lines;
  int count, depth;
  double factor_nonzeros; // over all ranks
} Outline;

void outline_add(Outline *outline, KSP ksp, const char *text);
PetscErrorCode outline_view(const Outline *outline, PetscViewer viewer);
