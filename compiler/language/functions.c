#include "compiler/language/functions.h"

#include "compiler/language/calculus.h"
#include "compiler/language/complex.h"

static Tensor elementary(const Call *call) {
  const bool needs_real = call->op == OP_MIN || call->op == OP_MAX || call->op == OP_ATAN2 ||
                          call->op == OP_ERF || call->op == OP_FLOOR;
  Expr operand[2] = {0};
  const int count = op_info[call->op].operands == 1 ? 1 : 2;
  for (int i = 0; i < count; i++)
    operand[i] = (needs_real ? real_scalar : plain_scalar)(call->graph, &call->argument[i],
                                                           call->at, "this function's argument");
  return scalar(call->op == OP_ABS ? modulus(call->graph, operand[0])
                                   : make(call->graph, call->op, operand[0], operand[1], NULL));
}

// The solvers count on a bilinear form being linear in the unknown over the complex numbers.
static const Tensor *free_to_conjugate(const Call *call, const Tensor *t, const char *advice) {
  if (tensor_uses(t) & USES_IMAGINARY && tensor_uses(t) & USES(OP_TRIAL))
    syntax_fail(call->at, "a complex form is not linear if it conjugates the unknown%s", advice);
  return t;
}

static Tensor conjugated(const Call *call, const Tensor *t, const char *advice) {
  Tensor result = *free_to_conjugate(call, t, advice);
  for (int i = 0; i < tensor_size(t); i++) result.entry[i] = conjugate(call->graph, t->entry[i]);
  return result;
}

static Tensor complex_conjugate(const Call *call) { return conjugated(call, call->argument, ""); }

static Tensor real_part(const Call *call) {
  Tensor imaginary;
  return tensor_split(call->graph, free_to_conjugate(call, call->argument, ", as real does"),
                      &imaginary);
}

static Tensor imaginary_part(const Call *call) {
  Tensor imaginary;
  const Tensor re = tensor_split(
      call->graph, free_to_conjugate(call, call->argument, ", as imag does"), &imaginary);
  return imaginary.rows ? imaginary : tensor_scale(call->graph, make_number(call->graph, 0), &re);
}

static Expr scalar_argument(const Call *call) {
  return real_scalar(call->graph, call->argument, call->at, "this function's argument");
}

static Tensor sign(const Call *call) { return scalar(sign_of(call->graph, scalar_argument(call))); }

// sqrt(1 - a^2), factored so that it keeps its digits near the ends.
static Expr other_leg(Graph *g, Expr a) {
  const Expr one = make_number(g, 1);
  return apply(g, OP_SQRT, multiply(g, subtract(g, one, a), add(g, one, a)));
}

static Tensor arcsine(const Call *call) {
  const Expr a = scalar_argument(call);
  return scalar(make(call->graph, OP_ATAN2, a, other_leg(call->graph, a), NULL));
}

static Tensor arccosine(const Call *call) {
  const Expr a = scalar_argument(call);
  return scalar(make(call->graph, OP_ATAN2, other_leg(call->graph, a), a, NULL));
}

static Tensor conditional(const Call *call) {
  const Expr condition = real_scalar(call->graph, &call->argument[0], call->at, "a condition");
  const Tensor *a = &call->argument[1], *b = &call->argument[2];
  require_alike(call->graph, a, b, call->at);
  return tensor_select(call->graph, condition, a, b);
}

static Tensor inner(const Call *c) {
  const Tensor second = conjugated(
      c, c->argument + 1, "; inner conjugates its second argument, so put the test function there");
  return tensor_inner(c->graph, c->argument, &second, c->at);
}
static Tensor dot(const Call *c) {
  return tensor_dot(c->graph, c->argument, c->argument + 1, c->at);
}
static Tensor cross(const Call *c) {
  return tensor_cross(c->graph, c->argument, c->argument + 1, c->at);
}
static Tensor outer(const Call *c) {
  return tensor_outer(c->graph, c->argument, c->argument + 1, c->at);
}
static Tensor transpose(const Call *c) { return tensor_transpose(c->argument); }

