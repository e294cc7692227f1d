#include "compiler/codegen/flops.h"

long step_flops(const Step *step) {
  const long n = step->table.functions, q = step->table.points;
  const long line = step->kind == STEP_DERIVATIVE ? 3 * n
                    : step->kind != STEP_BASIS    ? 2
                    : step->table.has_parity      ? n * q
                                                  : 2 * n * q;
  return line * step->outer * step->inner;
}

long stage_flops(const Plan *plan, Stage stage) {
  long flops = 0;
  for (int i = 0; i < plan->forward[stage].count; i++)
    flops += step_flops(&plan->forward[stage].steps[i]);
  for (int i = 0; i < plan->backward[stage].count; i++)
    flops += step_flops(&plan->backward[stage].steps[i]);
  return flops;
}

long plan_flops(Pool *pool, const Model *model, const Plan *plan) {
  const NodeList list = plan_nodes(pool, model, plan);
  long flops = 0;
  for (int i = 0; i < list.count; i++)
    if (!is_leaf(list.nodes[i]) && list.nodes[i]->uses & USES_POINT) flops += plan_points(plan);
  for (Stage stage = 0; stage < STAGE_COUNT; stage++)
    flops += plan->turns[stage] * stage_flops(plan, stage);
  return flops;
}
