// runtime/output shows a solution: as values at points, and as files for ParaView. What it shows is
// a Quantity: an expression in the solution, real or complex.
#pragma once

#include "compiler/model/model.h"

// Its numbers are its entries row by row, each real part followed by the imaginary if there is one.
typedef struct {
  Tensor real, imaginary; // `imaginary` has no rows if the quantity is real
} Quantity;

static inline int quantity_parts(const Quantity *q) { return q->imaginary.rows ? 2 : 1; }
static inline int quantity_size(const Quantity *q) {
  return quantity_parts(q) * tensor_size(&q->real);
}

Expr quantity_number(const Quantity *quantity, int number);

// All its numbers, pulled back for a sampler.
const Expr *quantity_roots(Pool *pool, const Model *model, const Quantity *quantity);
