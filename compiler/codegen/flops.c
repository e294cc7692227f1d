#include "compiler/codegen/flops.h"

long step_flops(const Step *step) {
  const long n = step->table.functions, q = step->table.points;
  const long line = step->kind == STEP_DERIVATIVE ? 3 * n
                    : step->kind != STEP_BASIS    ? 2
                    : step->table.has_parity      ? n * q
                                                  : 2 * n * q;
  return line * step->outer * step->inner;
}

static long turn_flops(Steps steps) {
  long flops = 0;
  for (int i = 0; i < steps.count; i++) flops += step_flops(&steps.steps[i]);
  return flops;
}

long stage_flops(const Plan *plan, Stage first, Stage last) {
  long flops = 0;
  for (Stage s = first; s <= last; s++)
    flops += plan->turns[s] * (turn_flops(plan->forward[s]) + turn_flops(plan->backward[s]));
  return flops;
}

long plan_flops(Pool *pool, const Model *model, const Plan *plan) {
  const NodeList list = plan_nodes(pool, model, plan);
  long flops = 0;
  for (int i = 0; i < list.count; i++) {
    // A recomputed entry of the Jacobian shares its work with its images: about one flop each.
    const Expr node = list.nodes[i];
    const bool is_computed = !is_leaf(node) || is_recomputed(plan, node);
    if (is_computed && node->uses & USES_POINT) flops += plan_points(plan);
  }
  return flops + stage_flops(plan, STAGE_COEFFICIENTS, STAGE_SLABS);
}
