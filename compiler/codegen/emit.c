#include "compiler/codegen/emit.h"

#include "compiler/codegen/calls.h"
#include "compiler/codegen/names.h"
#include "templates/kernel_abi.h"

#include <math.h>
#include <stdlib.h>

// An expression that would take more operations than this on one line gets a name.
enum { LONGEST_INLINE = 6 };

typedef struct {
  Text *out;
  Pool *pool;
  const Plan *plan;
  Names *names;
  NodeList nodes;
  int *use_count, *inline_size; // by node id
  const char **variable;        // by node id; NULL for a node that is written in place
  int temporaries;
  bool has_orbits;
  Caller caller;
  const char **images; // by input: its values on the orbit, if there is one
} Emitter;

static void emit_arrays(Emitter *e) {
  for (int i = 0; i < e->plan->array_count; i++) {
    Array *array = e->plan->arrays[i];
    array->name = names_claim(e->names, array->name);
    if (array->home == HOME_BATCH)
      text_printf(e->out, "  rz_vec *const %s = (rz_vec *)%s;\n", array->name, array->address);
    else text_printf(e->out, "  rz_vec *const %s = scratch + %ld;\n", array->name, array->offset);
  }
}

static const char *literal(Pool *pool, double number) {
  if (isnan(number)) return "0.0 / 0.0";
  if (isinf(number)) return number > 0 ? "1.0 / 0.0" : "-1.0 / 0.0";
  const char *brief = string_format(pool, "%.15g", number);
  return strtod(brief, NULL) == number ? brief : string_format(pool, "%.17e", number);
}

static bool is_inline(const Emitter *e, Expr node, Op op) {
  return node->op == op && !e->variable[node->id];
}

static bool joins_products(const Emitter *e, Expr node) {
  return is_inline(e, node->operand[0], OP_MUL) && is_inline(e, node->operand[1], OP_MUL);
}

static void emit_expression(const Emitter *e, Expr node);

// Writes the operands of each of `nodes` in turn, as the arguments of one call.
static void emit_call(const Emitter *e, const char *function, const Expr *nodes, int count) {
  text_printf(e->out, "rz_%s(", function);
  for (int n = 0; n < count; n++)
    for (int i = 0; i < op_info[nodes[n]->op].operands; i++) {
      if (n || i) text_printf(e->out, ", ");
      emit_expression(e, nodes[n]->operand[i]);
    }
  text_printf(e->out, ")");
}

static void emit_operation(const Emitter *e, Expr node) {
  const Expr a = node->operand[0], b = node->operand[1];
  if (node->op == OP_ADD && is_inline(e, a, OP_ADD) && joins_products(e, a) &&
      is_inline(e, b, OP_MUL))
    emit_call(e, "dot3", (Expr[]){a->operand[0], a->operand[1], b}, 3);
  else if ((node->op == OP_ADD || node->op == OP_SUB) && joins_products(e, node))
    emit_call(e, node->op == OP_ADD ? "dot2" : "det2", node->operand, 2);
  else emit_call(e, op_info[node->op].name, &node, 1);
}

static void emit_expression(const Emitter *e, Expr node) {
  if (e->variable[node->id]) text_printf(e->out, "%s", e->variable[node->id]);
  else emit_operation(e, node);
}

static int input_index(const Emitter *e, Expr leaf) {
  int index = 0;
  while (e->plan->inputs[index].expression != leaf) index++;
  return index;
}

static const char *in_slab(const Emitter *e, const Array *array) {
  return array_part(&e->caller, array, STAGE_SLABS);
}

static void emit_load(const Emitter *e, Expr leaf) {
  const int index = input_index(e, leaf);
  text_printf(e->out, "rz_load(%s + %s)",
              e->images[index] ? e->images[index] : in_slab(e, e->plan->inputs[index].array),
              e->has_orbits && !e->images[index] ? "rz_point(orbit, i)" : "i");
}

static const char *natural_name(Emitter *e, Expr node) {
  const Leaf leaf = node->leaf;
  if (node->op == OP_JACOBIAN) return string_format(e->pool, "J%d%d", leaf.component, leaf.index);
  if (node->op == OP_COORDINATE) return string_format(e->pool, "%c", 'x' + leaf.component);
  if (is_leaf(node) && node->uses & USES_POINT)
    return string_format(e->pool, "%s_i", e->plan->inputs[input_index(e, node)].array->name);
  if (node->name && node->op != OP_NUMBER) return node->name;
  return string_format(e->pool, "t%d", e->temporaries++);
}

static void emit_definition(Emitter *e, Expr node, const char *indent) {
  const char *name = names_claim(e->names, natural_name(e, node));
  text_printf(e->out, "%sconst rz_value %s = ", indent, name);
  if (node->op == OP_NUMBER || node->op == OP_MISSING)
    text_printf(e->out, "rz_number(%s)",
                literal(e->pool, node->op == OP_NUMBER ? node->number : NAN));
  else if (node->op == OP_CONSTANT)
    text_printf(e->out, "rz_uniform(constants + %d)", node->leaf.index);
  else if (is_recomputed(e->plan, node))
    text_printf(e->out, "rz_jacobian(&slice, orbit, i, %d, %d)", node->leaf.component,
                node->leaf.index);
  else if (is_leaf(node)) emit_load(e, node);
  else emit_operation(e, node);
  text_printf(e->out, ";\n");
  e->variable[node->id] = name;
}

