#include "runtime/time/signals.h"

#include "compiler/model/globals.h"

#include <math.h>

// A step is scanned at so many times, and so is each row of the run, up to a limit.
enum { SCAN_POINTS = 256, MOST_SCANNED_ROWS = 256 };

// A source that moves is no signal. So many evenly spaced times stand for its peaks.
enum { EVEN_PEAKS = 4 };

// Expressions in the time, with room for their values.
typedef struct {
  const Model *model;
  Evaluator *evaluator;
  Expr *roots;
  int count;
  double *values;
} Formulas;

struct Signals {
  Pool *pool;
  Formulas switches, signals;
  double *areas; // by signal: the integral over the run of its distance from an end's value
  Peak *peaks;
};

// Finding them

typedef enum { FIXED, OF_TIME, OF_MORE } Variability;

static NodeList data_nodes(Pool *pool, const Model *model) {
  const Integrand load = whole_load(model);
  Expr *roots = NULL;
  int count = 0;
  *APPEND(pool, roots, count) = load.cell;
  *APPEND(pool, roots, count) = load.facet;
  for (int d = 0; d < model->form->dirichlet_count; d++)
    for (int part = 0; part < model->form->field_count; part++) {
      const Tensor *value = dirichlet_value(model, d, part);
      for (int i = 0; i < value->rows; i++) *APPEND(pool, roots, count) = value->entry[i];
    }
  return graph_closure(pool, model->graph, roots, count);
}

// An expression that is constant between the node's jumps or kinks, or NULL if it has none.
static Expr switch_of(Graph *g, Expr node) {
  switch (node->op) {
  case OP_LESS:
  case OP_LESS_EQUAL:
  case OP_FLOOR: return node;
  case OP_MIN:
  case OP_MAX: return make(g, OP_LESS, node->operand[0], node->operand[1], NULL);
  case OP_ABS: return make(g, OP_LESS, node->operand[0], make_number(g, 0), NULL);
  default: return NULL;
  }
}

static void find_formulas(Signals *s, const Model *model) {
  const NodeList list = data_nodes(s->pool, model);
  Variability *kinds = NEW_ARRAY(s->pool, Variability, list.count);
  for (int n = 0; n < list.count; n++) {
    const Expr node = list.nodes[n];
    if (is_leaf(node) && !is_plain_number(model, node))
      kinds[n] = node == model->time ? OF_TIME : OF_MORE;
    for (int i = 0; i < operand_count(node); i++) {
      const Variability kind = kinds[node_position(list, node->operand[i])];
      if (kind > kinds[n]) kinds[n] = kind;
    }
    if (kinds[n] != OF_TIME) continue;
    const Expr change = switch_of(model->graph, node);
    if (change) *APPEND(s->pool, s->switches.roots, s->switches.count) = change;
    else if (node->op >= OP_SQRT ||
             (node->op == OP_DIV && kinds[node_position(list, node->operand[1])] == OF_TIME))
      *APPEND(s->pool, s->signals.roots, s->signals.count) = node;
  }
}

static void prepare_formulas(Pool *pool, const Model *model, Formulas *f) {
  f->model = model;
  f->evaluator = f->count ? evaluator_create(pool, model->graph, f->roots, f->count) : NULL;
  f->values = NEW_ARRAY(pool, double, f->count);
}

typedef struct {
  const Model *model;
  double time;
} Instant;

static double leaf_value(Expr leaf, const void *context) {
  const Instant *at = context;
  return leaf == at->model->time ? at->time : at->model->constants[leaf->leaf.index].number;
}

// A value that is not finite lies in a branch that the form does not take, and counts as zero.
static const double *values_at(const Formulas *f, double time) {
  evaluator_run(f->evaluator, leaf_value, &(Instant){f->model, time}, f->values);
  for (int i = 0; i < f->count; i++) f->values[i] = isfinite(f->values[i]) ? f->values[i] : 0;
  return f->values;
}

static double *copy_values_at(Pool *pool, const Formulas *f, double time) {
  return pool_copy(pool, values_at(f, time), (size_t)f->count, sizeof(double));
}

