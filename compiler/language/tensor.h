// Scalars, vectors and matrices of expressions, and their algebra.
// Every operation checks shapes and linearity, and fails with a caret under `at`.
#pragma once

#include "compiler/language/graph.h"
#include "compiler/language/syntax.h"

typedef struct {
  int rank;
  int rows, columns; // a vector is one column
  Expr entry[9];     // row-major
} Tensor;

static inline int tensor_size(const Tensor *t) { return t->rows * t->columns; }
static inline Tensor scalar(Expr e) { return (Tensor){0, 1, 1, {e}}; }

// A scalar when `size` is 1, and otherwise a vector.
Tensor tensor_of_leaves(Graph *g, Op op, Leaf leaf, int size);
Uses tensor_uses(const Tensor *t);
bool tensor_is_zero(const Tensor *t);
bool same_shape(const Tensor *a, const Tensor *b);

// "a scalar", "a vector of 3", "a 3 x 3 matrix"
const char *shape_name(Graph *g, const Tensor *t);

// The entry of a scalar with no trial or test function in it. `role` names it in a message.
Expr plain_scalar(Graph *g, const Tensor *t, const Syntax *at, const char *role);

// The entry of a real scalar with no trial or test function in it.
Expr real_scalar(Graph *g, const Tensor *t, const Syntax *at, const char *role);

// Fails unless a and b can be terms of one sum.
void require_alike(Graph *g, const Tensor *a, const Tensor *b, const Syntax *at);

Tensor tensor_stack(Graph *g, const Tensor *items, int count, const Syntax *at);
Tensor tensor_index(Graph *g, const Tensor *t, const Tensor *index, const Syntax *at);
Tensor tensor_add(Graph *g, const Tensor *a, const Tensor *b, const Syntax *at);
Tensor tensor_scale(Graph *g, Expr factor, const Tensor *t);
Tensor tensor_select(Graph *g, Expr condition, const Tensor *a, const Tensor *b);
Tensor tensor_multiply(Graph *g, const Tensor *a, const Tensor *b, const Syntax *at);
Tensor tensor_divide(Graph *g, const Tensor *a, const Tensor *b, const Syntax *at);
// A product that conjugates neither factor.
Tensor tensor_inner(Graph *g, const Tensor *a, const Tensor *b, const Syntax *at);
Tensor tensor_dot(Graph *g, const Tensor *a, const Tensor *b, const Syntax *at);
Tensor tensor_cross(Graph *g, const Tensor *a, const Tensor *b, const Syntax *at);
Tensor tensor_outer(Graph *g, const Tensor *a, const Tensor *b, const Syntax *at);
Tensor tensor_transpose(const Tensor *t);

// The real part. The imaginary part has no rows unless some entry is complex.
Tensor tensor_split(Graph *g, const Tensor *t, Tensor *imaginary);

// For a square matrix: the inverse is the adjugate over the determinant.
Tensor tensor_adjugate(Graph *g, const Tensor *t);
Expr tensor_determinant(Graph *g, const Tensor *t);
