#include "compiler/codegen/plan.h"

#include "compiler/codegen/scratch.h"
#include "compiler/element/element.h"

enum { LARGEST_SINGLE_SLAB = 128 }; // points

// One direction of travel between coefficients and points, always built from the coefficients.
typedef struct {
  Pool *pool;
  const Model *model;
  const Kernel *kernel;
  int geometry_degree;
  Tables *tables;
  Plan *plan;
  bool is_test_side;
  Steps cell, slab;
  Array *fields[MAX_FIELDS][2][MAX_COMPONENTS], *geometry[MAX_DIM];
} Side;

// A tensor of coefficients and its basis on each axis.
typedef struct {
  Array *array;
  int degree;
  TableKind basis[MAX_DIM];
} Source;

static Array *add_array(const Side *side, Array array) {
  Array *copy = pool_copy(side->pool, &array, 1, sizeof array);
  *APPEND(side->pool, side->plan->arrays, side->plan->array_count) = copy;
  return copy;
}

static Array *batch_array(const Side *side, const char *name, const char *member, long offset,
                          int size) {
  const char *address = offset ? string_format(side->pool, "batch->%s + %ld", member, offset)
                               : string_format(side->pool, "batch->%s", member);
  return add_array(side,
                   (Array){.name = name, .home = HOME_BATCH, .address = address, .size = size});
}

static Step step_along(StepKind kind, const int *extent, int axis, Array *from, Array *to) {
  Step step = {.kind = kind, .outer = 1, .inner = 1, .from = from, .to = to};
  for (int a = 0; a < MAX_DIM; a++)
    if (a != axis) *(a < axis ? &step.inner : &step.outer) *= extent[a];
  return step;
}

static void push(const Side *side, Steps *steps, Step step) {
  *APPEND(side->pool, steps->steps, steps->count) = step;
}

static Element element_of(const Side *side, int field, int derivative) {
  return element_create(side->model->dim, field_form_degree(side->model, field) + derivative,
                        side->kernel->degree);
}

static Array *coefficients(Side *side, Leaf leaf);

// d(u dx_S) is the sum over the axes a outside S of (du / dx_a) dx_a ^ dx_S.
static void add_derivative_steps(Side *side, Leaf leaf, Array *derivative) {
  const Element element = element_of(side, leaf.index, 0);
  const int axes = element_of(side, leaf.index, 1).r_axes[leaf.component];
  for (int a = 0; a < element.dim; a++) {
    if (!has_axis(axes, a)) continue;
    const int c = element_component(&element, axes - (1 << a));
    Step step = step_along(STEP_DERIVATIVE, element.extent[c], a,
                           coefficients(side, (Leaf){leaf.index, c, 0, 1}), derivative);
    step.table = tables_derivative(side->tables, element.degree, wedge_sign(a, element.r_axes[c]));
    push(side, &side->cell, step);
  }
}

static Array *coefficients(Side *side, Leaf leaf) {
  Array **array = &side->fields[leaf.index][leaf.derivative][leaf.component];
  if (*array) return *array;
  const Field *field = &side->model->form->fields[leaf.index];
  const Element element = element_of(side, leaf.index, leaf.derivative);
  const int c = leaf.component, size = element.offset[c + 1] - element.offset[c];
  const bool is_diagonal = side->kernel->id.product == PRODUCT_DIAGONALS;
  const char *name =
      string_format(side->pool, "%s%s%.*d", leaf.derivative ? "d" : "",
                    side->is_test_side ? field->test : field->name, element.components > 1, c);
  if (leaf.derivative && !is_diagonal) {
    *array = add_array(side, (Array){.name = name, .home = HOME_CELL, .size = size});
    add_derivative_steps(side, leaf, *array);
    return *array;
  }
  const char *member = string_format(side->pool, "%s[%d]", side->is_test_side ? "out" : "in",
                                     is_diagonal ? leaf.derivative : leaf.index);
  *array = batch_array(side, name, member, element.offset[c], size);
  for (int a = 0; a < element.dim && !is_diagonal; a++) {
    if (has_axis(element.r_axes[c], a)) continue;
    Step step = step_along(STEP_PARITY, element.extent[c], a, *array, *array);
    step.table.functions = element.degree + 1;
    push(side, &side->cell, step);
  }
  return *array;
}

