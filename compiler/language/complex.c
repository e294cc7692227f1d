#include "compiler/language/complex.h"

#include "compiler/language/identity.h"

Expr make_imaginary(Graph *graph, double size) {
  // A product with 0 would fold away, and 0j is how one asks for a complex root.
  const Expr leaf = make_leaf(graph, OP_IMAGINARY, (Leaf){.index = size != 0});
  return size == 0 ? leaf : multiply(graph, make_number(graph, size), leaf);
}

Expr join_complex(Graph *graph, Complex z) {
  return add(graph, z.re,
             is_zero(z.im) ? make_imaginary(graph, 0)
                           : multiply(graph, make_imaginary(graph, 1), z.im));
}

static Expr negate(Graph *g, Expr e) { return apply(g, OP_NEG, e); }
static Complex times_i(Graph *g, Complex z) { return (Complex){negate(g, z.im), z.re}; }
static Complex over_i(Graph *g, Complex z) { return (Complex){z.im, negate(g, z.re)}; }

static Expr squared_modulus(Graph *g, Complex z) {
  return add(g, multiply(g, z.re, z.re), multiply(g, z.im, z.im));
}

static Complex product(Graph *g, Complex a, Complex b) {
  return (Complex){subtract(g, multiply(g, a.re, b.re), multiply(g, a.im, b.im)),
                   add(g, multiply(g, a.re, b.im), multiply(g, a.im, b.re))};
}

static Complex quotient(Graph *g, Complex a, Complex b) {
  if (is_zero(b.im)) return (Complex){divide(g, a.re, b.re), divide(g, a.im, b.re)};
  const Expr size = squared_modulus(g, b);
  return product(g, a, (Complex){divide(g, b.re, size), negate(g, divide(g, b.im, size))});
}

static Complex choose(Graph *g, Expr condition, Complex a, Complex b) {
  return (Complex){make(g, OP_SELECT, condition, a.re, b.re),
                   make(g, OP_SELECT, condition, a.im, b.im)};
}

static Complex zero_at_zero(Graph *g, Complex z, Complex elsewhere) {
  const Expr zero = make_number(g, 0);
  return choose(g, make(g, OP_EQUAL, squared_modulus(g, z), zero, NULL), (Complex){zero, zero},
                elsewhere);
}

// -1 for a negative number, and else 1.
static Expr side(Graph *g, Expr e) {
  return make(g, OP_SELECT, make(g, OP_LESS, e, make_number(g, 0), NULL), make_number(g, -1),
              make_number(g, 1));
}

// The larger part comes from a sum with no cancellation, and the smaller from 2 re im = z.im.
static Complex square_root(Graph *g, Complex z) {
  const Expr half = make_number(g, 0.5), turn = side(g, z.im);
  const Expr sum =
      add(g, apply(g, OP_SQRT, squared_modulus(g, z)), multiply(g, side(g, z.re), z.re));
  const Expr large = apply(g, OP_SQRT, multiply(g, half, sum)),
             small = divide(g, multiply(g, half, z.im), large);
  return zero_at_zero(g, z,
                      choose(g, make(g, OP_LESS, z.re, make_number(g, 0), NULL),
                             (Complex){multiply(g, turn, small), multiply(g, turn, large)},
                             (Complex){large, small}));
}

static Complex exponential(Graph *g, Complex z) {
  const Expr size = apply(g, OP_EXP, z.re);
  return (Complex){multiply(g, size, apply(g, OP_COS, z.im)),
                   multiply(g, size, apply(g, OP_SIN, z.im))};
}

static Complex logarithm(Graph *g, Complex z) {
  return (Complex){multiply(g, make_number(g, 0.5), apply(g, OP_LOG, squared_modulus(g, z))),
                   make(g, OP_ATAN2, z.im, z.re, NULL)};
}

// sinh or cosh.
static Complex hyperbolic(Graph *g, Op op, Complex z) {
  return (Complex){
      multiply(g, apply(g, op, z.re), apply(g, OP_COS, z.im)),
      multiply(g, apply(g, op == OP_SINH ? OP_COSH : OP_SINH, z.re), apply(g, OP_SIN, z.im))};
}

// tanh by the addition theorem, which does not overflow many skin depths into a conductor.
static Complex hyperbolic_tangent(Graph *g, Complex z) {
  const Expr a = apply(g, OP_TANH, z.re), b = apply(g, OP_TAN, z.im);
  return quotient(g, (Complex){a, b}, (Complex){make_number(g, 1), multiply(g, a, b)});
}

