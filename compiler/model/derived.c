#include "compiler/model/derived.h"

#include "compiler/language/complex.h"
#include "compiler/language/functions.h"
#include "compiler/model/dependence.h"
#include "compiler/model/globals.h"
#include "compiler/model/lowering.h"

#include <math.h>

typedef struct {
  Model *model;
  DerivedResults *derived;
  Tensor *values; // by result; no rows until it is lowered
  bool *is_open;  // by result: whether it is being lowered
  int current;
} Deriving;

static int find_named(const Named *list, int count, const char *name) {
  for (int i = 0; i < count; i++)
    if (string_equal(list[i].name, name)) return i;
  return -1;
}

static int find_probe(const Form *form, const char *name) {
  for (int i = 0; i < form->probe_count; i++)
    if (string_equal(form->probes[i].name, name)) return i;
  return -1;
}

// Numbers of the report

static Expr input_leaf(const Deriving *d, ReportedNumber number) {
  const Leaf leaf = {.index = d->derived->input_count};
  *APPEND(d->model->pool, d->derived->inputs, d->derived->input_count) = number;
  return make_leaf(d->model->graph, OP_STORED, leaf);
}

static Expr input_value(const Deriving *d, ReportedNumber number, bool has_imaginary_part) {
  const Expr real = input_leaf(d, number);
  if (!has_imaginary_part) return real;
  number.is_imaginary = true;
  return join_complex(d->model->graph, (Complex){real, input_leaf(d, number)});
}

static ReportedNumber with_index(ReportedNumber number, int index) {
  number.indices[number.index_count++] = index;
  return number;
}

// `point` is -1 unless the probe is a line.
static Tensor probe_value(const Deriving *d, int probe, int point) {
  ReportedNumber whole = {.key = "probes", .name = d->model->form->probes[probe].name};
  if (point >= 0) whole = with_index(whole, point);
  Tensor value = d->model->probes[probe];
  for (int i = 0; i < tensor_size(&value); i++) {
    ReportedNumber entry = value.rank ? with_index(whole, i / value.columns) : whole;
    if (value.rank == 2) entry = with_index(entry, i % value.columns);
    value.entry[i] = input_value(d, entry, d->model->imaginary_probes[probe].rows > 0);
  }
  return value;
}

// The unknown in R of this name, or NULL.
static const Unknown *find_global(const Form *form, const char *name) {
  bool is_test = false;
  const int u = find_unknown(form, name, &is_test);
  return u >= form->unknown_count && !is_test ? &form->unknowns[u] : NULL;
}

// `component` is -1 for an unknown that has none.
static Expr global_entry(const Deriving *d, const Unknown *global, int component) {
  const ReportedNumber whole = {.key = "globals", .name = global->name};
  return input_value(d, component < 0 ? whole : with_index(whole, component),
                     global->space.is_complex);
}

static Tensor global_value(const Deriving *d, const Unknown *global, const Syntax *at) {
  const int count = global->space.components;
  if (!count) return scalar(global_entry(d, global, -1));
  if (count > MAX_DIM)
    syntax_fail(at, "\"%s\" is too long for a vector; choose one entry, as in %s[0]", at->name,
                at->name);
  Tensor value = {1, count, 1, {0}};
  for (int c = 0; c < count; c++) value.entry[c] = global_entry(d, global, c);
  return value;
}

static Tensor eigenvalue(const Deriving *d, ReportedNumber number, const Syntax *at) {
  if (!d->model->form->eigen_mass) syntax_fail(at, "%s needs the key \"eigenproblem\"", at->name);
  number.key = "eigenvalues";
  return scalar(input_value(d, number, d->model->form->is_complex));
}

// Names

static Tensor lower_result(Deriving *d, int result, int depth, const Syntax *use);

static bool is_one_number(const Model *model, Expr leaf) {
  return leaf->op == OP_STORED || is_plain_number(model, leaf) || leaf == model->time ||
         leaf->op == OP_IMAGINARY ||
         (leaf->op == OP_CONSTANT && model->constants[leaf->leaf.index].kind == CONSTANT_GLOBAL);
}