// A pulse may be there at the start, so a signal's area is taken from either end's value.
static void survey_run(Signals *s, const TimeSpan *span) {
  const int count = s->signals.count,
            points = SCAN_POINTS * (int)fmin(span->count, MOST_SCANNED_ROWS);
  const double spacing = (span->end - span->start) / points,
               *first = copy_values_at(s->pool, &s->signals, span->start),
               *last = copy_values_at(s->pool, &s->signals, span->end);
  double *heights = NEW_ARRAY(s->pool, double, count),
         *from_last = NEW_ARRAY(s->pool, double, count);
  for (int point = 0; point < points; point++) {
    const double time = span->start + (point + 0.5) * spacing,
                 *values = values_at(&s->signals, time);
    for (int i = 0; i < count; i++) {
      const double height = fabs(values[i] - first[i]);
      s->areas[i] += height * spacing;
      from_last[i] += fabs(values[i] - last[i]) * spacing;
      if (height > heights[i]) s->peaks[i].time = time;
      heights[i] = fmax(heights[i], height);
    }
  }
  for (int i = 0; i < count; i++) {
    s->peaks[i].width = heights[i] > 0 ? s->areas[i] / heights[i] : 0;
    s->areas[i] = fmin(s->areas[i], from_last[i]);
  }
}

Signals *signals_create(Pool *pool, const Model *model, const TimeSpan *span) {
  Signals *s = NEW(pool, Signals);
  s->pool = pool;
  find_formulas(s, model);
  prepare_formulas(pool, model, &s->switches);
  prepare_formulas(pool, model, &s->signals);
  s->areas = NEW_ARRAY(pool, double, s->signals.count);
  s->peaks = NEW_ARRAY(pool, Peak, s->signals.count + EVEN_PEAKS);
  for (int i = 1; i <= EVEN_PEAKS; i++)
    s->peaks[s->signals.count + i - 1] =
        (Peak){span->start + (span->end - span->start) * i / EVEN_PEAKS, span->step};
  if (s->signals.count) survey_run(s, span);
  return s;
}

const Peak *signal_peaks(const Signals *s, int *count) {
  *count = s->signals.count + EVEN_PEAKS;
  return s->peaks;
}

// Switches

static bool has_switched(const Formulas *switches, const double *before, double time) {
  const double *values = values_at(switches, time);
  for (int i = 0; i < switches->count; i++)
    if (values[i] != before[i]) return true;
  return false;
}

// By bisection, down to neighbouring doubles.
static double time_of_switch(const Formulas *switches, const double *before, double early,
                             double late) {
  for (;;) {
    const double middle = (early + late) / 2;
    if (middle <= early || middle >= late) return late;
    *(has_switched(switches, before, middle) ? &late : &early) = middle;
  }
}

double next_switch(const Signals *s, double from, double to) {
  if (!s->switches.count || to <= from) return NAN;
  Pool *scratch = pool_create(s->pool);
  const double *before = copy_values_at(scratch, &s->switches, from),
               spacing = (to - from) / SCAN_POINTS;
  double time = NAN;
  for (int point = 1; point <= SCAN_POINTS && isnan(time); point++)
    if (has_switched(&s->switches, before, from + point * spacing))
      time = time_of_switch(&s->switches, before, from + (point - 1) * spacing,
                            from + point * spacing);
  pool_destroy(scratch);
  return time;
}

// Pulses

// A singular signal, such as the 1/t in exp(-1/t), would shorten the steps without end.
bool misses_signal(const Signals *s, const Scheme *scheme, double from, double to,
                   double negligible) {
  const Formulas *f = &s->signals;
  const double length = to - from;
  if (!f->count || length * SCAN_POINTS <= f->model->form->time.step) return false;
  Pool *scratch = pool_create(s->pool);
  double *errors = NEW_ARRAY(scratch, double, f->count); // of the mean over the step
  const TimeStage *last = &scheme->stages[scheme->stage_count - 1];
  for (int j = 0; j <= scheme->stage_count; j++) {
    const double weight = j < scheme->stage_count ? last->a[j] : scheme->gamma,
                 *values = values_at(f, from + (j ? scheme->stages[j - 1].c : 0) * length);
    for (int i = 0; i < f->count; i++) errors[i] += weight * values[i];
  }
  for (int point = 0; point < SCAN_POINTS; point++) {
    const double *values = values_at(f, from + (point + 0.5) * length / SCAN_POINTS);
    for (int i = 0; i < f->count; i++) errors[i] -= values[i] / SCAN_POINTS;
  }
  bool misses = false;
  for (int i = 0; i < f->count; i++)
    misses |= s->areas[i] > 0 && fabs(errors[i]) * length > negligible * s->areas[i];
  pool_destroy(scratch);
  return misses;
}
