#include "compiler/model/sides.h"

#include "compiler/language/calculus.h"
#include "compiler/language/identity.h"
#include "compiler/model/globals.h"

const SpaceSpec *named_field_space(const Form *form, int field) {
  return field < form->unknown_count ? &form->unknowns[field].space
                                     : &form->given[field - form->unknown_count].space;
}

const char *named_field_name(const Form *form, int field) {
  return field < form->unknown_count ? form->unknowns[field].name
                                     : form->given[field - form->unknown_count].name;
}

int named_field_of(const Model *model, Expr leaf) {
  const int known = leaf->leaf.index - model->form->field_count;
  if (known >= 0 && model->knowns[known].role == KNOWN_GIVEN)
    return model->form->unknown_count + model->knowns[known].source;
  return model_field(model, leaf->leaf.index)->unknown;
}

unsigned local_fields(const Form *form) {
  unsigned fields = 0;
  for (int field = 0; field < named_field_count(form); field++)
    if (named_field_space(form, field)->in_count) fields |= 1U << field;
  return fields;
}

static bool is_field(Expr node) {
  return is_leaf(node) && node->uses & USES_FIELD && !is_global_leaf(node);
}

unsigned fields_read(const Model *model, const Expr *roots, int count) {
  Pool *scratch = pool_create(model->pool);
  const NodeList list = graph_closure(scratch, model->graph, roots, count);
  unsigned fields = 0;
  for (int n = 0; n < list.count; n++)
    if (is_field(list.nodes[n])) fields |= 1U << named_field_of(model, list.nodes[n]);
  pool_destroy(scratch);
  return fields & ((1U << named_field_count(model->form)) - 1); // CellDiameter is no field
}

// Traces

static Tensor normal_vector(const Model *model) {
  return tensor_of_leaves(model->graph, OP_NORMAL, (Leaf){0}, model->dim);
}

// The stereographic projection (2a, 2b, 1 - a^2 - b^2) / (1 + a^2 + b^2) gives every unit vector as
// a rational function. The normal's own first components serve as the free variables a and b.
static Expr as_unit_normal(Graph *g, Expr node, const void *context) {
  const Model *model = context;
  if (node->op != OP_NORMAL) return NULL;
  const Tensor n = normal_vector(model);
  const Expr one = make_number(g, 1);
  Expr square = make_number(g, 0);
  for (int i = 0; i < model->dim - 1; i++)
    square = add(g, square, multiply(g, n.entry[i], n.entry[i]));
  const bool is_last = node->leaf.component == model->dim - 1;
  return divide(g, is_last ? subtract(g, one, square) : add(g, node, node), add(g, one, square));
}

// Whether `e` is zero for every unit normal, however it is written.
static bool vanishes(const Model *model, Expr e) {
  Pool *scratch = pool_create(model->pool);
  const Expr on_sphere = substitute(model->graph, e, as_unit_normal, model);
  const bool is_always_zero = *expression_residues(scratch, model->graph, &on_sphere, 1) == 0;
  pool_destroy(scratch);
  return is_always_zero;
}

// With s the slope of `e` by the vector that `leaf` is an entry of, `e` reads only the tangential
// part of the vector if s . n = 0, and only its normal part if s = (s . n) n.
static bool reads_trace_alone(const Model *model, Expr e, Expr leaf) {
  Graph *g = model->graph;
  const int index = leaf->leaf.index, k = field_form_degree(model, index) + leaf->leaf.derivative;
  if (k == model->dim || model_field(model, index)->degree == 0) return false;
  if (k == 0) return true;
  const Tensor n = normal_vector(model);
  Tensor slope = field_tensor(model, leaf->op, index, leaf->leaf.derivative);
  Expr normal_slope = make_number(g, 0);
  for (int i = 0; i < model->dim; i++) {
    slope.entry[i] = differentiate(g, e, slope.entry[i]);
    normal_slope = add(g, normal_slope, multiply(g, slope.entry[i], n.entry[i]));
  }
  if (k == 1 && model_field(model, index)->family != FAMILY_HDIV)
    return vanishes(model, normal_slope);
  for (int i = 0; i < model->dim; i++)
    if (!vanishes(model, subtract(g, slope.entry[i], multiply(g, normal_slope, n.entry[i]))))
      return false;
  return true;
}

static unsigned read_beyond_trace(const Model *model, Expr e) {
  if (!(e->uses & USES_FIELD)) return 0;
  Pool *scratch = pool_create(model->pool);
  const NodeList list = graph_closure(scratch, model->graph, &e, 1);
  unsigned fields = 0;
  for (int n = 0; n < list.count; n++) {
    if (!is_field(list.nodes[n])) continue;
    const unsigned field = 1U << named_field_of(model, list.nodes[n]);
    if (!(fields & field) && !reads_trace_alone(model, e, list.nodes[n])) fields |= field;
  }
  pool_destroy(scratch);
  return fields;
}

// A choice has no slope, so what it chooses by is examined apart.
static unsigned chosen_beyond_trace(const Model *model, Expr node) {
  if (node->op == OP_SELECT || node->op == OP_FLOOR)
    return read_beyond_trace(model, node->operand[0]);
  if (node->op != OP_LESS && node->op != OP_LESS_EQUAL && node->op != OP_EQUAL) return 0;
  return read_beyond_trace(model, subtract(model->graph, node->operand[0], node->operand[1]));
}

static bool is_coefficient_by_volume(const Model *model, Expr node) {
  if (node->op != OP_CONSTANT) return false;
  const Constant *constant = &model->constants[node->leaf.index];
  return constant->kind == CONSTANT_BY_VOLUME && !constant->includes_boundary;
}

