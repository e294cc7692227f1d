// Symbolic differentiation.
#pragma once

#include "compiler/language/graph.h"

// The derivative of `e` with respect to a leaf.
Expr differentiate(Graph *graph, Expr e, Expr leaf);

// Differentiates one expression by many leaves, and walks its graph only once.
typedef struct Differentiator Differentiator;
Differentiator *differentiator_create(Pool *pool, Graph *graph, Expr e);
Expr differentiator_run(Differentiator *differentiator, Expr leaf);

// -1, 0 or 1: the derivative of abs.
Expr sign_of(Graph *graph, Expr e);

// The derivative of a leaf along some direction, or NULL if it is zero.
typedef Expr (*LeafSlope)(Expr leaf, const void *context);

// The part of a derivative of `e` that comes through its fields, by the chain rule.
Expr slope_through_fields(Graph *graph, Expr e, LeafSlope slope, const void *context);
