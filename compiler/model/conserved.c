// Dt(H) is marked as a H'(u) Dt(u) + b H(w, s), where a and b are new leaves, and w and s are
// copies of the state and of the time. The residual's derivative by b is then H(w, s) times its
// factor, and the copies tell the two apart. No mark or copy reaches a kernel.
#include "compiler/model/conserved.h"

#include "compiler/language/calculus.h"
#include "compiler/model/dependence.h"
#include "compiler/model/globals.h"

// The `number` of the constant a. The constants b and s follow that one.
enum { MARK = 1 };

typedef struct {
  const Model *model;
  Expr chain_weight, quantity_weight, time; // a, b and s
} Mark;

static Mark mark_at(const Model *model, int constant) {
  Graph *g = model->graph;
  return (Mark){model, make_leaf(g, OP_CONSTANT, (Leaf){.index = constant}),
                make_leaf(g, OP_CONSTANT, (Leaf){.index = constant + 1}),
                make_leaf(g, OP_CONSTANT, (Leaf){.index = constant + 2})};
}

static bool is_shift(const Model *model, Expr leaf) {
  return leaf->op == OP_CONSTANT && model->constants[leaf->leaf.index].kind == CONSTANT_SHIFT;
}

static bool is_previous(const Model *model, Expr leaf) {
  const KnownFunction *known = known_of_leaf(model, leaf);
  return known && known->role == KNOWN_PREVIOUS;
}

static bool changes_in_time(const Model *model, Expr leaf) {
  return leaf == model->time || is_state_or_rate(model, leaf) || is_previous(model, leaf) ||
         is_shift(model, leaf);
}

static bool changes_within_step(const Model *model, Expr leaf) {
  return leaf == model->time ||
         (is_state_or_rate(model, leaf) && known_of_leaf(model, leaf)->role == KNOWN_STATE);
}

static bool is_rate(const Model *model, Expr leaf) {
  return is_state_or_rate(model, leaf) && known_of_leaf(model, leaf)->role != KNOWN_STATE;
}

// A part's own leaves have no other use in a residual, so they serve as the copy of its state.
static Expr copy_of_leaf(Graph *g, Expr node, const void *context) {
  const Mark *mark = context;
  if (node == mark->model->time) return mark->time;
  if (!is_state_or_rate(mark->model, node)) return NULL;
  Leaf leaf = node->leaf;
  leaf.index = known_of_leaf(mark->model, node)->source;
  return make_leaf(g, OP_KNOWN, leaf);
}

static Expr original_of_leaf(Graph *g, Expr node, const void *context) {
  const Mark *mark = context;
  if (node == mark->time) return mark->model->time;
  if (node->op != OP_KNOWN || known_of_leaf(mark->model, node)) return NULL;
  Leaf leaf = node->leaf;
  leaf.index = model_known(mark->model, KNOWN_STATE, leaf.index);
  return make_leaf(g, OP_KNOWN, leaf);
}

// The chain rule is exact for a fixed linear function of the state, and rounds less.
static bool needs_conserving(const Model *model, Expr quantity, Expr rate) {
  const Integrand h = {quantity, quantity};
  return dependence_on(model, h, is_state_or_rate).is_read &&
         !dependence_on(model, h, is_previous).is_read &&
         !dependence_on(model, h, is_rate).is_read &&
         (dependence_on(model, (Integrand){rate, rate}, changes_within_step).is_read ||
          dependence_on(model, h, changes_within_step).is_compared);
}

Expr mark_conserved(Model *model, Expr quantity, Expr rate) {
  if (!has_current_derivation(model) || !needs_conserving(model, quantity, rate)) return rate;
  Graph *g = model->graph;
  const int first = model->constant_count;
  model_constant(model, (Constant){.kind = CONSTANT_SHIFT, .number = MARK}, NULL);
  model_constant(model, (Constant){.kind = CONSTANT_SHIFT}, NULL);
  model_constant(model, (Constant){.kind = CONSTANT_TIME}, NULL);
  const Mark mark = mark_at(model, first);
  return add(g, multiply(g, mark.chain_weight, rate),
             multiply(g, mark.quantity_weight, substitute(g, quantity, copy_of_leaf, &mark)));
}

static Expr by_chain_rule(Graph *g, Expr node, const void *context) {
  const Mark *mark = context;
  if (node == mark->chain_weight) return make_number(g, 1);
  return node == mark->quantity_weight ? make_number(g, 0) : NULL;
}

static bool is_mark(const Constant *constant) {
  return constant->kind == CONSTANT_SHIFT && constant->number == MARK;
}

Expr unmark_conserved(const Model *model, Expr e) {
  for (int c = 0; c < model->constant_count; c++) {
    if (!is_mark(&model->constants[c])) continue;
    const Mark mark = mark_at(model, c);
    if (dependence_on_leaf(model, (Integrand){e, e}, mark.quantity_weight).is_read)
      e = substitute(model->graph, e, by_chain_rule, &mark);
  }
  return e;
}

static Expr left_out(Graph *g, Expr node, const void *context) {
  const Mark *mark = context;
  return node == mark->chain_weight || node == mark->quantity_weight ? make_number(g, 0) : NULL;
}

static Integrand rewrite(Integrand integrand, Expr (*replace)(Graph *, Expr, const void *),
                         const Mark *mark) {
  Graph *g = mark->model->graph;
  return (Integrand){substitute(g, integrand.cell, replace, mark),
                     substitute(g, integrand.facet, replace, mark)};
}

static void resolve_mark(const Mark *mark, Integrand residual, SeparatedResidual *parts) {
  const Model *model = mark->model;
  Graph *g = model->graph;
  const Integrand copied = {differentiate(g, residual.cell, mark->quantity_weight),
                            differentiate(g, residual.facet, mark->quantity_weight)};
  const bool is_conserved = !dependence_on(model, copied, changes_in_time).is_read &&
                            !dependence_on_leaf(model, residual, mark->quantity_weight).is_compared;
  parts->rest = rewrite(parts->rest, is_conserved ? left_out : by_chain_rule, mark);
  if (!is_conserved) return;
  const Integrand term = rewrite(copied, original_of_leaf, mark);
  parts->conserved = (Integrand){add(g, parts->conserved.cell, term.cell),
                                 add(g, parts->conserved.facet, term.facet)};
}

SeparatedResidual separate_conserved(Model *model, Integrand residual) {
  SeparatedResidual parts = {residual, {0}};
  parts.conserved.cell = parts.conserved.facet = make_number(model->graph, 0);
  for (int c = 0; c < model->constant_count; c++) {
    if (!is_mark(&model->constants[c])) continue;
    const Mark mark = mark_at(model, c);
    resolve_mark(&mark, residual, &parts);
  }
  return parts;
}

bool has_conserved_terms(const Model *model) {
  return dependence_on(model, whole_load(model), is_shift).is_read;
}
