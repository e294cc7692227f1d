#include "compiler/codegen/plan.h"

#include "compiler/codegen/route.h"
#include "compiler/codegen/scratch.h"

#include <string.h>

enum { LARGEST_SINGLE_SLAB = 128 }; // points

// Operations on a point that take about as long as fetching one stored value for it.
enum { WORK_PER_STORED_ARRAY = 16 };

static Array *stored_array(const Side *side, int index) {
  return add_array(
      side, (Array){.name = string_format(side->pool, "matrix%d", index),
                    .home = HOME_BATCH,
                    .address = string_format(side->pool,
                                             "(batch->stored + %d * batch->stored_stride)", index),
                    .stride[STAGE_SLABS] = side->plan->slab_points});
}

static void add_binding(const Side *side, Binding **bindings, int *count, Expr expression,
                        Array *array) {
  *APPEND(side->pool, *bindings, *count) = (Binding){expression, array};
}

NodeList plan_nodes(Pool *pool, const Model *model, const Plan *plan) {
  Expr *roots = NEW_ARRAY(pool, Expr, plan->output_count);
  for (int i = 0; i < plan->output_count; i++) roots[i] = plan->outputs[i].expression;
  return graph_closure(pool, model->graph, roots, plan->output_count);
}

static void plan_inputs(Side side) {
  Plan *plan = side.plan;
  const NodeList list = plan_nodes(side.pool, side.model, plan);
  for (int i = 0; i < list.count; i++) {
    const Expr node = list.nodes[i];
    if (!is_leaf(node) || !(node->uses & USES_POINT) || is_recomputed(plan, node)) continue;
    Array *array = node->op == OP_STORED     ? stored_array(&side, plan->stored_arrays++)
                   : node->uses & USES_FIELD ? route_field(&side, node->leaf)
                                             : route_geometry(&side, node);
    add_binding(&side, &plan->inputs, &plan->input_count, node, array);
  }
  const Steps sparse = side.steps[STAGE_COEFFICIENTS];
  for (int i = 0; i < sparse.count; i++) {
    sparse.steps[i].accumulates = sparse.steps[i].to->is_written;
    sparse.steps[i].to->is_written = true;
  }
  memcpy(plan->forward, side.steps, sizeof side.steps);
}

static Steps transpose(const Side *side, Steps steps) {
  Steps reversed = {0};
  for (int i = steps.count - 1; i >= 0; i--) {
    Step step = steps.steps[i];
    step.from = steps.steps[i].to;
    step.to = steps.steps[i].from;
    step.transposed = true;
    step.accumulates = step.to->is_written;
    step.to->is_written = true;
    add_step(side, &reversed, step);
  }
  return reversed;
}

// Components that no output reaches must still be defined.
static void clear_untouched(Side *side, int field, int derivative) {
  for (int c = 0; c < field_components(side->model, field, derivative); c++) {
    if (side->fields[field][derivative][c]) continue;
    Array *array = route_coefficients(side, (Leaf){field, c, derivative, 1});
    add_step(side, &side->plan->backward[STAGE_COEFFICIENTS],
             (Step){.kind = STEP_CLEAR, .from = array, .to = array});
  }
}

static void plan_outputs(Side side, const Output *outputs) {
  const Kernel *kernel = side.kernel;
  Plan *plan = side.plan;
  side.is_test_side = true;
  for (int i = 0; i < kernel->output_count; i++) {
    Array *array =
        kernel->id.kind == KERNEL_SUM ? route_sum(&side) : route_field(&side, outputs[i].target);
    array->is_written = true;
    add_binding(&side, &plan->outputs, &plan->output_count, outputs[i].value, array);
  }
  for (int stage = STAGE_COUNT - 1; stage >= 0; stage--)
    plan->backward[stage] = transpose(&side, side.steps[stage]);
  for (int field = 0; field < MAX_FIELDS; field++) {
    if (!(kernel->writes >> field & 1)) continue;
    clear_untouched(&side, field, 0);
    if (kernel->id.kind == KERNEL_DIAGONALS) clear_untouched(&side, field, 1);
  }
}

