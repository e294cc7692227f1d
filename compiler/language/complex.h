// Complex values. An expression may hold imaginary leaves while it is built, and is split into two
// real ones before anything evaluates it.
#pragma once

#include "compiler/language/graph.h"

typedef struct {
  Expr re, im;
} Complex;

// Whether `e` was made with an imaginary number, even if that was 0j.
static inline bool is_complex(Expr e) { return e->uses & USES_IMAGINARY; }

// The literal `size`j.
Expr make_imaginary(Graph *graph, double size);
Expr join_complex(Graph *graph, Complex z);

// Functions take their principal values.
Complex split_complex(Graph *graph, Expr e);

// `e` as a real expression if its imaginary parts cancel, as in sqrt(inner(E, E)), and else NULL.
Expr real_if_it_cancels(Graph *graph, Expr e);

Expr conjugate(Graph *graph, Expr e);
Expr modulus(Graph *graph, Expr e);
