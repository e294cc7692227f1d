#include "compiler/model/couplings.h"

#include "compiler/language/calculus.h"

Couplings couplings_of(Pool *pool, const Model *model, Expr integrand) {
  Graph *g = model->graph;
  Couplings c = {.slot_count = 2 * model->form->field_count};
  Leaf leaves[MAX_SLOTS * MAX_DIM];
  for (int slot = 0; slot < c.slot_count; slot++) {
    const int field = slot_field(slot), order = slot_order(slot);
    for (int i = 0; i < field_components(model, field, order); i++)
      leaves[c.size++] = (Leaf){.index = field, .component = i, .derivative = order};
    c.start[slot + 1] = c.size;
  }
  c.entries = NEW_ARRAY(pool, Expr, c.size * c.size);
  Pool *scratch = pool_create(pool);
  Differentiator *form = differentiator_create(scratch, g, integrand);
  for (int i = 0; i < c.size; i++) {
    Differentiator *flux = differentiator_create(
        scratch, g, differentiator_run(form, make_leaf(g, OP_TEST, leaves[i])));
    for (int j = 0; j < c.size; j++)
      c.entries[i * c.size + j] = differentiator_run(flux, make_leaf(g, OP_TRIAL, leaves[j]));
  }
  pool_destroy(scratch);
  return c;
}

Expr coupling_size(Graph *graph, const Couplings *c, int test_slot, int trial_slot) {
  Expr size = make_number(graph, 0);
  for (int i = c->start[test_slot]; i < c->start[test_slot + 1]; i++)
    for (int j = c->start[trial_slot]; j < c->start[trial_slot + 1]; j++) {
      const Expr magnitude = apply(graph, OP_ABS, c->entries[i * c->size + j]);
      if (is_zero(magnitude) || magnitude == size) continue;
      size = is_zero(size) ? magnitude : make(graph, OP_MAX, size, magnitude, NULL);
    }
  return size;
}

Expr coupling_mean(Graph *graph, const Couplings *c, int test_slot, int trial_slot) {
  const int count = c->start[test_slot + 1] - c->start[test_slot];
  Expr trace = make_number(graph, 0);
  for (int i = 0; i < count; i++)
    trace = add(graph, trace,
                c->entries[(c->start[test_slot] + i) * c->size + c->start[trial_slot] + i]);
  return divide(graph, trace, make_number(graph, count));
}

void coupling_complex_mean(const Model *model, const Couplings *c, int slot, Expr *parts) {
  parts[0] = coupling_mean(model->graph, c, slot, slot);
  parts[1] = model->form->is_complex ? coupling_mean(model->graph, c, slot + 2, slot)
                                     : make_number(model->graph, 0);
}
