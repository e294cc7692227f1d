// The solver tree in words, built as the solver is, for -ksp_view.
#pragma once

#include "runtime/parallel/petsc_calls.h"
#include "runtime/strategy/choices.h"

typedef struct {
  const char *text;
  int depth;
  KSP ksp; // viewed below the text; may be NULL
} ViewLine;

typedef struct SolverView {
  Pool *pool;
  ViewLine *lines;
  int count, depth;
  double factor_nonzeros; // over all ranks
  Choices choices;        // those that only the set-up can make; they join the plan's
} SolverView;

void solver_view_add(SolverView *view, KSP ksp, const char *text);
PetscErrorCode solver_view_print(const SolverView *view, PetscViewer viewer);
