// Solves a linear system with unknowns in R, by solves on the fields alone. So the fields keep
// their preconditioner, their null space and their judge. See "How it is solved" in
// docs/circuits.md, and condensed.h for the symbols.
//
// 1. Each column W solves A W = B: to the tolerance if a solve is cheap, and else roughly.
// 2. Each round solves for the fields, and then corrects the globals and the fields by d. With
// rough
//    columns, the round's operator is A z + E d(z), so that one iteration meets all the equations.
#pragma once

#include "runtime/nullspaces/singular_solve.h"
#include "runtime/operators/border.h"

// What solves with the fields' operator A. Its vectors have the fields alone.
typedef struct {
  LinearResult (*solve)(Pool *results, void *context, Load load, Vec x, KrylovRequest request);
  const Nullspace *(*nullspace)(void *context); // NULL for none; valid until the next solve
  void *context;
  bool is_cheap; // it has a factor, or the columns will serve many loads
} FieldSolver;

typedef struct Bordered Bordered;

// Collective. `fields` needs no preconditioner. The result serves any loads on one operator.
Bordered *bordered_create(Pool *pool, LinearSystem fields, BorderTerms *terms);

// solve_linear_system() on vectors with globals. It leaves the load as it is, and ignores a guess.
LinearResult bordered_solve(Pool *results, Bordered *bordered, FieldSolver solver, Load load, Vec x,
                            KrylovRequest request);

// Whether the globals fixed some null mode of the fields' operator in the last solve.
bool bordered_fixes_modes(const Bordered *bordered);
