// What a linear solve is asked for.
#pragma once

#include "runtime/krylov/outcome.h"
#include "runtime/parallel/petsc_calls.h"

typedef struct BoundaryGauge BoundaryGauge;

// How a solve keeps rounding out of a singular operator's null space.
typedef struct {
  void (*fit_load)(void *context, Vec load); // NULL if the operator is regular
  void (*fix_gauge)(void *context, Vec x);
  void *context;
  double least_reduction; // of the residual, that a fitted load is sure to allow
} Projections;

// What a solve in a series takes from those before it. A single solve leaves all of it zero.
typedef struct {
  bool has_guess;       // in x; the tolerance is still relative to the whole load
  bool is_stale;        // the preconditioner was made for another operator
  bool is_ambiguous;    // as their outcomes had it
  double condition;     // likewise; 0 if no solve has measured it
  double depth;         // a solve that must iterate aims at this share of the tolerance
  Mat load_inverse;     // the preconditioner, in a form that is cheaper for loads
  BoundaryGauge *gauge; // if the guess is orthogonal to the null space
} WarmStart;

typedef struct {
  double rtol;
  int max_iterations;
  Progress progress;
  Projections projections;
  WarmStart start;
  Vec state;         // that the solution is an increment of, or NULL; see IncrementGoal
  bool drops_misfit; // what a singular operator cannot meet of the load is left out in silence
  bool is_rough;     // the residual alone counts, as for an inner solver
  Mat matrix;        // NULL, or the operator plus terms of low rank, which need not be symmetric
  // The iterations that a factor would cost, or 0 if none can take over. The solve gives up once it
  // is clear that it would take more.
  double patience;
} KrylovRequest;

// The main solver takes PETSc's unprefixed options, and vouches for every field. An inner one goes
// by the residual alone.
typedef enum { KRYLOV_MAIN, KRYLOV_INNER } KrylovRole;
