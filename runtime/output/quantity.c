#include "runtime/output/quantity.h"

#include "compiler/model/pullback.h"

Expr quantity_number(const Quantity *q, int number) {
  const int parts = quantity_parts(q);
  return (number % parts ? q->imaginary : q->real).entry[number / parts];
}

const Expr *quantity_roots(Pool *pool, const Model *model, const Quantity *q) {
  Expr *roots = NEW_ARRAY(pool, Expr, quantity_size(q));
  for (int i = 0; i < quantity_size(q); i++) roots[i] = pull_back(model, quantity_number(q, i));
  return roots;
}
