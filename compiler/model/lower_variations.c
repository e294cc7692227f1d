#include "compiler/model/lower_variations.h"

#include "compiler/language/calculus.h"
#include "compiler/language/complex.h"
#include "compiler/language/evaluate.h"
#include "compiler/model/dependence.h"

#include <float.h>
#include <math.h>

// Complex values

// From 1 to 2, and unrelated to that of any other leaf.
static double arbitrary_value(Expr leaf, const void *context) {
  (void)context;
  return 1 + ldexp((double)hash_mix(0, (uint64_t)leaf->id), -64);
}

// Whether a = factor b, to half the digits, at arbitrary values of the leaves.
static bool is_multiple(const Model *model, Expr a, Expr factor, Expr b) {
  Graph *g = model->graph;
  const Complex left = split_complex(g, a), right = split_complex(g, multiply(g, factor, b));
  const Expr roots[] = {left.re, left.im, right.re, right.im};
  double v[LENGTH(roots)];
  Pool *scratch = pool_create(model->pool);
  evaluator_run(evaluator_create(scratch, g, roots, LENGTH(roots)), arbitrary_value, NULL, v);
  pool_destroy(scratch);
  return !(hypot(v[0] - v[2], v[1] - v[3]) > sqrt(DBL_EPSILON) * hypot(v[0], v[1]));
}

// A quadratic energy in a bilinear form

// The trial function forbids a square, so an energy is lowered as a result is, on the parts' own
// known leaves.
static Lowering allowing_squares(const Lowering *l) {
  Lowering inner = *l;
  if (l->scope == SCOPE_BILINEAR) inner.scope = SCOPE_RESULT;
  return inner;
}

static bool is_own_leaf(const Model *model, Expr leaf) {
  return leaf->op == OP_KNOWN && !known_of_leaf(model, leaf);
}

static Expr trial_for_own_leaf(Expr leaf, const void *context) {
  const Model *model = context;
  return is_own_leaf(model, leaf) ? make_leaf(model->graph, OP_TRIAL, leaf->leaf) : NULL;
}

static Expr zero_for_own_leaf(Graph *g, Expr node, const void *model) {
  return is_own_leaf(model, node) ? make_number(g, 0) : NULL;
}

// u becomes i u.
static Expr turned_own_leaf(Graph *g, Expr node, const void *model) {
  if (!is_own_leaf(model, node)) return NULL;
  const bool is_imaginary = model_field(model, node->leaf.index)->is_imaginary;
  Leaf other = node->leaf;
  other.index += is_imaginary ? -1 : 1;
  const Expr leaf = make_leaf(g, OP_KNOWN, other);
  return is_imaginary ? leaf : apply(g, OP_NEG, leaf);
}

// Whether e(i u) = factor e(u), in a complex form.
static bool turns_by(const Model *model, Expr e, Expr factor) {
  return is_multiple(model, substitute(model->graph, e, turned_own_leaf, model), factor, e);
}

// Puts the trial function in place of the own leaves, in which `e` must be linear.
static Expr on_trial_function(const Model *model, Expr e, const Syntax *call) {
  const Dependence on_unknown = dependence_on(model, (Integrand){e, e}, is_own_leaf);
  if (!on_unknown.is_read) return e;
  const Expr linear = slope_through_fields(model->graph, e, trial_for_own_leaf, model);
  const Complex at_zero =
      split_complex(model->graph, substitute(model->graph, e, zero_for_own_leaf, model));
  if (on_unknown.is_compared ||
      dependence_on(model, (Integrand){linear, linear}, is_own_leaf).is_read ||
      !is_zero(at_zero.re) || !is_zero(at_zero.im))
    syntax_fail(call,
                "this %s is not linear in the unknown, or has a term without it; write the form "
                "as a \"residual\"",
                call->name);
  if (model->form->is_complex && !turns_by(model, e, make_imaginary(model->graph, 1)))
    syntax_fail(call, "a complex form is not linear if it conjugates the unknown, as this %s does",
                call->name);
  return linear;
}

// diff

// The variable F is read as F + s, where the entries of s are new leaves. The derivative by s at
// s = 0 is then the one by F, whatever F is made of. A complex F is read as F + s + i r, to see
// whether the derivative is the same in all directions.
typedef struct {
  const char *name;
  Lowering outer;              // where the call stands, which may be within another diff
  int level;                   // the number of calls round this one, which tells their leaves apart
  Tensor shifted;              // F + s
  Tensor *values;              // by coefficient that depends on F; no rows until it is lowered
  bool *is_searched, *depends; // by coefficient
} Variable;

static Expr shift_leaf(const Variable *v, int entry, bool is_imaginary) {
  return make_leaf(v->outer.graph, OP_STORED,
                   (Leaf){.index = -1 - v->level, .component = entry, .derivative = is_imaginary});
}

static bool names_variable(const Variable *v, const Syntax *node, int depth);