static Source field_source(Side *side, Leaf leaf) {
  const bool is_diagonal = side->kernel->id.product == PRODUCT_DIAGONALS;
  const int r_axes = element_of(side, leaf.index, leaf.derivative).r_axes[leaf.component];
  // A gradient taken with the slopes of s shares contractions with the value.
  const bool by_slopes =
      leaf.derivative && !is_diagonal && field_form_degree(side->model, leaf.index) == 0;
  const TableKind along_r = is_diagonal ? TABLE_R_SQUARED : by_slopes ? TABLE_S_SLOPE : TABLE_R;
  Source source = {coefficients(side, by_slopes ? (Leaf){.index = leaf.index} : leaf),
                   side->kernel->degree,
                   {0}};
  for (int a = 0; a < MAX_DIM; a++)
    source.basis[a] = has_axis(r_axes, a) ? along_r : is_diagonal ? TABLE_S_SQUARED : TABLE_S;
  return source;
}

static Source geometry_source(Side *side, Expr leaf) {
  const int c = leaf->leaf.component,
            size = integer_power(side->geometry_degree + 1, side->model->dim);
  if (!side->geometry[c])
    side->geometry[c] =
        batch_array(side, string_format(side->pool, "map%d", c), "geometry", (long)c * size, size);
  Source source = {
      side->geometry[c], side->geometry_degree, {TABLE_LEGENDRE, TABLE_LEGENDRE, TABLE_LEGENDRE}};
  if (leaf->op == OP_JACOBIAN) source.basis[leaf->leaf.index] = TABLE_LEGENDRE_SLOPE;
  return source;
}

static Array *contract(Side *side, Array *from, Table table, const int *extent, int axis) {
  const bool is_last = axis == side->model->dim - 1;
  Steps *steps = is_last ? &side->cell : &side->slab;
  for (int i = 0; i < steps->count; i++) {
    const Step *step = &steps->steps[i];
    if (step->kind == STEP_BASIS && step->from == from &&
        string_equal(step->table.name, table.name))
      return step->to;
  }
  Step step = step_along(STEP_BASIS, extent, axis, from, NULL);
  const int size = step.outer * table.points * step.inner;
  step.table = table;
  step.to = add_array(side, (Array){.name = string_format(side->pool, "%s_%s%c", from->name,
                                                          table.swapped ? "d" : "", 'x' + axis),
                                    .home = is_last ? HOME_SLABS : HOME_SLAB,
                                    .size = size,
                                    .slab_stride = is_last ? size / side->plan->slabs : 0});
  push(side, steps, step);
  return step.to;
}

static Array *at_points(Side *side, Source source) {
  const int last = side->model->dim - 1;
  Table tables[MAX_DIM];
  int extent[MAX_DIM] = {1, 1, 1};
  for (int a = 0; a <= last; a++) {
    tables[a] = tables_basis(side->tables,
                             (TableSpec){source.basis[a], source.degree, side->kernel->rule,
                                         side->kernel->on_facets && a == last, side->is_test_side});
    extent[a] = tables[a].functions;
  }
  Array *array = source.array;
  for (int a = last; a >= 0; a--) {
    array = contract(side, array, tables[a], extent, a);
    extent[a] = a == last ? tables[a].points / side->plan->slabs : tables[a].points;
  }
  return array;
}

// Laid out as [slab][array][point], so that a slab's are one stream.
static Array *stored_array(const Side *side, int index, int count) {
  Plan *plan = side->plan;
  Array *array = batch_array(side, string_format(side->pool, "matrix%d", index), "stored",
                             (long)index * plan->slab_points, 0);
  array->slab_stride = count * plan->slab_points;
  plan->stored_size = (long)plan->slabs * array->slab_stride;
  return array;
}

static int count_stored(NodeList list) {
  int count = 0;
  for (int i = 0; i < list.count; i++) count += list.nodes[i]->op == OP_STORED;
  return count;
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
  for (int i = 0, stored = 0; i < list.count; i++) {
    const Expr node = list.nodes[i];
    if (!is_leaf(node) || !(node->uses & USES_POINT)) continue;
    Array *array = node->op == OP_STORED     ? stored_array(&side, stored++, count_stored(list))
                   : node->uses & USES_FIELD ? at_points(&side, field_source(&side, node->leaf))
                                             : at_points(&side, geometry_source(&side, node));
    add_binding(&side, &plan->inputs, &plan->input_count, node, array);
  }
  for (int i = 0; i < side.cell.count; i++) {
    Step *step = &side.cell.steps[i];
    step->accumulates = step->to->is_written;
    step->to->is_written = true;
  }
  plan->cell_forward = side.cell;
  plan->slab_forward = side.slab;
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
    push(side, &reversed, step);
  }
  return reversed;
}

