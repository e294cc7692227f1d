#include "compiler/model/blocks.h"

#include "compiler/model/gauge.h"
#include "compiler/model/own_terms.h"

Expr l2_inner_product(const Model *model, Op role, int field, int derivative) {
  const Tensor u = field_tensor(model, role, field, derivative),
               v = field_tensor(model, OP_TEST, field, derivative);
  return tensor_inner(model->graph, &u, &v, NULL).entry[0];
}

Expr riesz_inner_product(const Model *model, Op role, int field) {
  return add(model->graph, l2_inner_product(model, role, field, 0),
             l2_inner_product(model, role, field, 1));
}

Expr weight_constant(Model *model, WeightKind kind, int first, int second) {
  static const char *const names[] = {
      "mass_floor",     "gauge_weight",   "negligible_mass", "faint_mass", "block_weight",
      "coupling_share", "has_schur_term", "facet_share",     "pole",       "is_eliminated"};
  return model_constant(
      model,
      (Constant){.kind = CONSTANT_WEIGHT, .weight_number = weight_number(kind, first, second)},
      names[kind]);
}

bool blocks_are_weighted(const Model *model) {
  return model->form->field_count > 1 && !model->form->preconditioner &&
         !has_released_derivation(model);
}

// A complex coupling has one size, whatever its phase. That stands under the trial's real part.
static Expr size_between(const Model *model, const Couplings *c, int a, int b) {
  Graph *g = model->graph;
  const Form *form = model->form;
  if (are_one_number(form, slot_field(a), slot_field(b))) return make_number(g, 0);
  const Expr size = coupling_size(g, c, a, b);
  if (!has_complex_weights(model)) return size;
  if (form->fields[slot_field(b)].is_imaginary) return make_number(g, 0);
  const Expr other = coupling_size(g, c, a, b + 2);
  if (is_zero(size) || is_zero(other)) return is_zero(size) ? other : size;
  return make(g, OP_MAX, size, other, NULL);
}

// W_a - s_aa for each slot, in the terms of blocks.h.
static void derive_supplements(Model *model, Expr *supplements) {
  Graph *g = model->graph;
  const Expr zero = make_number(g, 0);
  const Couplings c = couplings_of(model->pool, model, model->bilinear.cell);
  Expr sizes[MAX_SLOTS][MAX_SLOTS], first_stage[MAX_SLOTS];
  for (int a = 0; a < c.slot_count; a++) {
    supplements[a] =
        c.start[a] < c.start[a + 1] ? weight_constant(model, WEIGHT_UNIFORM, a, 0) : zero;
    for (int b = 0; b < c.slot_count; b++) {
      sizes[a][b] = size_between(model, &c, a, b);
      if (is_zero(sizes[a][b])) continue;
      supplements[a] = add(g, supplements[a],
                           multiply(g, weight_constant(model, WEIGHT_SHARE, a, b), sizes[a][b]));
    }
    first_stage[a] = add(g, positive_term(model, model->bilinear.cell, a).size, supplements[a]);
  }
  for (int a = 0; a < c.slot_count; a++)
    for (int b = 0; b < c.slot_count; b++) {
      const Expr product = multiply(g, sizes[a][b], sizes[b][a]);
      if (is_zero(product) || slot_order(a) == slot_order(b)) continue;
      const Expr used = multiply(g, weight_constant(model, WEIGHT_SCHUR, a, b), first_stage[b]);
      supplements[a] =
          add(g, supplements[a], if_less(g, zero, used, divide(g, product, used), zero));
    }
  for (int a = 0; a < c.slot_count; a++)
    if (has_complex_weights(model) && model->form->fields[slot_field(a)].is_imaginary)
      supplements[a] = supplements[a - 2];
}

static Term supplemented(const Model *model, Term term, int slot, Expr supplement) {
  Graph *g = model->graph;
  const Expr product = l2_inner_product(model, OP_TRIAL, slot_field(slot), slot_order(slot));
  return (Term){add(g, term.integrand, multiply(g, supplement, product)),
                add(g, term.size, supplement)};
}

// A port between a real and an imaginary part, when the user has split them, has no diagonal term.
static Expr facet_supplement(Model *model, int field) {
  Graph *g = model->graph;
  const FieldPart *fields = model->form->fields;
  Expr sum = make_number(g, 0);
  if (!blocks_are_weighted(model)) return sum;
  for (int other = 0; other < model->form->field_count; other++) {
    if (fields[other].unknown == fields[field].unknown ||
        fields[other].family != fields[field].family)
      continue;
    const Expr term = borrowed_term(model, model->bilinear.facet, field, other).integrand;
    if (!is_zero(term))
      sum =
          add(g, sum, multiply(g, weight_constant(model, WEIGHT_FACET_SHARE, field, other), term));
  }
  return sum;
}

// What a system's couplings add to the blocks of its fields.
typedef struct {
  Expr supplements[MAX_SLOTS];
  Elimination eliminations[MAX_FIELDS];
  Integrand eliminated; // the dependent fields' terms, written in their leaders
} Additions;