Reading reading_of(const Model *model, const Expr *roots, int count) {
  Reading reading = {.fields = fields_read(model, roots, count)};
  // In the kernels of earlier releases, a field is zero on the far side of its boundary.
  if (!has_current_derivation(model)) return (Reading){reading.fields, reading.fields, false};
  Pool *scratch = pool_create(model->pool);
  const NodeList list = graph_closure(scratch, model->graph, roots, count);
  for (int i = 0; i < count; i++) reading.beyond_trace |= read_beyond_trace(model, roots[i]);
  for (int n = 0; n < list.count; n++) {
    reading.beyond_trace |= chosen_beyond_trace(model, list.nodes[n]);
    reading.varies_by_volume |= is_coefficient_by_volume(model, list.nodes[n]);
  }
  pool_destroy(scratch);
  return reading;
}

// Sides

Side choose_side(Reading reading, bool has_from, unsigned left, unsigned entered) {
  const unsigned only_left = left & ~entered, only_entered = entered & ~left;
  if (reading.beyond_trace & only_entered) {
    const bool needs_left = reading.beyond_trace & (has_from ? left : only_left) ||
                            (has_from && reading.varies_by_volume);
    return needs_left ? SIDE_NEITHER : SIDE_ENTERED;
  }
  // The term goes with its fields, so that it needs no coefficient outside their volumes.
  const bool lives_across = reading.fields & only_entered && !(reading.fields & only_left);
  return lives_across && !has_from ? SIDE_ENTERED : SIDE_LEFT;
}

static Expr reverse_normal(Graph *g, Expr node, const void *context) {
  (void)context;
  const bool turns = node->op == OP_NORMAL && node->leaf.index == NORMAL_OF_TERM;
  return turns ? apply(g, OP_NEG, node) : NULL;
}

Expr with_normal_reversed(const Model *model, Expr e) {
  return substitute(model->graph, e, reverse_normal, NULL);
}

// Terms

typedef struct {
  const Model *model;
  int field;
} Absence;

static Expr drop_field(Graph *g, Expr node, const void *context) {
  const Absence *a = context;
  return is_field(node) && named_field_of(a->model, node) == a->field ? make_number(g, 0) : NULL;
}

// The subset of `fields` without which `e` is zero.
static unsigned factors_among(const Model *model, Expr e, unsigned fields) {
  unsigned factors = 0;
  for (int field = 0; fields >> field; field++) {
    if (!(fields >> field & 1)) continue;
    if (is_zero(substitute(model->graph, e, drop_field, &(Absence){model, field})))
      factors |= 1U << field;
  }
  return factors;
}

static bool names_volume(const SpaceSpec *space, const Region *volume) {
  for (int i = 0; i < space->in_count; i++)
    if (string_equal(space->in[i].name, volume->name) && space->in[i].is_tag == volume->is_tag)
      return true;
  return false;
}

// Whether the form alone shows that the cell which n leaves has all that these local fields have.
static bool stays_on_its_side(const Form *form, const Support *support, unsigned fields) {
  if (!support->on_facets || !support->count) return true;
  if (!support->from.name) return false;
  for (int field = 0; fields >> field; field++)
    if (fields >> field & 1 && !names_volume(named_field_space(form, field), &support->from))
      return false;
  return true;
}

int place_term(Model *model, Term term, const Syntax *measure, Term *placed) {
  const unsigned all_local = local_fields(model->form),
                 local = all_local ? all_local & fields_read(model, &term.value, 1) : 0;
  placed[0] = term;
  if (!local) return 1;
  const bool may_cross = !stays_on_its_side(model->form, &term.support, local);
  if (may_cross) term.support.reading = reading_of(model, &term.value, 1);
  *APPEND(model->pool, model->local_terms, model->local_term_count) =
      (LocalTerm){term.support, factors_among(model, term.value, local), -1, measure};
  if (!may_cross || !has_current_derivation(model)) return 1;

  const Expr reversed = with_normal_reversed(model, term.value);
  placed[0] = term;
  if (vanishes(model, subtract(model->graph, term.value, reversed))) return 1;
  placed[1] = (Term){term.support, reversed};
  placed[0].support.term_cell = IN_LEFT_CELL;
  placed[1].support.term_cell = IN_ENTERED_CELL;
  return 2;
}

// Lists the entries of a condition's values for all the parts that it holds.
static int dirichlet_entries(const Model *model, int condition, Expr *entries) {
  int count = 0;
  for (int f = 0; f < model->form->field_count; f++) {
    const Tensor *value = dirichlet_value(model, condition, f);
    for (int i = 0; i < value->rows; i++) entries[count++] = value->entry[i];
  }
  return count;
}

Reading dirichlet_reading(const Model *model, int condition) {
  Expr entries[MAX_FIELDS * MAX_DIM];
  Reading reading = reading_of(model, entries, dirichlet_entries(model, condition, entries));
  reading.beyond_trace &= local_fields(model->form);
  reading.varies_by_volume = false;
  return reading;
}

void note_dirichlet_condition(Model *model, int condition) {
  const Dirichlet *dirichlet = &model->form->dirichlet[condition];
  const unsigned all_local = local_fields(model->form);
  if (!all_local || dirichlet->dim) return;
  Expr entries[MAX_FIELDS * MAX_DIM];
  const int count = dirichlet_entries(model, condition, entries);
  const Reading reading = dirichlet_reading(model, condition);
  unsigned factors = reading.fields & all_local;
  for (int i = 0; i < count; i++) factors = factors_among(model, entries[i], factors);
  const Support support = {.on_facets = true,
                           .regions = dirichlet->on,
                           .count = dirichlet->on_count,
                           .reading = reading};
  *APPEND(model->pool, model->local_terms, model->local_term_count) = (LocalTerm){
      support, factors | (all_local & 1U << dirichlet->unknown), condition, dirichlet->value};
}
