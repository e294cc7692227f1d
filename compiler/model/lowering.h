// What the parts of lower.h share.
#pragma once

#include "compiler/model/lower.h"

// Bounds the recursion, through coefficients too, so that a small stack is enough.
enum { MAX_DEPTH = 400 };

typedef struct {
  Model *model;
  Graph *graph;
  Scope scope;
  int depth;
  const char *parameter_name; // for a coefficient's plain numbers; NULL makes literals of them
  bool *in_progress;          // by coefficient
} Lowering;

static inline Lowering lowering_start(Model *model, Scope scope) {
  return (Lowering){.model = model, .graph = model->graph, .scope = scope};
}

// Counts one more level of recursion, which the caller takes off `depth` again.
void lowering_descend(Lowering *l, const Syntax *node);

Tensor lower_expression(Lowering *l, const Syntax *node);

// `use` is the name that asks for the coefficient, if any does.
Tensor lower_coefficient(const Lowering *outer, int index, const Syntax *use);

// A call of grad, curl or div, and `f.dx(i)`. Their operands may hold fields.
bool is_derivative(const Syntax *call);
Tensor lower_derivative(Lowering *l, const Syntax *call, const Syntax *operand);
Tensor lower_partial(Lowering *l, const Syntax *node);

// A call of interp.
Tensor lower_interpolant(Lowering *l, const Syntax *call);

// The field that a name or a previous() stands for, or -1.
int resolve_field(const Lowering *l, const Syntax *node, Op *role);

// The field that has this name, or whose test function has, or -1.
int find_field(const Form *form, const char *name, bool *is_test);

static inline bool is_call(const Syntax *node, const char *name) {
  return node->kind == SYNTAX_CALL && string_equal(node->name, name);
}

static inline bool is_measure(const Syntax *node) {
  return (node->kind == SYNTAX_NAME || node->kind == SYNTAX_CALL) &&
         (string_equal(node->name, "dx") || string_equal(node->name, "ds"));
}