// Cycles and excessive depth are left for lowering to refuse.
static bool depends_on_variable(const Variable *v, int index, int depth) {
  if (v->is_searched[index]) return v->depends[index];
  const Coefficient *c = &v->outer.model->form->coefficients[index];
  v->is_searched[index] = true;
  bool found = c->elsewhere && names_variable(v, c->elsewhere, depth);
  for (int i = 0; i < c->piece_count; i++) found |= names_variable(v, c->pieces[i].value, depth);
  return v->depends[index] = found;
}

static bool names_variable(const Variable *v, const Syntax *node, int depth) {
  if (depth >= MAX_DEPTH) return true;
  if (node->kind == SYNTAX_NAME) {
    const int index = form_coefficient(v->outer.model->form, node->name);
    return string_equal(node->name, v->name) ||
           (index >= 0 && depends_on_variable(v, index, depth + 1));
  }
  for (int i = 0; i < node->child_count; i++)
    if (names_variable(v, node->children[i], depth + 1)) return true;
  return false;
}

static bool meaning_in_diff(Lowering *l, const Syntax *node, Tensor *value) {
  const Variable *v = l->own_context;
  if (node->kind != SYNTAX_NAME) return false;
  const int index = form_coefficient(l->model->form, node->name);
  if (string_equal(node->name, v->name)) {
    *value = v->shifted;
  } else if (index >= 0 && depends_on_variable(v, index, l->depth)) {
    if (!v->values[index].rows) v->values[index] = lower_coefficient_anew(l, index, node);
    *value = v->values[index];
  } else {
    Lowering outside = *l;
    outside.own_meaning = v->outer.own_meaning;
    outside.own_context = v->outer.own_context;
    *value = lower_expression(&outside, node);
  }
  return true;
}

static Variable variable_create(const Lowering *l, Pool *pool, const Syntax *name) {
  const Form *form = l->model->form;
  if (name->kind != SYNTAX_NAME ||
      (form_coefficient(form, name->name) < 0 && !space_named(form, name->name)))
    syntax_fail(name,
                "diff takes the name of a coefficient or of a field here; for the coordinates "
                "and the time, write f.dx(0) and Dt(f)");
  Variable v = {name->name, *l, .values = NEW_ARRAY(pool, Tensor, form->coefficient_count),
                .is_searched = NEW_ARRAY(pool, bool, form->coefficient_count),
                .depends = NEW_ARRAY(pool, bool, form->coefficient_count)};
  if (l->own_meaning == meaning_in_diff) v.level = ((const Variable *)l->own_context)->level + 1;
  v.shifted = lower_expression(&v.outer, name);
  if (tensor_uses(&v.shifted) & USES(OP_TEST))
    syntax_fail(name, "diff cannot differentiate by a test function");
  for (int i = 0; i < tensor_size(&v.shifted); i++) {
    const Complex shift = {shift_leaf(&v, i, false), shift_leaf(&v, i, true)};
    Expr *entry = &v.shifted.entry[i];
    *entry = add(l->graph, *entry, is_complex(*entry) ? join_complex(l->graph, shift) : shift.re);
  }
  return v;
}

static Expr unshifted(Graph *g, Expr node, const void *context) {
  const Variable *v = context;
  return node->op == OP_STORED && node->leaf.index == -1 - v->level ? make_number(g, 0) : NULL;
}

// The variable's indices come after the expression's.
static Tensor shape_of_diff(Graph *g, const Tensor *e, const Tensor *variable, const Syntax *call) {
  if (e->rank + variable->rank > 2)
    syntax_fail(call, "the derivative of %s by %s would have more than two indices",
                shape_name(g, e), shape_name(g, variable));
  return !variable->rank ? *e : !e->rank ? *variable : (Tensor){2, e->rows, variable->rows, {0}};
}

static Expr slope_by_entry(const Variable *v, Expr e, int entry, const Syntax *call) {
  Graph *g = v->outer.graph;
  const Expr slope = differentiate(g, e, shift_leaf(v, entry, false));
  if (is_complex(v->shifted.entry[entry]) &&
      !is_multiple(v->outer.model, differentiate(g, e, shift_leaf(v, entry, true)),
                   make_imaginary(g, 1), slope))
    syntax_fail(call,
                "\"%s\" is complex, and this expression has no derivative by it, as it takes a "
                "conjugate or a modulus; inner conjugates, but dot(a, b) and tr(A.T*B) do not",
                v->name);
  return substitute(g, slope, unshifted, v);
}

Tensor lower_diff(Lowering *l, const Syntax *call) {
  Pool *scratch = pool_create(l->model->pool);
  Lowering inner = allowing_squares(l);
  Variable v = variable_create(&inner, scratch, call->children[1]);
  inner.own_meaning = meaning_in_diff;
  inner.own_context = &v;
  const Tensor e = lower_expression(&inner, call->children[0]);
  Tensor result = shape_of_diff(l->graph, &e, &v.shifted, call);
  const int size = tensor_size(&v.shifted);
  for (int i = 0; i < tensor_size(&result); i++) {
    result.entry[i] = slope_by_entry(&v, e.entry[i / size], i % size, call);
    if (l->scope == SCOPE_BILINEAR)
      result.entry[i] = on_trial_function(l->model, result.entry[i], call);
  }
  pool_destroy(scratch);
  return result;
}

