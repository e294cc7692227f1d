#include "compiler/codegen/calls.h"

#include "compiler/codegen/flops.h"

// Points: about a microsecond of the stream, to cover the latency of memory.
enum { LEAST_LEAD = 100 };

static const char *const counters[STAGE_COUNT] = {[STAGE_LAYERS] = "layer", [STAGE_SLABS] = "slab"};

const char *array_part(const Caller *c, const Array *array, Stage stage) {
  if (!array->stride[stage] || c->plan->turns[stage] == 1) return array->name;
  return string_format(c->out->pool, "%s + %d * %s", array->name, array->stride[stage],
                       counters[stage]);
}

// The points of each stored array to be fetched during so many flops.
static int share_of_points(const Plan *plan, long flops) {
  const long total = stage_flops(plan, STAGE_LAYERS, STAGE_SLABS);
  return (int)((flops * plan_points(plan) + total - 1) / total);
}

// The stream runs evenly, but only the loop over slabs reads it, so it needs a lead.
static void open_stream(const Caller *c) {
  const Plan *plan = c->plan;
  const int after_slabs = share_of_points(plan, stage_flops(plan, STAGE_LAYERS, STAGE_COLUMNS) / 2);
  const int margin = plan->slab_points > LEAST_LEAD ? plan->slab_points : LEAST_LEAD;
  text_printf(c->out,
              "  rz_stream stream = {batch->stored + %d * RZ_LANES, batch->stored_stride};\n",
              after_slabs + margin);
}

static void call_contraction(const Caller *c, const Step *s) {
  const Table *t = &s->table;
  const int arrays = c->plan->stored_arrays;
  const Contraction contraction = {*t,
                                   s->outer,
                                   s->inner,
                                   s->transposed,
                                   s->accumulates,
                                   s->is_folded,
                                   arrays,
                                   arrays ? share_of_points(c->plan, step_flops(s)) : 0};
  if (!t->has_parity)
    text_printf(c->out, "rz_contract(%s, %d, %d, %d, %d, %d, ", t->name,
                s->transposed ? t->functions : t->points, s->transposed ? t->points : t->functions,
                s->outer, s->inner, s->accumulates);
  else if (c->plan->folded_side || arrays)
    text_printf(c->out, "%s(%s, %s, ", tables_contraction(c->tables, contraction),
                arrays ? "&stream" : "0", t->name);
  else
    text_printf(c->out, "rz_%s(%s, %s, ", s->transposed ? "integrate" : "evaluate", t->name,
                contraction_sizes(c->out->pool, contraction));
}

static void call_steps(const Caller *c, Steps steps, Stage stage) {
  for (const Step *s = steps.steps; s && s < steps.steps + steps.count; s++) {
    text_printf(c->out, counters[stage] ? "    " : "  ");
    switch (s->kind) {
    case STEP_CLEAR: text_printf(c->out, "rz_clear(%d, ", s->to->size); break;
    case STEP_UNFOLD: text_printf(c->out, "rz_mirror_plane(%d, ", c->plan->folded_side); break;
    case STEP_PARITY:
      text_printf(c->out, "rz_to_parity(%d, %d, %d, ", s->table.functions, s->outer, s->inner);
      break;
    case STEP_BASIS: call_contraction(c, s); break;
    case STEP_DERIVATIVE:
      text_printf(c->out, "rz_differentiate%s(%s, %d, %d, %d, %d, ",
                  s->transposed ? "_transposed" : "", s->table.name, s->table.functions, s->outer,
                  s->inner, s->accumulates);
    }
    if (s->from != s->to) text_printf(c->out, "%s, ", array_part(c, s->from, stage));
    text_printf(c->out, "%s);\n", array_part(c, s->to, stage));
  }
}

static void open_loop(const Caller *c, Stage stage) {
  const char *counter = counters[stage];
  text_printf(c->out, "  for (int %s = 0; %s < %d; %s++) {\n", counter, counter,
              c->plan->turns[stage], counter);
}

static void call_stage(const Caller *c, Steps steps, Stage stage) {
  const bool is_loop = counters[stage] && steps.count;
  if (is_loop) open_loop(c, stage);
  call_steps(c, steps, stage);
  if (is_loop) text_printf(c->out, "  }\n");
}

void call_forward(const Caller *c) {
  if (c->plan->stored_arrays) open_stream(c);
  for (Stage stage = 0; stage < STAGE_SLABS; stage++) call_stage(c, c->plan->forward[stage], stage);
  open_loop(c, STAGE_SLABS);
  call_steps(c, c->plan->forward[STAGE_SLABS], STAGE_SLABS);
}

void call_backward(const Caller *c) {
  call_steps(c, c->plan->backward[STAGE_SLABS], STAGE_SLABS);
  text_printf(c->out, "  }\n");
  for (int stage = STAGE_SLABS - 1; stage >= 0; stage--)
    call_stage(c, c->plan->backward[stage], (Stage)stage);
}