static Tensor inverse(const Call *call) {
  const Tensor *m = call->argument, one = scalar(make_number(call->graph, 1));
  if (m->rank == 0) return tensor_divide(call->graph, &one, m, call->at);
  if (m->rank != 2 || m->rows != m->columns || tensor_uses(m) & USES_ARGUMENT)
    syntax_fail(call->at, "inv takes a square matrix that holds no unknown or test function");
  const Tensor adjugate = tensor_adjugate(call->graph, m),
               divisor = scalar(tensor_determinant(call->graph, m));
  return tensor_divide(call->graph, &adjugate, &divisor, call->at);
}

static const Tensor *square_matrix(const Call *call) {
  const Tensor *m = call->argument;
  if (m->rank != 2 || m->rows != m->columns)
    syntax_fail(call->at, "%s takes a square matrix, not %s", call->at->name,
                shape_name(call->graph, m));
  return m;
}

static Tensor symmetric_part(const Call *call) {
  Graph *g = call->graph;
  const Tensor *m = square_matrix(call);
  Tensor part = *m;
  for (int i = 0; i < m->rows; i++)
    for (int j = 0; j < i; j++)
      part.entry[i * m->rows + j] = part.entry[j * m->rows + i] = multiply(
          g, make_number(g, 0.5), add(g, m->entry[i * m->rows + j], m->entry[j * m->rows + i]));
  return part;
}

static Tensor trace(const Call *call) {
  const Tensor *m = square_matrix(call);
  Expr sum = make_number(call->graph, 0);
  for (int i = 0; i < m->rows; i++) sum = add(call->graph, sum, m->entry[i * (m->rows + 1)]);
  return scalar(sum);
}

static Tensor determinant(const Call *call) {
  if (call->argument->rank == 0) return *call->argument;
  if (tensor_uses(square_matrix(call)) & USES_ARGUMENT)
    syntax_fail(call->at,
                "the form is nonlinear: det may not hold the unknown or the test function");
  return scalar(tensor_determinant(call->graph, call->argument));
}

static Tensor identity(const Call *call) {
  const Expr size = scalar_argument(call);
  if (!is_number(size, 1) && !is_number(size, 2) && !is_number(size, 3))
    syntax_fail(call->at, "Identity takes the size 1, 2 or 3");
  const int n = (int)size->number;
  Tensor m = {2, n, n, {0}};
  for (int i = 0; i < n * n; i++) m.entry[i] = make_number(call->graph, i % (n + 1) == 0);
  return m;
}

static Tensor of_rank(const Call *call, int rank, const char *wanted) {
  if (call->argument->rank != rank)
    syntax_fail(call->at, "%s takes %s, not %s", call->at->name, wanted,
                shape_name(call->graph, call->argument));
  return *call->argument;
}

static Tensor as_vector(const Call *call) { return of_rank(call, 1, "a list of scalars"); }
static Tensor as_matrix(const Call *call) { return of_rank(call, 2, "a list of rows"); }

typedef struct {
  const Call *call;
  int axis;
} Direction;

static Expr slope_along(Expr leaf, const void *context) {
  const Direction *along = context;
  return along->call->field_slope(along->call, leaf, along->axis);
}

static Expr partial(const Call *call, int entry, int axis) {
  if (tensor_uses(call->argument) & USES(OP_NORMAL))
    syntax_fail(call->at, "the normal cannot be differentiated");
  const Expr coordinate = make_leaf(call->graph, OP_COORDINATE, (Leaf){.component = axis});
  const Expr e = call->argument->entry[entry], own = differentiate(call->graph, e, coordinate);
  return add(call->graph, own,
             slope_through_fields(call->graph, e, slope_along, &(Direction){call, axis}));
}

static _Noreturn void fail_operand(const Call *call, const char *wanted) {
  syntax_fail(call->at, "%s takes %s in %dD, not %s", call->at->name, wanted, call->dim,
              shape_name(call->graph, call->argument));
}

static Tensor gradient(const Call *call) {
  const Tensor *f = call->argument;
  if (f->rank == 2) fail_operand(call, "a scalar or a vector");
  Tensor result = {f->rank + 1, f->rank ? f->rows : call->dim, f->rank ? call->dim : 1, {0}};
  for (int i = 0; i < f->rows; i++)
    for (int a = 0; a < call->dim; a++) result.entry[i * call->dim + a] = partial(call, i, a);
  return result;
}