static Additions derive_additions(Model *model) {
  Graph *g = model->graph;
  const Expr zero = make_number(g, 0);
  Additions additions = {.eliminated = {zero, zero}};
  for (int slot = 0; slot < MAX_SLOTS; slot++) additions.supplements[slot] = zero;
  if (!blocks_are_weighted(model)) return additions;
  derive_supplements(model, additions.supplements);
  if (!has_current_derivation(model) || model->form->is_complex || model->form->eigen_mass)
    return additions;
  find_eliminations(model, additions.eliminations);
  Elimination used[MAX_FIELDS];
  for (int f = 0; f < model->form->field_count; f++) {
    used[f] = additions.eliminations[f];
    if (used[f].ratio)
      used[f].ratio = multiply(g, weight_constant(model, WEIGHT_ELIMINATED, f, 0), used[f].ratio);
  }
  additions.eliminated = (Integrand){terms_through_leaders(model, used, model->bilinear.cell),
                                     terms_through_leaders(model, used, model->bilinear.facet)};
  return additions;
}

// An eliminated term is added without its sign, so that it cannot cancel the field's own. In a
// dependent field's block it is zero.
static Term with_eliminated(const Model *model, Term term, Expr eliminated, int slot) {
  if (is_zero(eliminated)) return term;
  const Term more = positive_term(model, eliminated, slot);
  return (Term){add(model->graph, term.integrand, more.integrand),
                add(model->graph, term.size, more.size)};
}

static Term cell_term(const Model *model, Term own, const Additions *additions, int slot) {
  return supplemented(model, with_eliminated(model, own, additions->eliminated.cell, slot), slot,
                      additions->supplements[slot]);
}

static Expr facet_term(const Model *model, Expr integrand, const Additions *additions, int slot) {
  const Term own = positive_term(model, integrand, slot);
  return with_eliminated(model, own, additions->eliminated.facet, slot).integrand;
}

static Block derive_block(Model *model, int field, Integrand form, const Additions *additions,
                          Expr eigen_mass) {
  Graph *g = model->graph;
  const int value = value_slot(field), derivative = derivative_slot(field);
  const bool shift_covers_sign = eigen_mass && !model->form->preconditioner &&
                                 !is_inverted_eigenproblem(model) &&
                                 !has_released_derivation(model);
  const Term zeroth = cell_term(
                 model, (shift_covers_sign ? signed_term : positive_term)(model, form.cell, value),
                 additions, value),
             first = cell_term(model, positive_term(model, form.cell, derivative), additions,
                               derivative);
  if (eigen_mass && model->form->is_complex)
    eigen_mass = positive_term(model, eigen_mass, value).integrand;
  Block block = {
      .alpha = first.size, .beta = zeroth.size, .elimination = additions->eliminations[field]};
  block.zeroth_order.cell =
      add(g, zeroth.integrand, floor_term(model, field, zeroth.size, eigen_mass));
  block.zeroth_order.facet =
      add(g, facet_term(model, form.facet, additions, value), facet_supplement(model, field));
  block.whole.cell = add(g, block.zeroth_order.cell, first.integrand);
  block.whole.facet =
      add(g, block.zeroth_order.facet, facet_term(model, form.facet, additions, derivative));
  block.mass = eigen_mass ? eigen_mass : gauge_mass(model, field);
  return block;
}

static bool is_empty(const Block *block) { return is_zero(block->alpha) && is_zero(block->beta); }

void derive_blocks(Model *model, Integrand given, Expr eigen_mass) {
  const Form *form = model->form;
  const Expr zero = make_number(model->graph, 0);
  const bool is_plain_riesz =
      form->field_count > 1 && !form->preconditioner && !blocks_are_weighted(model);
  const Additions additions = derive_additions(model);
  if (is_inverted_eigenproblem(model) && !form->preconditioner)
    given.cell =
        subtract(model->graph, given.cell,
                 multiply(model->graph, weight_constant(model, WEIGHT_POLE, 0, 0), eigen_mass));
  model->blocks = NEW_ARRAY(model->pool, Block, form->field_count);
  for (int f = 0; f < form->field_count; f++) {
    const Integrand riesz = {riesz_inner_product(model, OP_TRIAL, f), zero};
    model->blocks[f] =
        derive_block(model, f, is_plain_riesz ? riesz : given, &additions, eigen_mass);
    // A factor can solve a form with no term of even order, such as advection alone.
    if (is_empty(&model->blocks[f]) && !form->preconditioner && !is_zero(model->bilinear.cell) &&
        has_current_derivation(model))
      model->blocks[f] = derive_block(model, f, riesz, &additions, eigen_mass);
    if (is_empty(&model->blocks[f]))
      fail_input("%s: no term pairs \"%s\" with \"%s\", or their derivatives with each other, so "
                 "there is nothing to precondition with; give a \"preconditioner\" that has one",
                 (form->preconditioner ? form->preconditioner : form->bilinear)->place,
                 form->fields[f].name, form->fields[f].test);
  }
}
