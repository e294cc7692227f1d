#include "compiler/language/tensor.h"

#include "compiler/language/complex.h"

#include <math.h>

Tensor tensor_of_leaves(Graph *g, Op op, Leaf leaf, int size) {
  Tensor t = {size > 1, size, 1, {0}};
  for (leaf.component = 0; leaf.component < size; leaf.component++)
    t.entry[leaf.component] = make_leaf(g, op, leaf);
  return t;
}

Uses tensor_uses(const Tensor *t) {
  Uses uses = 0;
  for (int i = 0; i < tensor_size(t); i++) uses |= t->entry[i]->uses;
  return uses;
}

bool tensor_is_zero(const Tensor *t) {
  for (int i = 0; i < tensor_size(t); i++)
    if (!is_zero(t->entry[i])) return false;
  return true;
}

bool same_shape(const Tensor *a, const Tensor *b) {
  return a->rank == b->rank && a->rows == b->rows && a->columns == b->columns;
}

const char *shape_name(Graph *g, const Tensor *t) {
  if (t->rank == 0) return "a scalar";
  if (t->rank == 1) return string_format(graph_pool(g), "a vector of %d", t->rows);
  return string_format(graph_pool(g), "a %d x %d matrix", t->rows, t->columns);
}

static const char *argument_name(Uses uses) {
  switch (uses & USES_ARGUMENT) {
  case USES(OP_TRIAL): return "the unknown alone";
  case USES(OP_TEST): return "the test function alone";
  case USES_ARGUMENT: return "the unknown and the test function";
  default: return "neither the unknown nor the test function";
  }
}

Expr plain_scalar(Graph *g, const Tensor *t, const Syntax *at, const char *role) {
  if (tensor_uses(t) & USES_ARGUMENT)
    syntax_fail(at, "the form is nonlinear: %s may not hold the %s", role,
                tensor_uses(t) & USES(OP_TEST) ? "test function"
                                               : "unknown, except in a \"residual\"");
  if (t->rank) syntax_fail(at, "%s must be a scalar, not %s", role, shape_name(g, t));
  return t->entry[0];
}

Expr real_scalar(Graph *g, const Tensor *t, const Syntax *at, const char *role) {
  const Expr e = plain_scalar(g, t, at, role);
  if (is_complex(e)) syntax_fail(at, "%s must be real; take real(), imag() or abs() of it", role);
  return e;
}

static _Noreturn void fail_shapes(Graph *g, const Tensor *a, const Tensor *b, const Syntax *at,
                                  const char *rule) {
  syntax_fail(at, "the shapes do not match: %s and %s%s", shape_name(g, a), shape_name(g, b), rule);
}

static void require_same_arguments(const Tensor *a, const Tensor *b, const Syntax *at) {
  if (!((tensor_uses(a) ^ tensor_uses(b)) & USES_ARGUMENT) || tensor_is_zero(a) ||
      tensor_is_zero(b))
    return;
  syntax_fail(at, "the form is not linear: one term has %s, and another has %s",
              argument_name(tensor_uses(a)), argument_name(tensor_uses(b)));
}

void require_alike(Graph *g, const Tensor *a, const Tensor *b, const Syntax *at) {
  if (!same_shape(a, b)) fail_shapes(g, a, b, at, "");
  require_same_arguments(a, b, at);
}

static void require_linear_product(const Tensor *a, const Tensor *b, const Syntax *at) {
  const Uses twice = tensor_uses(a) & tensor_uses(b) & USES_ARGUMENT;
  if (twice)
    syntax_fail(at, "the form is nonlinear: both factors hold the %s",
                twice & USES(OP_TRIAL) ? "unknown, which only a \"residual\" allows"
                                       : "test function");
}

Tensor tensor_stack(Graph *g, const Tensor *items, int count, const Syntax *at) {
  if (items[0].rank == 2) syntax_fail(at, "a list may hold scalars or vectors, not matrices");
  Tensor t = {items[0].rank + 1, count, items[0].rows, {0}};
  for (int i = 0; i < count; i++) {
    for (int j = 0; j < i; j++) require_alike(g, &items[j], &items[i], at);
    for (int j = 0; j < t.columns; j++) t.entry[i * t.columns + j] = items[i].entry[j];
  }
  return t;
}

Tensor tensor_index(Graph *g, const Tensor *t, const Tensor *index, const Syntax *at) {
  if (t->rank == 0) syntax_fail(at, "a scalar has no components");
  const Expr i = plain_scalar(g, index, at, "an index");
  if (i->op != OP_NUMBER || i->number != floor(i->number) || i->number < 0 || i->number >= t->rows)
    syntax_fail(at, "the index must be a whole number from 0 to %d", t->rows - 1);
  Tensor row = {t->rank - 1, t->columns, 1, {0}};
  for (int j = 0; j < t->columns; j++) row.entry[j] = t->entry[(int)i->number * t->columns + j];
  return row;
}

Tensor tensor_add(Graph *g, const Tensor *a, const Tensor *b, const Syntax *at) {
  require_alike(g, a, b, at);
  Tensor sum = *a;
  for (int i = 0; i < tensor_size(a); i++) sum.entry[i] = add(g, a->entry[i], b->entry[i]);
  return sum;
}

Tensor tensor_scale(Graph *g, Expr factor, const Tensor *t) {
  Tensor scaled = *t;
  for (int i = 0; i < tensor_size(t); i++) scaled.entry[i] = multiply(g, factor, t->entry[i]);
  return scaled;
}

