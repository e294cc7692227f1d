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
  const char *subject;    // whose cycle is being set up, such as "u"; may be NULL
  double factor_nonzeros; // over all ranks
  Choices choices;        // those that only the set-up can make; they join the plan's
} SolverView;

void solver_view_add(SolverView *view, KSP ksp, const char *text);

// Records a choice of the set-up, under a name that ends in the view's subject.
void solver_view_choose(SolverView *view, const char *name, const char *value, const char *reason);

PetscErrorCode solver_view_print(const SolverView *view, PetscViewer viewer);