static bool is_same_everywhere(const Model *model, const Tensor *value) {
  Pool *scratch = pool_create(model->pool);
  const NodeList list = graph_closure(scratch, model->graph, value->entry, tensor_size(value));
  bool is_same = true;
  for (int n = 0; n < list.count; n++)
    is_same &= !is_leaf(list.nodes[n]) || is_one_number(model, list.nodes[n]);
  pool_destroy(scratch);
  return is_same;
}

static _Noreturn void fail_varying(const Syntax *name) {
  syntax_fail(name,
              "\"%s\" varies over the mesh, and a result does not; read it in a functional or a "
              "probe, and name that here",
              name->name);
}

// A coefficient may name an unknown in R, whose value is then the reported one.
static Expr reported_global(Graph *g, Expr node, const void *context) {
  (void)g;
  const Deriving *d = context;
  if (!is_global_leaf(node) || known_of_leaf(d->model, node)) return NULL;
  const FieldPart *part = model_field(d->model, node->leaf.index);
  const Unknown *global = &d->model->form->unknowns[part->unknown];
  const ReportedNumber whole = {"globals", global->name, .is_imaginary = part->is_imaginary};
  return input_leaf(d, global->space.components ? with_index(whole, part->component) : whole);
}

// A coefficient, or another form's result.
static Tensor plain_value(const Lowering *l, const Syntax *name) {
  Lowering ordinary = *l;
  ordinary.own_meaning = NULL;
  Tensor value = lower_expression(&ordinary, name);
  for (int i = 0; i < tensor_size(&value); i++)
    value.entry[i] = substitute(l->graph, value.entry[i], reported_global, l->own_context);
  value = bind_global_entries(l->model, value);
  if (!is_same_everywhere(l->model, &value)) fail_varying(name);
  return value;
}

static _Noreturn void fail_unknown(const Deriving *d, const Syntax *name) {
  const Form *form = d->model->form;
  Pool *pool = d->model->pool;
  if (is_reserved_name(name->name)) fail_varying(name);
  if (string_equal(name->name, form->results[d->current].name))
    syntax_fail(name, "the result \"%s\" depends on itself", name->name);
  const char **names = NULL;
  int count = 0;
  for (int i = 0; i < form->result_count; i++) *APPEND(pool, names, count) = form->results[i].name;
  for (int i = 0; i < form->functional_count; i++)
    *APPEND(pool, names, count) = form->functionals[i].name;
  for (int i = 0; i < form->probe_count; i++) *APPEND(pool, names, count) = form->probes[i].name;
  for (int i = 0; i < form->coefficient_count; i++)
    *APPEND(pool, names, count) = form->coefficients[i].name;
  if (form->eigen_mass) *APPEND(pool, names, count) = "eigenvalue";
  syntax_fail(name, "\"%.200s\" is no functional, probe, coefficient or result. %s", name->name,
              suggestion(pool, name->name, names, count));
}

// In its own expression, a result's name means what it would mean without that result.
static int other_result(const Deriving *d, const char *name) {
  const int result = find_named(d->model->form->results, d->model->form->result_count, name);
  return result == d->current ? -1 : result;
}

static Tensor name_value(const Lowering *l, const Syntax *node) {
  Deriving *d = l->own_context;
  const Form *form = l->model->form;
  const char *name = node->name;
  const int result = other_result(d, name), probe = find_probe(form, name),
            functional = find_named(form->functionals, form->functional_count, name),
            coefficient = form_coefficient(form, name);
  if (result >= 0) return lower_result(d, result, l->depth + 1, node);
  if (functional >= 0 && probe >= 0)
    syntax_fail(node, "\"%s\" names both a functional and a probe; rename one of them", name);
  if (functional >= 0)
    return scalar(input_value(d, (ReportedNumber){.key = "functionals", .name = name},
                              l->model->imaginary_functionals[functional] >= 0));
  if (probe >= 0 && form->probes[probe].count)
    syntax_fail(node, "the probe \"%s\" is a line; choose one of its points, as in %s[0]", name,
                name);
  if (probe >= 0) return probe_value(d, probe, -1);
  if (find_global(form, name)) return global_value(d, find_global(form, name), node);
  if (coefficient >= 0 || space_named(form, name)) return plain_value(l, node);
  if (string_equal(name, "eigenvalue"))
    return eigenvalue(d, (ReportedNumber){.is_of_mode = true}, node);
  if (string_equal(name, "eigenvalues"))
    syntax_fail(node, "choose one of the eigenvalues, as in eigenvalues[0]");
  if (string_equal(name, "pi")) return scalar(make_number(l->graph, M_PI));
  if (string_equal(name, "t") && l->model->time) return scalar(l->model->time);
  fail_unknown(d, node);
}