// Components that no output reaches must still be defined.
static void clear_untouched(Side *side, int field, int derivative) {
  for (int c = 0; c < field_components(side->model, field, derivative); c++) {
    if (side->fields[field][derivative][c]) continue;
    Array *array = coefficients(side, (Leaf){field, c, derivative, 1});
    push(side, &side->plan->cell_backward, (Step){.kind = STEP_CLEAR, .from = array, .to = array});
  }
}

static void plan_outputs(Side side) {
  const Kernel *kernel = side.kernel;
  Plan *plan = side.plan;
  side.is_test_side = true;
  for (int i = 0; i < kernel->output_count; i++) {
    const Source source = kernel->id.product == PRODUCT_SUM
                              ? (Source){batch_array(&side, "sum", "out[0]", 0, 1),
                                         0,
                                         {TABLE_LEGENDRE, TABLE_LEGENDRE, TABLE_LEGENDRE}}
                              : field_source(&side, kernel->outputs[i].target);
    add_binding(&side, &plan->outputs, &plan->output_count, kernel->outputs[i].value,
                at_points(&side, source));
  }
  plan->slab_backward = transpose(&side, side.slab);
  plan->cell_backward = transpose(&side, side.cell);
  for (int field = 0; field < MAX_FIELDS; field++) {
    if (!(kernel->writes >> field & 1)) continue;
    clear_untouched(&side, field, 0);
    if (kernel->id.product == PRODUCT_DIAGONALS) clear_untouched(&side, field, 1);
  }
}

static Plan empty_plan(const Kernel *kernel, int dim) {
  const int planes = kernel->on_facets ? 1 : kernel->rule.count;
  const int points = planes * integer_power(kernel->rule.count, dim - 1);
  const int slabs = points <= LARGEST_SINGLE_SLAB ? 1 : planes;
  return (Plan){.slabs = slabs, .slab_points = points / slabs};
}

KernelPlan plan_kernel(Pool *pool, const Model *model, const Kernel *kernel, int geometry_degree,
                       Tables *tables) {
  KernelPlan plans = {empty_plan(kernel, model->dim), empty_plan(kernel, model->dim)};
  Side side = {.pool = pool,
               .model = model,
               .kernel = kernel,
               .geometry_degree = geometry_degree,
               .tables = tables,
               .plan = &plans.run};
  plan_outputs(side);
  plan_inputs(side);
  assign_scratch(pool, &plans.run);

  side.plan = &plans.prepare;
  const int stored_count = count_stored(plan_nodes(pool, model, &plans.run));
  for (int i = 0; i < plans.run.input_count; i++) {
    const Expr input = plans.run.inputs[i].expression;
    if (input->op == OP_STORED)
      add_binding(&side, &side.plan->outputs, &side.plan->output_count,
                  graph_node(model->graph, input->leaf.index),
                  stored_array(&side, side.plan->output_count, stored_count));
  }
  plan_inputs(side);
  assign_scratch(pool, &plans.prepare);
  return plans;
}

static long step_flops(Steps steps) {
  long flops = 0;
  for (int i = 0; i < steps.count; i++) {
    const Step *s = &steps.steps[i];
    const long n = s->table.functions, q = s->table.points;
    const long line = s->kind == STEP_DERIVATIVE ? 3 * n
                      : s->kind != STEP_BASIS    ? 2
                      : s->table.has_parity      ? n * q
                                                 : 2 * n * q;
    flops += line * s->outer * s->inner;
  }
  return flops;
}

long plan_flops(Pool *pool, const Model *model, const Plan *plan) {
  const NodeList list = plan_nodes(pool, model, plan);
  long slab = step_flops(plan->slab_forward) + step_flops(plan->slab_backward);
  for (int i = 0; i < list.count; i++)
    if (!is_leaf(list.nodes[i]) && list.nodes[i]->uses & USES_POINT) slab += plan->slab_points;
  return step_flops(plan->cell_forward) + plan->slabs * slab + step_flops(plan->cell_backward);
}