Tensor tensor_select(Graph *g, Expr condition, const Tensor *a, const Tensor *b) {
  Tensor chosen = *a;
  for (int i = 0; i < tensor_size(a); i++)
    chosen.entry[i] = make(g, OP_SELECT, condition, a->entry[i], b->entry[i]);
  return chosen;
}

Tensor tensor_multiply(Graph *g, const Tensor *a, const Tensor *b, const Syntax *at) {
  if (a->rank == 2 && b->rank) return tensor_dot(g, a, b, at);
  if (a->rank && b->rank)
    syntax_fail(at, "cannot multiply %s by %s; use inner, dot or cross", shape_name(g, a),
                shape_name(g, b));
  require_linear_product(a, b, at);
  return a->rank ? tensor_scale(g, b->entry[0], a) : tensor_scale(g, a->entry[0], b);
}

Tensor tensor_divide(Graph *g, const Tensor *a, const Tensor *b, const Syntax *at) {
  const Expr divisor = plain_scalar(g, b, at, "a divisor");
  Tensor quotient = *a;
  for (int i = 0; i < tensor_size(a); i++) quotient.entry[i] = divide(g, a->entry[i], divisor);
  return quotient;
}

static Expr sum_of_products(Graph *g, const Expr *a, const Expr *b, int b_stride, int count) {
  Expr sum = make_number(g, 0);
  for (int i = 0; i < count; i++) sum = add(g, sum, multiply(g, a[i], b[i * b_stride]));
  return sum;
}

Tensor tensor_inner(Graph *g, const Tensor *a, const Tensor *b, const Syntax *at) {
  if (!same_shape(a, b)) fail_shapes(g, a, b, at, "");
  require_linear_product(a, b, at);
  return scalar(sum_of_products(g, a->entry, b->entry, 1, tensor_size(a)));
}

Tensor tensor_dot(Graph *g, const Tensor *a, const Tensor *b, const Syntax *at) {
  if (a->rank == 0 || b->rank == 0) return tensor_inner(g, a, b, at);
  const int shared = a->rank == 2 ? a->columns : a->rows, rows = tensor_size(a) / shared;
  if (shared != b->rows) fail_shapes(g, a, b, at, "");
  require_linear_product(a, b, at);
  Tensor product = {a->rank + b->rank - 2, rows, b->columns, {0}};
  for (int i = 0; i < rows; i++)
    for (int j = 0; j < b->columns; j++)
      product.entry[i * b->columns + j] =
          sum_of_products(g, &a->entry[i * shared], &b->entry[j], b->columns, shared);
  return a->rank == 1 ? (Tensor){product.rank,
                                 b->columns,
                                 1,
                                 {product.entry[0], product.entry[1], product.entry[2]}}
                      : product;
}

static Expr minor_of(Graph *g, const Expr *a, const Expr *b, int i, int j) {
  return subtract(g, multiply(g, a[i], b[j]), multiply(g, a[j], b[i]));
}

Tensor tensor_cross(Graph *g, const Tensor *a, const Tensor *b, const Syntax *at) {
  if (a->rank != 1 || a->rows < 2 || !same_shape(a, b))
    fail_shapes(g, a, b, at, "; cross takes two vectors of 3, or of 2");
  require_linear_product(a, b, at);
  if (a->rows == 2) return scalar(minor_of(g, a->entry, b->entry, 0, 1));
  Tensor product = *a;
  for (int i = 0; i < 3; i++)
    product.entry[i] = minor_of(g, a->entry, b->entry, (i + 1) % 3, (i + 2) % 3);
  return product;
}

Tensor tensor_outer(Graph *g, const Tensor *a, const Tensor *b, const Syntax *at) {
  if (a->rank != 1 || b->rank != 1) fail_shapes(g, a, b, at, "; outer takes two vectors");
  require_linear_product(a, b, at);
  Tensor product = {2, a->rows, b->rows, {0}};
  for (int i = 0; i < a->rows; i++)
    for (int j = 0; j < b->rows; j++)
      product.entry[i * b->rows + j] = multiply(g, a->entry[i], b->entry[j]);
  return product;
}

Tensor tensor_transpose(const Tensor *t) {
  if (t->rank < 2) return *t;
  Tensor turned = {2, t->columns, t->rows, {0}};
  for (int i = 0; i < t->rows; i++)
    for (int j = 0; j < t->columns; j++)
      turned.entry[j * t->rows + i] = t->entry[i * t->columns + j];
  return turned;
}

Tensor tensor_split(Graph *g, const Tensor *t, Tensor *imaginary) {
  Tensor re = *t, im = *t;
  for (int i = 0; i < tensor_size(t); i++) {
    const Complex z = split_complex(g, t->entry[i]);
    re.entry[i] = z.re;
    im.entry[i] = z.im;
  }
  *imaginary = tensor_uses(t) & USES_IMAGINARY ? im : (Tensor){0};
  return re;
}

Tensor tensor_adjugate(Graph *g, const Tensor *t) {
  const Expr *m = t->entry;
  if (t->rows == 1) return (Tensor){2, 1, 1, {make_number(g, 1)}};
  if (t->rows == 2)
    return (Tensor){2, 2, 2, {m[3], apply(g, OP_NEG, m[1]), apply(g, OP_NEG, m[2]), m[0]}};
  Tensor adjugate = *t;
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++)
      adjugate.entry[3 * i + j] =
          minor_of(g, &m[(j + 1) % 3 * 3], &m[(j + 2) % 3 * 3], (i + 1) % 3, (i + 2) % 3);
  return adjugate;
}

Expr tensor_determinant(Graph *g, const Tensor *t) {
  const Tensor adjugate = tensor_adjugate(g, t);
  return sum_of_products(g, adjugate.entry, t->entry, t->columns, t->rows);
}