static int read_position(const Syntax *index, int count) {
  if (index->kind != SYNTAX_NUMBER || index->number != floor(index->number) ||
      index->number >= count)
    syntax_fail(index, "expected a whole number from 0 to %d", count - 1);
  return (int)index->number;
}

// A point of a line, an entry of an unknown in R, or one of the eigenvalues. Returns false for any
// other indexed value.
static bool list_entry(Lowering *l, const Syntax *node, Tensor *value) {
  const Deriving *d = l->own_context;
  const Form *form = l->model->form;
  const Syntax *list = node->children[0];
  if (list->kind != SYNTAX_NAME || other_result(d, list->name) >= 0) return false;
  const int probe = find_probe(form, list->name);
  const Unknown *global = probe < 0 ? find_global(form, list->name) : NULL;
  if (global && global->space.components) {
    *value =
        scalar(global_entry(d, global, read_position(node->children[1], global->space.components)));
  } else if (probe >= 0 && form->probes[probe].count) {
    *value = probe_value(d, probe, read_position(node->children[1], form->probes[probe].count));
  } else if (probe < 0 && string_equal(list->name, "eigenvalues") &&
             form_coefficient(form, list->name) < 0) {
    const int mode = form->eigen_mass ? read_position(node->children[1], form->eigen_count) : 0;
    *value = eigenvalue(d, with_index((ReportedNumber){0}, mode), list);
  } else {
    return false;
  }
  for (int i = 2; i < node->child_count; i++) {
    const Tensor index = lower_expression(l, node->children[i]);
    *value = tensor_index(l->graph, value, &index, node);
  }
  return true;
}

static bool meaning_in_result(Lowering *l, const Syntax *node, Tensor *value) {
  if (node->kind == SYNTAX_PARTIAL || is_call(node, "Dt") || is_call(node, "previous") ||
      is_call(node, "diff") || is_call(node, "derivative") ||
      (node->kind == SYNTAX_CALL && is_derivative(node)))
    syntax_fail(node, "a result is made of numbers, which have no derivative and no history; "
                      "write this in a functional or a probe");
  if (is_call(node, "CellDiameter")) fail_varying(node);
  if (is_measure(node))
    syntax_fail(node, "a result holds no integral; name the integral in \"functionals\"");
  if (node->kind == SYNTAX_INDEX) return list_entry(l, node, value);
  if (node->kind == SYNTAX_NAME) *value = name_value(l, node);
  return node->kind == SYNTAX_NAME;
}

// `use` is the name that asks for the result, or else the result's own expression.
static Tensor lower_result(Deriving *d, int result, int depth, const Syntax *use) {
  const Named *entry = &d->model->form->results[result];
  if (d->values[result].rows) return d->values[result];
  if (d->is_open[result])
    syntax_fail(use, "the results form a cycle: \"%s\" depends on itself", entry->name);
  Lowering l = lowering_start(d->model, SCOPE_RESULT);
  l.own_meaning = meaning_in_result;
  l.own_context = d;
  l.depth = depth;
  lowering_descend(&l, use);
  const int outer = d->current;
  d->current = result;
  d->is_open[result] = true;
  d->values[result] = lower_expression(&l, entry->value);
  d->current = outer;
  return d->values[result];
}

const DerivedResults *check_derived_results(Model *model) {
  const int count = model->form->result_count;
  Pool *pool = model->pool;
  DerivedResults *derived = NEW(pool, DerivedResults);
  derived->real = NEW_ARRAY(pool, Tensor, count);
  derived->imaginary = NEW_ARRAY(pool, Tensor, count);
  Deriving d = {model, derived, NEW_ARRAY(pool, Tensor, count), NEW_ARRAY(pool, bool, count), -1};
  for (int i = 0; i < count; i++) {
    const Tensor value = lower_result(&d, i, 0, model->form->results[i].value);
    derived->real[i] = tensor_split(model->graph, &value, &derived->imaginary[i]);
  }
  return derived;
}
