#include "runtime/preconditioners/patches/plan.h"

#include "runtime/preconditioners/patches/tiling.h"

Factorisation available_factorisation(Factorisation wanted) {
  return wanted == FACTOR_CHOLMOD && !RIESZ_HAVE_CHOLMOD ? FACTOR_COMPLETE : wanted;
}

// An incomplete factor of a sheet would lose the functions that are constant across it. A complete
// one in lanes is the faster for the many small sheets, and CHOLMOD's for a few large ones.
static Factorisation choose_factorisation(const Space *space, Patch patch, Factorisation wanted) {
  enum { MOST_DOFS_IN_LANES = 1000 };
  if (!patch.is_column && wanted != FACTOR_CHOLMOD)
    wanted = patch.centre_count * (space->interface_size / 2) <= MOST_DOFS_IN_LANES
                 ? FACTOR_COMPLETE
                 : FACTOR_CHOLMOD;
  return available_factorisation(wanted);
}

static void plan_tiles(Pool *lasting, Pool *pool, int lanes, ShapePlan *plan) {
  const Pattern *p = &plan->layout.pattern;
  plan->places = NEW_ARRAY(pool, int, p->entry_count);
  const Tiling tiling =
      tile_pattern(lasting, p, plan->layout.numbering.groups, lanes, plan->places);
  plan->tiling = pool_copy(lasting, &tiling, 1, sizeof tiling);
  for (int e = 0; e < p->entry_count; e++)
    plan->factor_flops += 2 * (p->row_start[p->column[e] + 1] - p->row_start[p->column[e]]) + 3;
}

PatchPlan plan_patches(Pool *lasting, Pool *pool, const Space *space, const CellRows *rows,
                       const PatchList *list, Factorisation factorisation) {
  int count;
  const PatchShape *shapes = classify_patches(pool, space, list, &count);
  PatchPlan plan = {.space = space,
                    .rows = rows,
                    .centre_dim = list->centre_dim,
                    .shapes = NEW_ARRAY(pool, ShapePlan, count)};
  Pool *scratch = pool_create(pool);
  Numberer *numberer = numberer_create(scratch, space, list, shares_create(pool, space, rows));
  for (const PatchShape *shape = shapes; shape < shapes + count; shape++) {
    ShapePlan made = {.shape = *shape,
                      .factorisation = choose_factorisation(space, shape->first, factorisation)};
    made.layout = patch_layout(pool, numberer, shape, made.factorisation == FACTOR_COMPLETE);
    if (made.layout.pattern.entry_count == 0) made.factorisation = FACTOR_COMPLETE;
    if (made.factorisation != FACTOR_CHOLMOD) plan_tiles(lasting, pool, space->simd->lanes, &made);
    if (made.layout.pattern.size) plan.shapes[plan.shape_count++] = made;
  }
  pool_destroy(scratch);
  return plan;
}
