// The functions of the expression language.
#pragma once

#include "compiler/language/tensor.h"

enum { MAX_FUNCTION_ARGUMENTS = 3 };

typedef struct Call {
  Graph *graph;
  int dim;
  const Syntax *at;
  Op op;
  Tensor argument[MAX_FUNCTION_ARGUMENTS];
  // For grad, curl and div: the derivative of a field's leaf along an axis, or NULL if it is zero.
  Expr (*field_slope)(const struct Call *call, Expr leaf, int axis);
  const void *context;
} Call;

typedef struct {
  const char *name;
  Tensor (*evaluate)(const Call *call); // NULL for those that need the model
  int arguments;
  Op op;
} Function;

// NULL for an unknown name.
const Function *function_find(const char *name);
const char *function_suggestion(Pool *pool, const char *name);

// Whether a field or a coefficient of this name would hide a word of the language.
bool is_reserved_name(const char *name);