// Its pointwise work may be long, so it is written out once, and not for each image of an orbit.
static void plan_preparation(Side side, const Plan *run) {
  Plan *plan = side.plan;
  for (int i = 0; i < run->input_count; i++) {
    const Expr input = run->inputs[i].expression;
    if (input->op != OP_STORED) continue;
    Array *array = stored_array(&side, plan->output_count);
    add_binding(&side, &plan->outputs, &plan->output_count,
                graph_node(side.model->graph, input->leaf.index), array);
  }
  plan_inputs(side);
  if (plan->folded_side)
    for (int i = 0; i < plan->input_count; i++)
      add_step(
          &side, &plan->forward[STAGE_SLABS],
          (Step){.kind = STEP_UNFOLD, .from = plan->inputs[i].array, .to = plan->inputs[i].array});
}

// Folding pays while a plane of points fills the tiles and fits the L1 cache. An H1 field needs it
// for collocation, which gains more.
static bool gains_by_folding(const Model *model, const Kernel *kernel) {
  const int side = kernel->rule.count;
  bool is_h1 = true;
  for (int f = 0; f < model->form->field_count; f++)
    is_h1 &= !(kernel->writes >> f & 1) || field_form_degree(model, f) == 0;
  return kernel->is_hot && (is_h1 ? side >= 4 : side >= 5 && side <= 20);
}

static Plan empty_plan(const Model *model, const Kernel *kernel, bool is_folded) {
  const int side = kernel->rule.count, planes = kernel->on_facets ? 1 : side;
  const int points = planes * integer_power(side, model->dim - 1);
  const int slabs = is_folded ? points / (side * side) : points <= LARGEST_SINGLE_SLAB ? 1 : planes;
  return (Plan){.turns = {1, kernel->degree + 1, 1, slabs},
                .slab_points = points / slabs,
                .folded_side = is_folded ? side : 0};
}

static void plan_run(Side side, const Output *outputs) {
  plan_outputs(side, outputs);
  plan_inputs(side);
  assign_scratch(side.pool, side.plan);
}

// It takes straight cells, coefficients that are constant in each, and little enough arithmetic.
static bool gains_by_recomputing(const Side *side, int stored_arrays) {
  const Kernel *kernel = side->kernel;
  if (!stored_arrays || side->model->dim != 3 || side->geometry_degree != 1 ||
      kernel->rule.count < 3 || kernel->known_count)
    return false;
  Expr *roots = NEW_ARRAY(side->pool, Expr, kernel->output_count);
  for (int i = 0; i < kernel->output_count; i++) roots[i] = kernel->unstored[i].value;
  const NodeList list = graph_closure(side->pool, side->model->graph, roots, kernel->output_count);
  int work = 0;
  for (int i = 0; i < list.count; i++) {
    if (list.nodes[i]->op == OP_COORDINATE) return false;
    work += (list.nodes[i]->uses & USES_POINT) != 0;
  }
  return work <= WORK_PER_STORED_ARRAY * stored_arrays;
}

KernelPlan plan_kernel(Pool *pool, const Model *model, const Kernel *kernel, int geometry_degree,
                       Tables *tables) {
  const Plan empty = empty_plan(model, kernel, gains_by_folding(model, kernel));
  KernelPlan plans = {.run = empty, .prepare = empty};
  Side side = {.pool = pool,
               .model = model,
               .kernel = kernel,
               .geometry_degree = geometry_degree,
               .tables = tables,
               .plan = &plans.run};
  plan_run(side, kernel->outputs);

  side.plan = &plans.prepare;
  plan_preparation(side, &plans.run);
  assign_scratch(pool, &plans.prepare);
  if (!gains_by_recomputing(&side, plans.run.stored_arrays)) return plans;

  plans.recompute = empty_plan(model, kernel, true);
  side.plan = &plans.recompute;
  side.plan->abscissae =
      tables_basis(tables, (TableSpec){.kind = TABLE_LEGENDRE, .degree = 1, .rule = kernel->rule})
          .name;
  plan_run(side, kernel->unstored);
  return plans;
}
