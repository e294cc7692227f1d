#include "compiler/model/blocks.h"

#include "compiler/language/calculus.h"

static Expr l2_inner_product(const Model *model, Op role, int field, int derivative) {
  const Tensor u = field_tensor(model, role, field, derivative),
               v = field_tensor(model, OP_TEST, field, derivative);
  return tensor_inner(model->graph, &u, &v, NULL).entry[0];
}

Expr riesz_inner_product(const Model *model, Op role, int field) {
  return add(model->graph, l2_inner_product(model, role, field, 0),
             l2_inner_product(model, role, field, 1));
}

typedef struct {
  Expr integrand;
  Expr size; // the mean of the coefficient's diagonal
} Term;

// With C the coefficient of one order: sign(trace C) (C + C^T) / 2.
static Term positive_term(const Model *model, Expr integrand, int field, int derivative) {
  Graph *g = model->graph;
  const Tensor u = field_tensor(model, OP_TRIAL, field, derivative),
               v = field_tensor(model, OP_TEST, field, derivative);
  const int n = u.rows;
  const Expr zero = make_number(g, 0);
  Expr c[MAX_DIM][MAX_DIM], trace = zero, sum = zero;
  for (int i = 0; i < n; i++) {
    const Expr flux = differentiate(g, integrand, v.entry[i]);
    for (int j = 0; j < n; j++) c[i][j] = differentiate(g, flux, u.entry[j]);
    trace = add(g, trace, c[i][i]);
  }
  const Expr sign = make(g, OP_SELECT, make(g, OP_LESS, trace, zero, NULL), make_number(g, -1),
                         make_number(g, 1));
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      const Expr mean =
          c[i][j] == c[j][i] ? c[i][j] : multiply(g, make_number(g, 0.5), add(g, c[i][j], c[j][i]));
      sum = add(g, sum, multiply(g, multiply(g, multiply(g, sign, mean), u.entry[j]), v.entry[i]));
    }
  return (Term){sum, n ? divide(g, apply(g, OP_ABS, trace), make_number(g, n)) : zero};
}

static Block derive_block(Model *model, int field, Integrand form, Expr eigen_mass) {
  Graph *g = model->graph;
  const Term zeroth = positive_term(model, form.cell, field, 0),
             first = positive_term(model, form.cell, field, 1);
  Block block = {.alpha = first.size, .beta = zeroth.size};
  block.mass = eigen_mass ? eigen_mass : l2_inner_product(model, OP_TRIAL, field, 0);

  // An eigenproblem is shifted everywhere; any other problem only where it has no mass of its own.
  const Expr zero = make_number(g, 0);
  Expr floor =
      model_constant(model, (Constant){.kind = CONSTANT_MASS_FLOOR, .field = field}, "mass_floor");
  if (!eigen_mass)
    floor = make(g, OP_SELECT, make(g, OP_EQUAL, zeroth.size, zero, NULL), floor, zero);
  block.zeroth_order.cell = add(g, zeroth.integrand, multiply(g, floor, block.mass));
  block.zeroth_order.facet = positive_term(model, form.facet, field, 0).integrand;
  block.whole.cell = add(g, block.zeroth_order.cell, first.integrand);
  block.whole.facet =
      add(g, block.zeroth_order.facet, positive_term(model, form.facet, field, 1).integrand);
  return block;
}

void derive_blocks(Model *model, Integrand given, Expr eigen_mass) {
  const Form *form = model->form;
  model->blocks = NEW_ARRAY(model->pool, Block, form->field_count);
  for (int f = 0; f < form->field_count; f++) {
    const Integrand riesz = {riesz_inner_product(model, OP_TRIAL, f), make_number(model->graph, 0)};
    model->blocks[f] = derive_block(
        model, f, form->preconditioner || form->field_count == 1 ? given : riesz, eigen_mass);
    if (is_zero(model->blocks[f].alpha) && is_zero(model->blocks[f].beta))
      fail_input("%s: no term pairs \"%s\" with \"%s\", or their derivatives with each other, so "
                 "there is nothing to precondition with; give a \"preconditioner\" that has one",
                 (form->preconditioner ? form->preconditioner : form->bilinear)->place,
                 form->fields[f].name, form->fields[f].test);
  }
}
