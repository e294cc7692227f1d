// The functions of the expression language.
#pragma once

#include "compiler/language/tensor.h"

enum { MAX_FUNCTION_ARGUMENTS = 3 };

typedef struct {
  Graph *graph;
  int dim;
  const Syntax *at;
  Op op;
  Tensor argument[MAX_FUNCTION_ARGUMENTS];
} Call;

typedef struct {
  const char *name;
  Tensor (*evaluate)(const Call *call); // NULL for interp, whose lists are no tensors
  int arguments;
  Op op;
} Function;

// NULL for an unknown name. grad, curl and div here take expressions that hold no field.
const Function *function_find(const char *name);
const char *function_suggestion(Pool *pool, const char *name);

// Whether a field or a coefficient of this name would hide a word of the language.
bool is_reserved_name(const char *name);