// derivative

const Syntax *energy_of(const Form *form, const Syntax *call) {
  const Syntax *energy = call->children[0];
  if (energy->kind != SYNTAX_NAME || form_coefficient(form, energy->name) >= 0) return energy;
  for (int i = 0; i < form->functional_count; i++)
    if (string_equal(energy->name, form->functionals[i].name)) return form->functionals[i].value;
  return energy;
}

static int list_length(const Syntax *node) {
  return node->kind == SYNTAX_LIST ? node->child_count : 1;
}

static const Syntax *list_item(const Syntax *node, int i) {
  return node->kind == SYNTAX_LIST ? node->children[i] : node;
}

static void read_varied_unknowns(const Form *form, const Syntax *call, bool *varies) {
  const Syntax *names = call->children[1],
               *tests = call->child_count > 2 ? call->children[2] : NULL;
  if (tests && list_length(tests) != list_length(names))
    syntax_fail(tests, "give one test function for each unknown");
  for (int i = 0; i < list_length(names); i++) {
    const Syntax *name = list_item(names, i), *test = tests ? list_item(tests, i) : NULL;
    bool is_test = false;
    const int u = name->kind == SYNTAX_NAME ? find_unknown(form, name->name, &is_test) : -1;
    if (u < 0 || is_test)
      syntax_fail(name, "expected the name of an unknown; to differentiate by a coefficient, "
                        "write diff(expression, coefficient)");
    if (test && (test->kind != SYNTAX_NAME || !string_equal(test->name, form->unknowns[u].test)))
      syntax_fail(test, "expected \"%s\", the test function of \"%s\"", form->unknowns[u].test,
                  name->name);
    varies[u] = true;
  }
}

Variation variation_begin(const Lowering *l, const Syntax *call) {
  if (call->child_count < 2 || call->child_count > 3)
    syntax_fail(call, "derivative takes an energy, an unknown and its test function, as in "
                      "derivative(psi*dx, u, v)");
  if (l->scope != SCOPE_RESIDUAL && l->scope != SCOPE_BILINEAR)
    syntax_fail(call, "derivative belongs in \"residual\" or in a bilinear form, and not within "
                      "another derivative; riesz derives the Jacobian itself");
  Variation variation = {call, energy_of(l->model->form, call), allowing_squares(l),
                         .scope = l->scope};
  read_varied_unknowns(l->model->form, call, variation.varies);
  return variation;
}

// In a complex form the equations are dE/d(re u) + i dE/d(im u) = 0, and the test function is real.
static Expr test_for_state(Expr node, const void *context) {
  const Variation *variation = context;
  const Model *model = variation->inner.model;
  const KnownFunction *known = known_of_leaf(model, node);
  if (node->op != OP_KNOWN || (known && known->role != KNOWN_STATE)) return NULL;
  Leaf leaf = node->leaf;
  if (known) leaf.index = known->source;
  const FieldPart *part = model_field(model, leaf.index);
  if (!variation->varies[part->unknown]) return NULL;
  leaf.index -= part->is_imaginary;
  const Expr test = make_leaf(model->graph, OP_TEST, leaf);
  return part->is_imaginary ? multiply(model->graph, make_imaginary(model->graph, 1), test) : test;
}

static Expr test_for_real_part(Expr node, const void *context) {
  const Expr test = test_for_state(node, context);
  return test && !is_complex(test) ? test : NULL;
}

// A quadratic energy may be complex. It then conjugates one factor, as inner(u, u) does, and is
// varied as a real one is. Or it conjugates neither, and has an ordinary derivative.
static Expr vary_quadratic(const Variation *variation, Expr energy) {
  const Model *model = variation->inner.model;
  Graph *g = model->graph;
  const bool conjugates = !model->form->is_complex || turns_by(model, energy, make_number(g, 1));
  if (!conjugates && !turns_by(model, energy, make_number(g, -1)))
    syntax_fail(variation->call, "in a complex bilinear form, an energy must be quadratic, with "
                                 "inner() in all terms of an integral or in none");
  const Expr varied =
      slope_through_fields(g, energy, conjugates ? test_for_state : test_for_real_part, variation);
  return on_trial_function(model, varied, variation->call);
}

static Expr vary_real(const Variation *variation, Expr energy) {
  Graph *g = variation->inner.graph;
  const Expr real = real_if_it_cancels(g, energy);
  if (!real)
    syntax_fail(variation->call, "an energy must be real; take real() of its complex terms");
  return slope_through_fields(g, real, test_for_state, variation);
}

Tensor variation_apply(const Variation *variation, const Tensor *integrand) {
  if (tensor_uses(integrand) & USES(OP_TEST))
    syntax_fail(variation->call,
                "an energy holds no test function; riesz derives the Jacobian itself");
  Tensor result = *integrand;
  for (int i = 0; i < tensor_size(&result); i++)
    result.entry[i] = (variation->scope == SCOPE_BILINEAR ? vary_quadratic
                                                          : vary_real)(variation, result.entry[i]);
  return result;
}
