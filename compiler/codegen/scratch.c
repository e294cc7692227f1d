// An array takes the place of a dead one of exactly its shape. That makes it safe to overwrite an
// input point by point, or slab by slab, and keeps the working set small.
#include "compiler/codegen/scratch.h"

// Keeps arrays whose size is a power of two out of one another's cache sets.
enum { STAGGER = 2 };

typedef struct {
  Plan *plan;
  Array **occupants; // the latest array at each place
  int count, time;
  bool placing; // else noting when each array is last used
} Walk;

static void place(Walk *walk, Array *array, int dead_before) {
  for (int i = walk->count - 1; i >= 0; i--) {
    const Array *old = walk->occupants[i];
    if (old->last_use >= dead_before || old->home != array->home || old->size != array->size)
      continue;
    array->offset = old->offset;
    walk->occupants[i] = array;
    return;
  }
  array->offset = walk->plan->scratch_size;
  walk->plan->scratch_size += array->size + STAGGER;
  walk->occupants[walk->count++] = array;
}

static void use(Walk *walk, Array *array) {
  if (!walk->placing) {
    array->last_use = walk->time;
    array->offset = -1;
  } else if (array->home != HOME_BATCH && array->offset < 0) {
    place(walk, array, walk->time);
  }
}

static void walk_steps(Walk *walk, Steps steps) {
  for (int i = 0; i < steps.count; i++, walk->time++) {
    use(walk, steps.steps[i].from);
    use(walk, steps.steps[i].to);
  }
}

static void walk_bindings(Walk *walk, const Binding *bindings, int count) {
  for (int i = 0; i < count; i++) use(walk, bindings[i].array);
  walk->time++;
}

void assign_scratch(Pool *pool, Plan *plan) {
  for (int pass = 0; pass < 2; pass++) {
    Walk walk = {
        .plan = plan, .occupants = NEW_ARRAY(pool, Array *, plan->array_count), .placing = pass};
    for (int stage = 0; stage < STAGE_COUNT; stage++) walk_steps(&walk, plan->forward[stage]);
    walk_bindings(&walk, plan->inputs, plan->input_count);
    walk_bindings(&walk, plan->outputs, plan->output_count);
    for (int stage = STAGE_COUNT - 1; stage >= 0; stage--) walk_steps(&walk, plan->backward[stage]);
  }
}
