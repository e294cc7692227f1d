// Lowers a sum of integrals to one integrand on the cells and one on the facets.
#include "compiler/model/globals.h"
#include "compiler/model/lower_variations.h"
#include "compiler/model/piecewise.h"
#include "compiler/model/presence.h"
#include "compiler/model/sides.h"
#include "compiler/model/surface_fields.h"

#include <limits.h>
#include <math.h>

typedef struct {
  Pool *pool;
  Term *items;
  int count;
  Expr lumped; // the sum of the terms with no measure, or NULL
  // Within a call of derivative: that call, and what multiplies it.
  const Variation *variation;
  Tensor outer_factor;
} Terms;

static bool has_measure(const Form *form, const Syntax *node, int depth) {
  if (is_measure(node)) return true;
  if (depth >= MAX_DEPTH) return false;
  if (is_call(node, "derivative") && node->child_count)
    return has_measure(form, energy_of(form, node), depth + 1);
  if (node->kind < SYNTAX_SUM || node->kind > SYNTAX_QUOTIENT) return false;
  for (int i = 0; i < node->child_count; i++)
    if (has_measure(form, node->children[i], depth + 1)) return true;
  return false;
}

static Region read_region(Pool *pool, const Syntax *node) {
  if (node->kind == SYNTAX_NAME || node->kind == SYNTAX_STRING)
    return (Region){node->name, false, node->place};
  if (node->kind != SYNTAX_NUMBER || node->number != floor(node->number) || node->number > INT_MAX)
    syntax_fail(node, "expected a region's name or tag");
  return (Region){string_format(pool, "%d", (int)node->number), true, node->place};
}

static Region read_side(Pool *pool, const Syntax *keyword, const Support *support) {
  if (!string_equal(keyword->name, "from"))
    syntax_fail(keyword, "a measure takes regions, and ds takes from=VOLUME too; the key "
                         "\"quadrature\" sets the rule");
  if (!support->on_facets) syntax_fail(keyword, "only ds takes from=");
  if (!support->count) syntax_fail(keyword, "name the surface first, as in ds(sheet, from=copper)");
  if (support->from.name) syntax_fail(keyword, "from= is given twice");
  return read_region(pool, keyword->children[0]);
}

static Support read_support(Pool *pool, const Syntax *measure) {
  Region *regions = NEW_ARRAY(pool, Region, measure->child_count);
  Support support = {.on_facets = string_equal(measure->name, "ds"), .regions = regions};
  for (int i = 0; i < measure->child_count; i++) {
    const Syntax *child = measure->children[i];
    if (child->kind == SYNTAX_KEYWORD) support.from = read_side(pool, child, &support);
    else regions[support.count++] = read_region(pool, child);
  }
  return support;
}

static void add_integral(const Lowering *l, const Syntax *measure, const Tensor *integrand,
                         Terms *terms) {
  const Support support = read_support(l->model->pool, measure);
  if (integrand->rank)
    syntax_fail(measure, "an integrand must be a scalar, not %s", shape_name(l->graph, integrand));
  const Expr e = integrand->entry[0];
  if (l->scope != SCOPE_RESULT && !is_zero(e) && !(e->uses & USES(OP_TEST)))
    syntax_fail(measure, "this integral has no test function");
  if (l->scope == SCOPE_BILINEAR && !is_zero(e) && !(e->uses & USES(OP_TRIAL)))
    syntax_fail(measure, "this integral has no unknown; move it to \"linear\"");
  if (!support.on_facets) refuse_surface_fields(l->model, &e, 1, measure);
  if (!support.on_facets && e->uses & USES(OP_NORMAL))
    syntax_fail(measure, "the normal n exists only under ds");
  Term placed[MAX_SIDES];
  const int count = place_term(l->model, (Term){support, e}, measure, placed);
  for (int i = 0; i < count; i++) *APPEND(terms->pool, terms->items, terms->count) = placed[i];
}

// A term of numbers in R alone, as in a circuit's equation or its energy, needs no measure.
static void add_lumped_term(Lowering *l, const Syntax *node, const Tensor *factor, Terms *terms) {
  Tensor value = lower_expression(l, node);
  const Scope scope = terms->variation ? terms->variation->scope : l->scope;
  if (terms->variation) {
    const Tensor energy = tensor_multiply(l->graph, factor, &value, node);
    if (!energy.rank && is_lumped(l->model, energy.entry[0]))
      value = variation_apply(terms->variation, &energy);
    if (tensor_is_zero(&value)) return;
    factor = &terms->outer_factor;
  }
  const unsigned needed = scope == SCOPE_RESULT ? USES_FIELD : USES(OP_TEST);
  if (value.rank || !(value.entry[0]->uses & needed) || !l->model->form->global_count)
    syntax_fail(node, "this term is not an integral; multiply it by dx or ds");
  const Tensor term = tensor_multiply(l->graph, factor, &value, node);
  if (term.rank || !is_lumped(l->model, term.entry[0]))
    syntax_fail(node,
                "this term varies over the mesh, and is not an integral; multiply it by dx or ds");
  if (scope == SCOPE_BILINEAR && !is_zero(term.entry[0]) && !(term.entry[0]->uses & USES(OP_TRIAL)))
    syntax_fail(node, "this term has no unknown; move it to \"linear\"");
  terms->lumped = terms->lumped ? add(l->graph, terms->lumped, term.entry[0]) : term.entry[0];
}

