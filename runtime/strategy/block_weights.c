#include "runtime/strategy/block_weights.h"

typedef struct {
  Constants *constants;
  const SolverPlan *plan;
  double area; // the domain's length, squared
  double strengths[MAX_FIELDS];
  bool has_weight[MAX_SLOTS];
} Weigher;

static bool is_eliminated(const Weigher *w, int field) {
  return w->plan->equations.eliminated >> field & 1;
}

// As size_between() in blocks.c has it.
static double size(const Weigher *w, int a, int b) {
  const Model *model = w->constants->model;
  const double size = greatest_size(w->plan->cells, a, b);
  if (!has_complex_weights(model)) return size;
  if (model->form->fields[slot_field(b)].is_imaginary) return 0;
  return fmax(size, greatest_size(w->plan->cells, a, b + 2));
}

// The larger of a slot's own term and those that it takes from eliminated fields.
static Range with_eliminated(const Weigher *w, int slot, Range own) {
  const Model *model = w->constants->model;
  for (int f = 0; f < model->form->field_count; f++) {
    if (!is_eliminated(w, f) || model->blocks[f].elimination.leader != slot_field(slot)) continue;
    const Range term = w->plan->cells->ranges.size[slot][value_slot(f) + slot_order(slot)];
    const double ratio = size(w, value_slot(f), value_slot(slot_field(slot))) /
                         size(w, value_slot(f), value_slot(f));
    if (ratio * range_size(term) > range_size(own))
      own = (Range){ratio * term.least, ratio * term.greatest, ratio * term.least_nonzero,
                    ratio * term.least_magnitude};
  }
  return own;
}

// Of a complex coefficient, the larger part.
static Range own(const Weigher *w, int slot) {
  const Form *form = w->constants->model->form;
  const Range real = w->plan->cells->ranges.mean[slot];
  if (!form->is_complex) return with_eliminated(w, slot, real);
  const Range imaginary = w->plan->cells->ranges.size[slot ^ 2][slot];
  return range_size(imaginary) > range_size(real) ? imaginary : real;
}

static void set_weight(Weigher *w, WeightKind kind, int a, int b, double value) {
  constants_set_weight(w->constants, weight_number(kind, a, b), value);
  w->has_weight[a] |= value > 0;
}

// Two values, or two derivatives, as in eddy currents: each gets the coupling itself, in its units.
static void weigh_same_order(Weigher *w, int a, int b) {
  const double strengths = w->strengths[slot_field(a)] / w->strengths[slot_field(b)];
  set_weight(w, WEIGHT_SHARE, a, b, sqrt(strengths) * sqrt(size(w, b, a) / size(w, a, b)));
}

// The value's coefficient is the least that either field's terms give over the domain's length, and
// the derivative's is what then bounds the coupling. Being uniform, they suit any contrast: with
// the local permeability in their place, a permeable lens in clay would be a mode of its own.
static void weigh_by_length(Weigher *w, int derivative, int value) {
  const double resistance =
      range_size(own(w, derivative)) + w->area * range_size(own(w, derivative - 1));
  const double by_partner = size(w, derivative, value) / resistance,
               by_poincare =
                   own(w, value + 1).least_nonzero / (w->area * size(w, value, derivative));
  double share = fmin(by_partner, by_poincare);
  if (isinf(share))
    share = own(w, value).least_magnitude > 0
                ? 0
                : w->strengths[slot_field(value)] / size(w, value, derivative);
  set_weight(w, WEIGHT_SHARE, value, derivative, share);
  set_weight(w, WEIGHT_SCHUR, derivative, value, 1);
}

// A value that sees only part of a derivative, as a pressure does of a velocity's gradient, cannot
// vouch for more weight on all of it. It gets the Schur complement at each point.
static void weigh_derivative_with_value(Weigher *w, int derivative, int value) {
  const Model *model = w->constants->model;
  const bool sees_part = field_components(model, slot_field(value), 0) <
                         field_components(model, slot_field(derivative), 1);
  if (sees_part && own(w, derivative).least_magnitude > 0)
    set_weight(w, WEIGHT_SCHUR, value, derivative, 1);
  else weigh_by_length(w, derivative, value);
}

static void weigh_facets(const Weigher *w, int f, int g) {
  const double into = greatest_size(w->plan->facets, value_slot(f), value_slot(g)),
               out = greatest_size(w->plan->facets, value_slot(g), value_slot(f));
  if (into > 0)
    constants_set_weight(w->constants, weight_number(WEIGHT_FACET_SHARE, f, g),
                         sqrt(w->strengths[f] / w->strengths[g]) * sqrt(out / into));
}

// What is coupled one way only, and still has no weight, gets the Riesz map at the domain's length.
static void weigh_the_rest(Weigher *w, int field, int slot_count) {
  const int value = value_slot(field), derivative = derivative_slot(field);
  bool is_derivative_used = false;
  for (int b = 0; b < slot_count; b++)
    is_derivative_used |= size(w, derivative, b) > 0 || size(w, b, derivative) > 0;
  if (!w->has_weight[value] && !w->has_weight[derivative])
    set_weight(w, WEIGHT_UNIFORM, value, 0, w->strengths[field]);
  if (!w->has_weight[derivative] && is_derivative_used)
    set_weight(w, WEIGHT_UNIFORM, derivative, 0, w->strengths[field] * w->area);
}

// Unlike field_strengths(), this counts imaginary and eliminated terms.
static double own_strength(const Weigher *w, int field) {
  const double strength = fmax(range_size(own(w, value_slot(field))),
                               range_size(own(w, derivative_slot(field))) / w->area);
  return strength > 0 ? strength : w->strengths[field];
}

// Whether the slots act on one another, and the blocks have to bound that.
static bool needs_bound(const Weigher *w, int a, int b) {
  const int f = slot_field(a), g = slot_field(b);
  return !are_one_number(w->constants->model->form, f, g) && !is_eliminated(w, f) &&
         !is_eliminated(w, g) && size(w, a, b) > 0 && size(w, b, a) > 0;
}

void set_block_weights(Constants *constants, const SolverPlan *plan) {
  const int field_count = constants->model->form->field_count, slot_count = 2 * field_count;
  Weigher w = {.constants = constants, .plan = plan, .area = pow(plan->length, 2)};
  field_strengths(plan, field_count, w.strengths);
  for (int f = 0; f < field_count; f++)
    if (has_complex_weights(constants->model) || plan->equations.eliminated)
      w.strengths[f] = own_strength(&w, f);
  for (int a = 0; a < slot_count; a++) w.has_weight[a] = range_size(own(&w, a)) > 0;
  for (int a = 0; a < slot_count; a++)
    for (int b = 0; b < slot_count; b++) {
      if (!needs_bound(&w, a, b)) continue;
      if (slot_order(a) == slot_order(b)) weigh_same_order(&w, a, b);
      else if (slot_order(a) == 1) weigh_derivative_with_value(&w, a, b);
    }
  for (int f = 0; f < field_count; f++) {
    if (is_eliminated(&w, f)) continue;
    weigh_the_rest(&w, f, slot_count);
    for (int g = 0; g < field_count; g++) weigh_facets(&w, f, g);
  }
}
