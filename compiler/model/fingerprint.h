// Digests of expressions, for telling when work can be reused.
#pragma once

#include "compiler/model/model.h"
#include "compiler/support/digest.h"

// A kernel depends on where it finds each constant, and its results on their values.
typedef enum { CONSTANTS_BY_PLACE, CONSTANTS_BY_VALUE } ConstantIdentity;

void digest_expression(Digest *digest, const Model *model, Expr e, ConstantIdentity identity);
void digest_constant(Digest *digest, const Constant *constant);
