#include "compiler/model/sums.h"

#include "compiler/model/piecewise.h"

// The runtime visits only the cells where a functional can be nonzero, so its kernel need not ask.
static Expr without_region(const Model *model, Expr e) {
  return outer_table(model, e) ? e->operand[1] : e;
}

void share_sums(Model *model) {
  const int count = model->form->functional_count;
  const Expr zero = make_number(model->graph, 0);
  Pool *scratch = pool_create(model->pool);
  KeyMap *distinct = keymap_create(scratch, 2 * sizeof(int));
  int *owners = NULL, owner_count = 0;
  model->sums = NEW_ARRAY(model->pool, SharedSum, count);
  for (int i = 0; i < count; i++) {
    const Integrand whole = model->functionals[i];
    model->sums[i] = (SharedSum){whole, i};
    if (has_released_derivation(model)) continue;
    const Integrand bare = {without_region(model, whole.cell), without_region(model, whole.facet)};
    const int number = keymap_intern(distinct, (int[]){bare.cell->id, bare.facet->id});
    if (number == owner_count) *APPEND(scratch, owners, owner_count) = i;
    model->sums[i] =
        (SharedSum){owners[number] == i ? bare : (Integrand){zero, zero}, owners[number]};
  }
  pool_destroy(scratch);
}