// atan z = (log(1 + iz) - log(1 - iz)) / 2i
static Complex arctangent(Graph *g, Complex z) {
  const Expr one = make_number(g, 1), half = make_number(g, 0.5);
  const Complex a = logarithm(g, (Complex){subtract(g, one, z.im), z.re}),
                b = logarithm(g, (Complex){add(g, one, z.im), negate(g, z.re)});
  return over_i(g, (Complex){multiply(g, half, subtract(g, a.re, b.re)),
                             multiply(g, half, subtract(g, a.im, b.im))});
}

static Complex split_node(Graph *g, Expr node, const Complex *x) {
  const Expr zero = make_number(g, 0);
  switch (node->op) {
  case OP_IMAGINARY: return (Complex){zero, make_number(g, node->leaf.index)};
  case OP_ADD:
  case OP_SUB:
    return (Complex){make(g, node->op, x[0].re, x[1].re, NULL),
                     make(g, node->op, x[0].im, x[1].im, NULL)};
  case OP_NEG: return (Complex){negate(g, x[0].re), negate(g, x[0].im)};
  case OP_MUL: return product(g, x[0], x[1]);
  case OP_DIV: return quotient(g, x[0], x[1]);
  case OP_SELECT: return choose(g, x[0].re, x[1], x[2]);
  case OP_SQRT: return square_root(g, x[0]);
  case OP_POW: return zero_at_zero(g, x[0], exponential(g, product(g, x[1], logarithm(g, x[0]))));
  case OP_EXP: return exponential(g, x[0]);
  case OP_LOG: return logarithm(g, x[0]);
  case OP_SINH:
  case OP_COSH: return hyperbolic(g, node->op, x[0]);
  case OP_TANH: return hyperbolic_tangent(g, x[0]);
  case OP_SIN: return over_i(g, hyperbolic(g, OP_SINH, times_i(g, x[0])));
  case OP_COS: return hyperbolic(g, OP_COSH, times_i(g, x[0]));
  case OP_TAN: return over_i(g, hyperbolic_tangent(g, times_i(g, x[0])));
  case OP_ATAN: return arctangent(g, x[0]);
  case OP_EQUAL:
    return (Complex){multiply(g, make(g, OP_EQUAL, x[0].re, x[1].re, NULL),
                              make(g, OP_EQUAL, x[0].im, x[1].im, NULL)),
                     zero};
  // Users cannot order complex numbers; the rule for a power's derivative looks at the real part.
  default: return (Complex){make(g, node->op, x[0].re, x[1].re, NULL), zero};
  }
}

Complex split_complex(Graph *graph, Expr e) {
  const Expr zero = make_number(graph, 0);
  if (!is_complex(e)) return (Complex){e, zero};
  Pool *scratch = pool_create(graph_pool(graph));
  const NodeList list = graph_closure(scratch, graph, &e, 1);
  Complex *parts = NEW_ARRAY(scratch, Complex, list.count);
  for (int n = 0; n < list.count; n++) {
    const Expr node = list.nodes[n];
    Complex x[3] = {{zero, zero}, {zero, zero}, {zero, zero}};
    for (int i = 0; i < operand_count(node); i++)
      x[i] = parts[node_position(list, node->operand[i])];
    parts[n] = is_complex(node) ? split_node(graph, node, x) : (Complex){node, zero};
  }
  const Complex result = parts[list.count - 1];
  pool_destroy(scratch);
  return result;
}

static Expr real_part_alone(Graph *g, Expr node, const void *context) {
  (void)context;
  if (!is_complex(node)) return NULL;
  const Complex z = split_complex(g, node);
  Pool *scratch = pool_create(graph_pool(g));
  const bool cancels = *expression_residues(scratch, g, &z.im, 1) == 0;
  pool_destroy(scratch);
  return cancels ? z.re : NULL;
}

Expr real_if_it_cancels(Graph *graph, Expr e) {
  const Expr real = substitute(graph, e, real_part_alone, NULL);
  return is_complex(real) ? NULL : real;
}

Expr conjugate(Graph *graph, Expr e) {
  if (!is_complex(e)) return e;
  const Complex z = split_complex(graph, e);
  return join_complex(graph, (Complex){z.re, negate(graph, z.im)});
}

Expr modulus(Graph *graph, Expr e) {
  if (!is_complex(e)) return apply(graph, OP_ABS, e);
  return apply(graph, OP_SQRT, squared_modulus(graph, split_complex(graph, e)));
}
