#include "compiler/model/sums.h"

#include "compiler/model/expand.h"
#include "compiler/model/piecewise.h"

// The runtime visits only the cells where a functional can be nonzero, so its kernel need not ask.
static Expr without_region(const Model *model, Expr e) {
  return outer_table(model, e) ? e->operand[1] : e;
}

// Moves a number out of each integrand that is that number times something else.
static void take_factors_out(Pool *pool, Model *model, int count) {
  Expr **parts = NEW_ARRAY(pool, Expr *, count), *roots = NEW_ARRAY(pool, Expr, count),
       *factors = NEW_ARRAY(pool, Expr, count);
  for (int i = 0; i < count; i++) {
    Integrand *integrand = &model->sums[i].integrand;
    parts[i] = is_zero(integrand->cell) ? &integrand->facet : &integrand->cell;
    roots[i] = *parts[i];
  }
  const Expansion *expansions = expand(pool, model, roots, count);
  for (int i = 0; i < count; i++) {
    const Integrand *integrand = &model->sums[i].integrand;
    const bool is_product =
        expansions[i].count == 1 && is_zero(integrand->cell) != is_zero(integrand->facet);
    factors[i] = is_product ? expansions[i].parts->weight : make_number(model->graph, 1);
    if (is_product) *parts[i] = expansions[i].parts->body;
  }
  const double *numbers = evaluate_numbers(pool, model, factors, count);
  for (int i = 0; i < count; i++) model->sums[i].factor = numbers[i];
}

static void find_owners(Pool *pool, Model *model, int count) {
  const Expr zero = make_number(model->graph, 0);
  KeyMap *distinct = keymap_create(pool, 2 * sizeof(int));
  int *owners = NEW_ARRAY(pool, int, count), owner_count = 0;
  for (int i = 0; i < count; i++) {
    SharedSum *sum = &model->sums[i];
    const int number =
        keymap_intern(distinct, (int[]){sum->integrand.cell->id, sum->integrand.facet->id});
    if (number == owner_count) owners[owner_count++] = i;
    else *sum = (SharedSum){{zero, zero}, owners[number], sum->factor, sum->name};
  }
}

void share_sums(Model *model) {
  const int count = model->functional_count;
  model->sums = NEW_ARRAY(model->pool, SharedSum, count);
  for (int i = 0; i < model->form->functional_count; i++) {
    const char *name = model->form->functionals[i].name;
    const int j = model->imaginary_functionals[i];
    model->sums[i] = (SharedSum){model->functionals[i], i, 1, name};
    if (j >= 0)
      model->sums[j] =
          (SharedSum){model->functionals[j], j, 1, string_format(model->pool, "%s_im", name)};
  }
  if (has_released_derivation(model)) return;
  for (int i = 0; i < count; i++)
    model->sums[i].integrand = (Integrand){without_region(model, model->functionals[i].cell),
                                           without_region(model, model->functionals[i].facet)};
  Pool *scratch = pool_create(model->pool);
  if (count > FEW_CHOICES) take_factors_out(scratch, model, count);
  find_owners(scratch, model, count);
  pool_destroy(scratch);
}
