// A linear system as the Krylov method sees it, free of the units of its fields and equations.
//
// With T the row scales and C the sizes of the fields, it is C T A C y = C T b, with x = C y and
// the preconditioner C |T| P C. In that norm, a residual's square is the sum of |t_f| r_f . (P^-1
// r)_f.
#pragma once

#include "runtime/preconditioners/riesz_pc.h"

typedef struct {
  const Discretisation *discretisation;
  const Layout *layout;
  Mat matrix;
  const Preconditioner *preconditioner;
} LinearSystem;

typedef struct {
  LinearSystem system;
  Mat matrix;
  Preconditioner preconditioner;
  double row_scales[MAX_FIELDS], field_sizes[MAX_FIELDS];
  Vec work;
} Balance;

// Fields get sizes only `for_euclidean_norm`; no other method depends on them.
Balance *balance_create(Pool *pool, LinearSystem system, bool for_euclidean_norm);

// Whether some load cannot reach some field. The form then leaves their row scales open.
bool balance_follows_load(const Balance *balance);

// Gives every field's share of the load the same weight. `squares` are b_f . (P^-1 b)_f.
void balance_to_load(Balance *balance, const double *squares);

// Each works in place, and multiplies by `factor` too.
void balance_load(const Balance *balance, double factor, Vec b);
void balance_solution(const Balance *balance, double factor, Vec y);