static Tensor divergence(const Call *call) {
  const Tensor *f = call->argument;
  if (f->rank == 0 || (f->rank == 1 ? f->rows : f->columns) != call->dim)
    fail_operand(call, "a vector");
  Tensor result = {f->rank - 1, tensor_size(f) / call->dim, 1, {0}};
  for (int i = 0; i < result.rows; i++) {
    result.entry[i] = make_number(call->graph, 0);
    for (int a = 0; a < call->dim; a++)
      result.entry[i] = add(call->graph, result.entry[i], partial(call, i * call->dim + a, a));
  }
  return result;
}

static Expr rotation(const Call *call, int a, int b) {
  return subtract(call->graph, partial(call, b, a), partial(call, a, b));
}

static Tensor curl(const Call *call) {
  const Tensor *f = call->argument;
  if (call->dim == 2 && f->rank == 0)
    return (Tensor){
        1, 2, 1, {partial(call, 0, 1), apply(call->graph, OP_NEG, partial(call, 0, 0))}};
  if (f->rank != 1 || f->rows != call->dim) fail_operand(call, "a vector");
  if (call->dim == 2) return scalar(rotation(call, 0, 1));
  return (Tensor){1, 3, 1, {rotation(call, 1, 2), rotation(call, 2, 0), rotation(call, 0, 1)}};
}

static const Function functions[] = {
    {"inner", inner, 2, OP_NUMBER},
    {"dot", dot, 2, OP_NUMBER},
    {"cross", cross, 2, OP_NUMBER},
    {"outer", outer, 2, OP_NUMBER},
    {"transpose", transpose, 1, OP_NUMBER},
    {"inv", inverse, 1, OP_NUMBER},
    {"grad", gradient, 1, OP_NUMBER},
    {"curl", curl, 1, OP_NUMBER},
    {"div", divergence, 1, OP_NUMBER},
    {"conditional", conditional, 3, OP_NUMBER},
    {"sin", elementary, 1, OP_SIN},
    {"cos", elementary, 1, OP_COS},
    {"tan", elementary, 1, OP_TAN},
    {"atan", elementary, 1, OP_ATAN},
    {"atan2", elementary, 2, OP_ATAN2},
    {"sinh", elementary, 1, OP_SINH},
    {"cosh", elementary, 1, OP_COSH},
    {"tanh", elementary, 1, OP_TANH},
    {"exp", elementary, 1, OP_EXP},
    {"log", elementary, 1, OP_LOG},
    {"sqrt", elementary, 1, OP_SQRT},
    {"abs", elementary, 1, OP_ABS},
    {"min", elementary, 2, OP_MIN},
    {"max", elementary, 2, OP_MAX},
    {"pow", elementary, 2, OP_POW},
    {"ln", elementary, 1, OP_LOG},
    {"sign", sign, 1, OP_NUMBER},
    {"asin", arcsine, 1, OP_NUMBER},
    {"acos", arccosine, 1, OP_NUMBER},
    {"sym", symmetric_part, 1, OP_NUMBER},
    {"tr", trace, 1, OP_NUMBER},
    {"det", determinant, 1, OP_NUMBER},
    {"Identity", identity, 1, OP_NUMBER},
    {"as_vector", as_vector, 1, OP_NUMBER},
    {"as_matrix", as_matrix, 1, OP_NUMBER},
    {"interp", NULL, 3, OP_NUMBER},
    {"real", real_part, 1, OP_NUMBER},
    {"imag", imaginary_part, 1, OP_NUMBER},
    {"conj", complex_conjugate, 1, OP_NUMBER},
    {"Dt", NULL, 1, OP_NUMBER},
    {"erf", elementary, 1, OP_ERF},
    {"floor", elementary, 1, OP_FLOOR},
    {"diff", NULL, 2, OP_NUMBER},
    {"derivative", NULL, 3, OP_NUMBER},
};

const Function *function_find(const char *name) {
  for (int i = 0; i < LENGTH(functions); i++)
    if (string_equal(name, functions[i].name)) return &functions[i];
  return NULL;
}

const char *function_suggestion(Pool *pool, const char *name) {
  const char *names[LENGTH(functions)];
  for (int i = 0; i < LENGTH(functions); i++) names[i] = functions[i].name;
  return suggestion(pool, name, names, LENGTH(functions));
}

// A function's name is not reserved, because only a call can mean the function.
bool is_reserved_name(const char *name) {
  static const char *const words[] = {"x", "y", "z", "pi", "n", "dx", "ds"};
  return string_find(name, words, LENGTH(words)) >= 0;
}
