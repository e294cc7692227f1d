// Splits expressions into what is a plain number and what is not.
#pragma once

#include "compiler/model/model.h"

typedef struct {
  Expr weight; // made of literals and plain coefficients alone
  Expr body;
} Weighted;

// A sum of weighted bodies, no two with the same weight.
typedef struct {
  const Weighted *parts;
  int count;
} Expansion;

// One expansion for each root. Roots that differ in their numerical factors alone get the same
// bodies: 2 u v + 3 x v and 5 u v + x v / 7 both have u v and x v.
const Expansion *expand(Pool *pool, const Model *model, const Expr *roots, int count);
