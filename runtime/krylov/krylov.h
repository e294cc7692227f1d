// Krylov solves that are judged by the recomputed residual, and field by field.
#pragma once

#include "runtime/krylov/balance.h"
#include "runtime/krylov/outcome.h"

enum { GMRES_RESTART = 100 };

typedef struct Krylov Krylov;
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
  bool has_guess;   // in x; the tolerance is still relative to the whole load
  double condition; // as their outcomes had it
  double depth;     // a solve that must iterate aims at this share of the tolerance
  double forcing;   // the solve may end loosely, at min(forcing, r) times the guess's residual r
  Mat load_inverse; // the preconditioner, in a form that is cheaper for loads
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
} KrylovRequest;

// The main solver takes PETSc's unprefixed options, and vouches for every field. An inner one goes
// by the residual alone.
typedef enum { KRYLOV_MAIN, KRYLOV_INNER } KrylovRole;

Krylov *krylov_solver_create(Pool *pool, LinearSystem system, KrylovRole role);
const char *krylov_method(const Krylov *krylov);

// Starts from zero, or from a guess. The outcome's reason is allocated in `results`.
Outcome krylov_solve(Pool *results, Krylov *krylov, Vec b, Vec x, KrylovRequest request);

// Judges a solution that was found elsewhere.
Outcome krylov_judge(Krylov *krylov, Vec b, Vec x, KrylovRequest request);
