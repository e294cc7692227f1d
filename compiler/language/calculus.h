// Symbolic differentiation.
#pragma once

#include "compiler/language/graph.h"

// The derivative of `e` with respect to a leaf.
Expr differentiate(Graph *graph, Expr e, Expr leaf);

// -1, 0 or 1: the derivative of abs.
Expr sign_of(Graph *graph, Expr e);