// A uniform value that the loop reads counts as shared, which keeps it out of the loop.
static void count_uses(Emitter *e) {
  for (int n = 0; n < e->nodes.count; n++) {
    const Expr node = e->nodes.nodes[n];
    for (int i = 0; i < op_info[node->op].operands; i++) {
      const Expr operand = node->operand[i];
      e->use_count[operand->id] += node->uses & USES_POINT && !(operand->uses & USES_POINT) ? 2 : 1;
    }
  }
  for (int i = 0; i < e->plan->output_count; i++)
    e->use_count[e->plan->outputs[i].expression->id] += 2;
}

static void emit_definitions(Emitter *e, bool varying, const char *indent) {
  for (int n = 0; n < e->nodes.count; n++) {
    const Expr node = e->nodes.nodes[n];
    if (((node->uses & USES_POINT) != 0) != varying) continue;
    int size = 1;
    for (int i = 0; i < op_info[node->op].operands; i++)
      size += e->inline_size[node->operand[i]->id];
    if (is_leaf(node) || node->name || e->use_count[node->id] > 1 || size > LONGEST_INLINE)
      emit_definition(e, node, indent);
    else e->inline_size[node->id] = size;
  }
}

// Outputs may overwrite inputs, and libtcc's loads are mere pointers, so a bare input is copied
// and every store comes last.
static void emit_point(Emitter *e, const char *const *targets, const char *indent) {
  const Plan *plan = e->plan;
  emit_definitions(e, true, indent);
  for (int i = 0; i < plan->output_count; i++) {
    const Expr value = plan->outputs[i].expression;
    if (!is_leaf(value) || !(value->uses & USES_POINT)) continue;
    const char *copy = names_claim(e->names, "copy");
    text_printf(e->out, "%sconst rz_value %s = rz_copy(%s);\n", indent, copy,
                e->variable[value->id]);
    e->variable[value->id] = copy;
  }
  for (int i = 0; i < plan->output_count; i++)
    text_printf(e->out, "%srz_store(%s + i, %s);\n", indent, targets[i],
                e->variable[plan->outputs[i].expression->id]);
}

static void emit_points(Emitter *e) {
  const Plan *plan = e->plan;
  const char **targets = NEW_ARRAY(e->pool, const char *, plan->output_count);
  for (int i = 0; i < plan->output_count; i++) targets[i] = in_slab(e, plan->outputs[i].array);
  text_printf(e->out, "    RZ_FOR_POINTS(i, %d) {\n", plan->slab_points);
  emit_point(e, targets, "      ");
  text_printf(e->out, "    }\n");
}

static const char *emit_images(Emitter *e, const Array *array, const char *opening) {
  const char *name = names_claim(e->names, string_format(e->pool, "%s_images", array->name));
  text_printf(e->out, "      rz_vec *const %s = %s%s);\n", name, opening, in_slab(e, array));
  return name;
}

static void emit_orbits(Emitter *e) {
  const Plan *plan = e->plan;
  const char **targets = NEW_ARRAY(e->pool, const char *, plan->output_count);
  if (plan->abscissae)
    text_printf(e->out,
                "    rz_slice slice;\n    rz_take_slice(&slice, batch->geometry, %s, %d, slab);\n",
                plan->abscissae, plan->folded_side);
  text_printf(e->out, "    RZ_FOR_ORBITS(orbit, %d) {\n", plan->folded_side);
  for (int i = 0; i < plan->input_count; i++)
    if (plan->inputs[i].expression->op != OP_STORED)
      e->images[i] = emit_images(e, plan->inputs[i].array, "rz_unfold(orbit, ");
  for (int i = 0; i < plan->output_count; i++)
    targets[i] = emit_images(e, plan->outputs[i].array, "rz_images(");
  text_printf(e->out, "      RZ_FOR_IMAGES(i, orbit) {\n");
  emit_point(e, targets, "        ");
  text_printf(e->out, "      }\n");
  for (int i = 0; i < plan->output_count; i++)
    text_printf(e->out, "      rz_fold(orbit, %s, %s);\n", targets[i],
                in_slab(e, plan->outputs[i].array));
  text_printf(e->out, "    }\n");
}

long emit_function(Text *out, Tables *tables, const Model *model, const Plan *plan,
                   const char *name, bool is_hot) {
  Pool *pool = out->pool;
  Uses uses = 0;
  for (int i = 0; i < plan->output_count; i++) uses |= plan->outputs[i].expression->uses;
  Pool *scratch = pool_create(pool);
  const int size = graph_size(model->graph);
  Emitter e = {out,
               pool,
               plan,
               names_create(pool),
               plan_nodes(scratch, model, plan),
               NEW_ARRAY(scratch, int, size),
               NEW_ARRAY(scratch, int, size),
               NEW_ARRAY(scratch, const char *, size),
               0,
               is_hot && plan->folded_side,
               {out, plan, tables},
               NEW_ARRAY(scratch, const char *, plan->input_count)};
  count_uses(&e);

  text_printf(out, "static %svoid %s(const rz_batch *batch) {\n", is_hot ? "RZ_HOT " : "", name);
  text_printf(out, "  rz_vec *const scratch = (rz_vec *)batch->scratch;\n");
  if (uses & USES(OP_CONSTANT))
    text_printf(out, "  const rz_vec *const constants = (const rz_vec *)batch->constants;\n");
  emit_arrays(&e);
  text_printf(out, "\n  RZ_TEMPORARIES(scratch + %ld);\n", plan->scratch_size);
  emit_definitions(&e, false, "  ");
  text_printf(out, "\n");
  call_forward(&e.caller);
  (e.has_orbits ? emit_orbits : emit_points)(&e);
  call_backward(&e.caller);
  text_printf(out, "}\n\n");
  pool_destroy(scratch);
  return plan->scratch_size + (long)(e.nodes.count + plan->output_count) * RZ_CHUNK;
}
