// interp(x, xs, ys): a monotone cubic through a table of points, straight beyond its ends.
#include "compiler/model/lowering.h"

#include <math.h>

// On one interval, y = c[1] + c[2] t + c[3] t^2 + c[4] t^3 with t = x - c[0].
enum { CUBIC_NUMBERS = 5 };

typedef struct {
  const double *values;
  int count;
} Column;

static const Syntax *list_behind(const Lowering *l, const Syntax *node) {
  const Form *form = l->model->form;
  const int index = node->kind == SYNTAX_NAME ? form_coefficient(form, node->name) : -1;
  const Syntax *list = node;
  if (index >= 0 && !form->coefficients[index].piece_count) {
    l->model->is_used[index] = true;
    list = form->coefficients[index].elsewhere;
  }
  if (list->kind != SYNTAX_LIST || list->child_count < 2)
    syntax_fail(node, "expected a list of two or more numbers, or a coefficient that is one");
  return list;
}

static Expr lower_entry(const Lowering *outer, const Syntax *node) {
  Lowering l = *outer;
  l.scope = SCOPE_DATA;
  const Tensor entry = lower_expression(&l, node);
  return real_scalar(l.graph, &entry, node, "an entry of a table");
}

// What the entries are made of goes into `key`. The values of JSON numbers stay out of it, and out
// of the graph.
static Column read_column(const Lowering *l, Pool *pool, const Syntax *node, Digest *key) {
  const Syntax *list = list_behind(l, node);
  const int count = list->child_count;
  Expr *entries = NEW_ARRAY(pool, Expr, count);
  for (int i = 0; i < count; i++) {
    const Syntax *entry = list->children[i];
    entries[i] = entry->kind == SYNTAX_PARAMETER ? make_number(l->graph, 0) : lower_entry(l, entry);
    digest_add(key, &entries[i]->id, sizeof(int));
  }
  digest_add_string(key, node->name);
  const NodeList nodes = graph_closure(pool, l->graph, entries, count);
  for (int n = 0; n < nodes.count; n++)
    if (is_leaf(nodes.nodes[n]) && !is_plain_number(l->model, nodes.nodes[n]))
      syntax_fail(node, "the entries of a table may not vary in space or by region");
  double *values = evaluate_numbers(pool, l->model, entries, count);
  for (int i = 0; i < count; i++) {
    if (list->children[i]->kind == SYNTAX_PARAMETER) values[i] = list->children[i]->number;
    if (!isfinite(values[i])) syntax_fail(list->children[i], "this entry is not finite");
  }
  return (Column){values, count};
}

static void require_table(const Syntax *call, Column xs, Column ys) {
  if (xs.count != ys.count)
    syntax_fail(call, "the two lists must be equally long, but have %d and %d entries", xs.count,
                ys.count);
  for (int i = 1; i < xs.count; i++)
    if (xs.values[i] <= xs.values[i - 1])
      syntax_fail(call->children[1], "this list must increase, but %.15g follows %.15g",
                  xs.values[i], xs.values[i - 1]);
}

static double chord(const double *x, const double *y, int i) {
  return (y[i + 1] - y[i]) / (x[i + 1] - x[i]);
}

// Fritsch and Butland's weighted harmonic mean of the two chords, which keeps each cubic monotone.
// An end takes its one chord, so that a rising table goes on rising beyond it.
static double slope_at(const double *x, const double *y, int count, int i) {
  if (i == 0 || i == count - 1) return chord(x, y, i ? i - 1 : 0);
  const double left = chord(x, y, i - 1), right = chord(x, y, i);
  if (left * right <= 0) return 0;
  const double share = (1 + (x[i + 1] - x[i]) / (x[i + 1] - x[i - 1])) / 3;
  return 1 / (share / left + (1 - share) / right);
}

// Interval i starts at point i. The straight ends are the intervals -1 and count - 1.
static void fit_cubic(const double *x, const double *y, int count, int i, double *c) {
  const int start = i < 0 ? 0 : i;
  c[0] = x[start];
  c[1] = y[start];
  c[2] = slope_at(x, y, count, start);
  c[3] = c[4] = 0;
  if (i < 0 || i == count - 1) return;
  const double h = x[i + 1] - x[i], mean = chord(x, y, i), end = slope_at(x, y, count, i + 1);
  c[3] = (3 * mean - 2 * c[2] - end) / h;
  c[4] = (c[2] + end - 2 * mean) / (h * h);
}

// The cubics' numbers are read at run time, so that a new table of the same length compiles
// nothing.
static Expr piecewise_cubic(Model *model, Digest key, Expr x, Column xs, Column ys) {
  Graph *g = model->graph;
  Expr chosen[CUBIC_NUMBERS];
  for (int i = -1; i < xs.count; i++) {
    double numbers[CUBIC_NUMBERS];
    Expr own[CUBIC_NUMBERS];
    fit_cubic(xs.values, ys.values, xs.count, i, numbers);
    for (int j = 0; j < CUBIC_NUMBERS; j++) {
      digest_add_number(&key, j);
      own[j] = model_shared_constant(model, key, (Constant){.number = numbers[j]}, NULL);
      chosen[j] =
          i < 0 ? own[j] : make(g, OP_SELECT, make(g, OP_LESS, x, own[0], NULL), chosen[j], own[j]);
    }
  }
  const Expr t = subtract(g, x, chosen[0]);
  Expr y = chosen[CUBIC_NUMBERS - 1];
  for (int j = CUBIC_NUMBERS - 2; j > 0; j--) y = add(g, multiply(g, y, t), chosen[j]);
  return y;
}

Tensor lower_interpolant(Lowering *l, const Syntax *call) {
  const Tensor argument = lower_expression(l, call->children[0]);
  const Expr x = real_scalar(l->graph, &argument, call, "the first argument of interp");
  Pool *scratch = pool_create(l->model->pool);
  Digest key = digest_start();
  const Column xs = read_column(l, scratch, call->children[1], &key);
  const Column ys = read_column(l, scratch, call->children[2], &key);
  require_table(call, xs, ys);
  const Expr y = piecewise_cubic(l->model, key, x, xs, ys);
  pool_destroy(scratch);
  return scalar(y);
}