static void collect_integrals(Lowering *l, const Syntax *node, Tensor factor, Terms *terms);

static void add_varied_integral(const Lowering *l, const Syntax *measure, const Tensor *energy,
                                Terms *terms) {
  Lowering outer = *l;
  outer.scope = terms->variation->scope;
  const Tensor varied = variation_apply(terms->variation, energy),
               integrand = tensor_multiply(l->graph, &terms->outer_factor, &varied, measure);
  add_integral(&outer, measure, &integrand, terms);
}

static void collect_variation(const Lowering *l, const Syntax *call, Tensor factor, Terms *terms) {
  if (terms->variation)
    syntax_fail(call, "derivative cannot stand within another; riesz derives the Jacobian itself");
  Variation variation = variation_begin(l, call);
  terms->variation = &variation;
  terms->outer_factor = factor;
  collect_integrals(&variation.inner, variation.energy, scalar(make_number(l->graph, 1)), terms);
  terms->variation = NULL;
}

// Adds factor * node to the terms, carrying the factor down to the measures.
static void collect_integrals(Lowering *l, const Syntax *node, Tensor factor, Terms *terms) {
  if (!has_measure(l->model->form, node, 0)) {
    add_lumped_term(l, node, &factor, terms);
    return;
  }
  lowering_descend(l, node);
  if (is_measure(node)) {
    (terms->variation ? add_varied_integral : add_integral)(l, node, &factor, terms);
  } else if (is_call(node, "derivative")) {
    collect_variation(l, node, factor, terms);
  } else if (node->kind == SYNTAX_SUM || node->kind == SYNTAX_NEGATION) {
    if (node->kind == SYNTAX_NEGATION)
      factor = tensor_scale(l->graph, make_number(l->graph, -1), &factor);
    for (int i = 0; i < node->child_count; i++)
      collect_integrals(l, node->children[i], factor, terms);
  } else {
    const bool is_quotient = node->kind == SYNTAX_QUOTIENT;
    const int plain = is_quotient || has_measure(l->model->form, node->children[0], 0);
    const Tensor other = lower_expression(l, node->children[plain]);
    factor = (is_quotient ? tensor_divide : tensor_multiply)(l->graph, &factor, &other, node);
    collect_integrals(l, node->children[!plain], factor, terms);
  }
  l->depth--;
}

// The terms on named volumes, or on named surfaces, if they are many enough to be merged.
static Terms terms_to_merge(const Model *model, Terms all, bool on_facets) {
  Terms some = {.pool = all.pool};
  for (int i = 0; i < all.count; i++)
    if (all.items[i].support.on_facets == on_facets && all.items[i].support.count)
      *APPEND(some.pool, some.items, some.count) = all.items[i];
  return some.count > FEW_CHOICES && !has_released_derivation(model) ? some : (Terms){0};
}

static Integrand add_up(Model *model, Terms terms) {
  const Terms merged[] = {terms_to_merge(model, terms, false), terms_to_merge(model, terms, true)};
  Expr sums[2];
  for (int i = 0; i < 2; i++)
    sums[i] = merged[i].count ? sum_by_region(model, merged[i].items, merged[i].count)
                              : make_number(model->graph, 0);
  for (int i = 0; i < terms.count; i++) {
    const Support *support = &terms.items[i].support;
    Expr *sum = &sums[support->on_facets];
    if (!support->count || !merged[support->on_facets].count)
      *sum = add(model->graph, *sum, restricted(model, support, terms.items[i].value));
  }
  return (Integrand){choose_by_presence(model, sums[0]), choose_by_presence(model, sums[1])};
}

Integrand lower_integrals(Model *model, Scope scope, const Syntax *syntax) {
  if (syntax->kind == SYNTAX_COMPARISON && string_equal(syntax->name, "=="))
    syntax_fail(syntax, "an equation a == L is written as two keys, \"bilinear\" and \"linear\"");
  Lowering l = lowering_start(model, scope);
  Terms terms = {.pool = pool_create(model->pool)};
  if (syntax->kind != SYNTAX_NUMBER || syntax->number != 0)
    collect_integrals(&l, syntax, scalar(make_number(model->graph, 1)), &terms);
  Integrand sum = add_up(model, terms);
  if (terms.lumped)
    sum.cell = add(model->graph, sum.cell,
                   multiply(model->graph, global_constant(model, GLOBAL_LUMPED, 0), terms.lumped));
  pool_destroy(terms.pool);
  return sum;
}
