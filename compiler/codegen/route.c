#include "compiler/codegen/route.h"

// A tensor of coefficients and its basis on each axis.
typedef struct {
  Array *array;
  int degree;
  TableKind basis[MAX_DIM];
  bool is_collocated;
} TensorSource;

Array *add_array(const Side *side, Array array) {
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

void add_step(const Side *side, Steps *steps, Step step) {
  *APPEND(side->pool, steps->steps, steps->count) = step;
}

static Element element_of(const Side *side, int argument, int derivative) {
  return kernel_element(side->model, side->kernel, argument, derivative);
}

// A kernel of diagonals writes a weight for each DOF of a part and of its derivative.
static bool is_weighed(const Side *side) {
  return side->kernel->id.kind == KERNEL_DIAGONALS && side->is_test_side;
}

// d(u dx_S) is the sum over the axes a outside S of (du / dx_a) dx_a ^ dx_S.
static void add_derivative_steps(Side *side, Leaf leaf, Array *derivative) {
  const Element element = element_of(side, leaf.index, 0);
  const int axes = element_of(side, leaf.index, 1).r_axes[leaf.component];
  for (int a = 0; a < element.dim; a++) {
    if (!has_axis(axes, a)) continue;
    const int c = element_component(&element, axes - (1 << a));
    Step step = step_along(STEP_DERIVATIVE, element.extent[c], a,
                           route_coefficients(side, (Leaf){leaf.index, c, 0, 1}), derivative);
    step.table = tables_derivative(side->tables, element.degree, wedge_sign(a, element.r_axes[c]));
    add_step(side, &side->steps[STAGE_COEFFICIENTS], step);
  }
}

Array *route_coefficients(Side *side, Leaf leaf) {
  Array **array = &side->fields[leaf.index][leaf.derivative][leaf.component];
  if (*array) return *array;
  const FieldPart *field = model_field(side->model, leaf.index);
  const Element element = element_of(side, leaf.index, leaf.derivative);
  const int c = leaf.component, size = element.offset[c + 1] - element.offset[c];
  const bool is_diagonal = is_weighed(side);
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
  for (int a = 0; a < element.dim && element.degree && !is_diagonal; a++) {
    if (has_axis(element.r_axes[c], a)) continue;
    Step step = step_along(STEP_PARITY, element.extent[c], a, *array, *array);
    step.table.functions = element.degree + 1;
    add_step(side, &side->steps[STAGE_COEFFICIENTS], step);
  }
  return *array;
}

// An H1 field's gradient follows from its values at the points in six contractions, not eight. The
// points must determine the polynomial, and past 7 for 5 functions they cost more than that saves.
// The fields share one loop over their layers, and so one degree.
static bool is_collocated(const Side *side, Leaf leaf) {
  const Element element = element_of(side, leaf.index, 0);
  const int points = side->plan->folded_side, functions = side->kernel->degree + 1;
  return element.dim == 3 && element.k == 0 && element.degree == side->kernel->degree &&
         points >= functions && 5 * points <= 7 * functions;
}

static TensorSource legendre_source(Array *array, int degree) {
  return (TensorSource){array, degree, {TABLE_LEGENDRE, TABLE_LEGENDRE, TABLE_LEGENDRE}, false};
}

static TensorSource field_source(Side *side, Leaf leaf) {
  const Element element = element_of(side, leaf.index, leaf.derivative);
  if (element.degree == 0) return legendre_source(route_coefficients(side, leaf), 0);
  const bool is_diagonal = is_weighed(side);
  const int r_axes = element.r_axes[leaf.component];
  // A gradient taken with the slopes of s shares contractions with the value.
  const bool by_slopes =
      leaf.derivative && !is_diagonal && field_form_degree(side->model, leaf.index) == 0;
  const TableKind along_r = is_diagonal ? TABLE_R_SQUARED : by_slopes ? TABLE_S_SLOPE : TABLE_R;
  TensorSource source = {route_coefficients(side, by_slopes ? (Leaf){.index = leaf.index} : leaf),
                         element.degree,
                         {0},
                         is_collocated(side, leaf)};
  for (int a = 0; a < MAX_DIM; a++)
    source.basis[a] = has_axis(r_axes, a) ? along_r : is_diagonal ? TABLE_S_SQUARED : TABLE_S;
  return source;
}

static TensorSource geometry_source(Side *side, Expr leaf) {
  // A facet's own coordinates follow its cell's map.
  const bool is_traced = leaf->op == OP_COORDINATE && side->kernel->on_facets;
  const int c = leaf->leaf.component + (is_traced ? side->model->dim : 0),
            size = integer_power(side->geometry_degree + 1, side->model->dim);
  if (!side->geometry[c])
    side->geometry[c] =
        batch_array(side, string_format(side->pool, "map%d", c), "geometry", (long)c * size, size);
  TensorSource source = legendre_source(side->geometry[c], side->geometry_degree);
  if (leaf->op == OP_JACOBIAN) source.basis[leaf->leaf.index] = TABLE_LEGENDRE_SLOPE;
  return source;
}

// An array on its way to the points, and the extents of the part that one turn of a loop sees.
typedef struct {
  Array *array;
  int extent[MAX_DIM];
} Operand;

static Table table_for(const Side *side, TableKind kind, int degree, int axis) {
  const bool at_facet = side->kernel->on_facets && axis == side->model->dim - 1;
  return tables_basis(side->tables,
                      (TableSpec){kind, degree, side->kernel->rule, at_facet, side->is_test_side});
}

static const Step *find_contraction(const Steps *steps, Step wanted) {
  for (const Step *s = steps->steps; s && s < steps->steps + steps->count; s++)
    if (s->kind == STEP_BASIS && s->from == wanted.from && s->inner == wanted.inner &&
        s->outer == wanted.outer && string_equal(s->table.name, wanted.table.name))
      return s;
  return NULL;
}

static Array *add_result(const Side *side, Stage stage, Step step, int axis) {
  const int size = step.outer * step.table.points * step.inner, *turns = side->plan->turns;
  Array array = {.name = string_format(side->pool, "%s_%s%c", step.from->name,
                                       step.table.swapped ? "d" : "", 'x' + axis),
                 .home = HOME_TURN,
                 .size = size};
  if (stage == STAGE_COLUMNS) {
    array.home = HOME_SLABS;
    array.stride[STAGE_SLABS] = size / turns[STAGE_SLABS];
  } else if (stage == STAGE_LAYERS && axis == 1) {
    array.home = HOME_CELL;
    array.stride[STAGE_LAYERS] = size;
    array.size *= turns[STAGE_LAYERS];
  }
  return add_array(side, array);
}

static void contract(Side *side, Stage stage, Table table, int axis, Operand *operand) {
  Step step = step_along(STEP_BASIS, operand->extent, axis, operand->array, NULL);
  step.table = table;
  step.is_folded = side->plan->folded_side && axis < 2;
  const Step *shared = find_contraction(&side->steps[stage], step);
  step.to = shared ? shared->to : add_result(side, stage, step, axis);
  if (!shared) add_step(side, &side->steps[stage], step);
  operand->array = step.to;
  operand->extent[axis] =
      table.points / (stage == STAGE_COLUMNS ? side->plan->turns[STAGE_SLABS] : 1);
}

// Slopes along the first two axes come from the values in each plane of points.
static Array *collocate(Side *side, TensorSource source) {
  const int functions = source.degree + 1;
  Operand operand = {source.array, {functions, functions, 1}};
  source.array->stride[STAGE_LAYERS] = functions * functions;
  for (int a = 0; a < 2; a++)
    contract(side, STAGE_LAYERS, table_for(side, TABLE_S, source.degree, a), a, &operand);
  contract(side, STAGE_COLUMNS, table_for(side, source.basis[2], source.degree, 2), 2, &operand);
  for (int a = 0; a < 2; a++)
    if (source.basis[a] == TABLE_S_SLOPE)
      contract(side, STAGE_SLABS,
               table_for(side, TABLE_FOLDED_SLOPE, side->plan->folded_side - 1, a), a, &operand);
  return operand.array;
}

static Array *at_points(Side *side, TensorSource source) {
  if (source.is_collocated) return collocate(side, source);
  const int dim = side->model->dim, first_outside_slab = side->plan->folded_side ? 2 : dim - 1;
  Table tables[MAX_DIM];
  Operand operand = {source.array, {1, 1, 1}};
  for (int a = 0; a < dim; a++) {
    tables[a] = table_for(side, source.basis[a], source.degree, a);
    operand.extent[a] = tables[a].functions;
  }
  for (int a = dim - 1; a >= 0; a--)
    contract(side, a == first_outside_slab ? STAGE_COLUMNS : STAGE_SLABS, tables[a], a, &operand);
  return operand.array;
}

Array *route_field(Side *side, Leaf leaf) { return at_points(side, field_source(side, leaf)); }

Array *route_geometry(Side *side, Expr leaf) {
  return at_points(side, geometry_source(side, leaf));
}

Array *route_sum(Side *side) {
  return at_points(side, legendre_source(batch_array(side, "sum", "out[0]", 0, 1), 0));
}
