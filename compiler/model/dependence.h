// How an integrand depends on some of its leaves, such as those of Newton's state.
#pragma once

#include "compiler/model/model.h"

typedef struct {
  bool is_read;
  bool is_compared; // the integrand may then jump, which none of its derivatives shows
} Dependence;

typedef bool (*LeafTest)(const Model *model, Expr leaf);

// On the leaves that pass the test, or on one leaf.
Dependence dependence_on(const Model *model, Integrand integrand, LeafTest test);
Dependence dependence_on_leaf(const Model *model, Integrand integrand, Expr leaf);

// NULL for a node that is no leaf of a known function.
const KnownFunction *known_of_leaf(const Model *model, Expr node);

// Whether the leaf belongs to the state of a residual, or to one of its derivatives in time.
bool is_state_or_rate(const Model *model, Expr leaf);

// Whether a functional, a probe, an output field or an error reads a leaf that passes the test.
bool results_read(const Model *model, LeafTest test);
