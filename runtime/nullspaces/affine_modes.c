#include "runtime/nullspaces/affine_modes.h"

#include "runtime/operators/fields.h"
#include "runtime/operators/interpolate.h"

#include <float.h>

// By equation, the squared norm that A h would have if its terms did not cancel.
static void measure_terms(const Nullspace *n, Mat matrix, Vec h, double *squares) {
  fields_scramble(&n->layout, 6, h, n->work);
  PETSC(MatMult(matrix, n->work, n->weighted));
  fields_dot(&n->layout, n->weighted, n->weighted, squares);
}

// The parts of an unknown count together: one component's equation may hold nothing but rounding.
bool is_null_vector(const Nullspace *n, Mat matrix, Vec h) {
  double terms[MAX_FIELDS], squares[MAX_FIELDS], excess[MAX_UNKNOWNS] = {0};
  measure_terms(n, matrix, h, terms);
  PETSC(MatMult(matrix, h, n->weighted));
  fields_dot(&n->layout, n->weighted, n->weighted, squares);
  for (int f = 0; f < layout_field_count(&n->layout); f++) {
    excess[n->unknown[f]] += squares[f] - pow(ROUNDINGS * DBL_EPSILON, 2) * terms[f];
  }
  for (int u = 0; u < MAX_UNKNOWNS; u++)
    if (!(excess[u] <= 0)) return false;
  return true;
}

// A function and its image, in which the equations are weighed alike.
typedef struct {
  Vec function, image;
  double rounding; // of the image's norm
} Candidate;

typedef struct {
  Pool *pool;
  Nullspace *nullspace;
  LinearSystem system;
  double weights[MAX_FIELDS];
  Candidate *candidates;
  int count;
} Trial;

// The coordinate along an axis, or 1 for the axis -1.
static Vec interpolate_monomial(const Trial *t, int field, int axis) {
  const Discretisation *d = t->system.discretisation;
  const Layout *layout = t->system.layout;
  Graph *g = d->model->graph;
  Tensor value = field_tensor(d->model, OP_TRIAL, field, 0);
  value.entry[0] =
      axis < 0 ? make_number(g, 1) : make_leaf(g, OP_COORDINATE, (Leaf){.component = axis});
  Vec function = vector_like(t->pool, t->nullspace->work);
  double *entries;
  PETSC(VecGetArray(function, &entries));
  const Space *space = layout->spaces[field];
  interpolate_field(t->pool, d, field, &value, "a rigid motion",
                    (Values){space, local_array(t->pool, space), entries + layout->offset[field]});
  PETSC(VecRestoreArray(function, &entries));
  return function;
}

static Candidate create_candidate(const Trial *t, int field, int axis) {
  const Nullspace *n = t->nullspace;
  Candidate c = {interpolate_monomial(t, field, axis), vector_like(t->pool, n->work), 0};
  double terms[MAX_FIELDS];
  measure_terms(n, t->system.matrix, c.function, terms);
  for (int f = 0; f < layout_field_count(&n->layout); f++)
    c.rounding = hypot(c.rounding, DBL_EPSILON * t->weights[f] * sqrt(terms[f]));
  PETSC(MatMult(t->system.matrix, c.function, c.image));
  fields_scale(&n->layout, t->weights, c.image);
  return c;
}

// The norm of the image, in units of its rounding.
static double firmness(const Candidate *c) {
  return c->rounding > 0 ? sqrt(vector_dot(c->image, c->image)) / c->rounding : 0;
}

// A step of Gram-Schmidt on the images. A share that is rounding is left alone, so that a mode has
// no trace of the fields that take no part in it.
static void cancel_image(const Candidate *held, Candidate *c) {
  const double square = vector_dot(held->image, held->image);
  for (int pass = 0; pass < 2; pass++) {
    const double share = vector_dot(held->image, c->image) / square;
    if (fabs(share) * sqrt(square) <= c->rounding) return;
    PETSC(VecAXPY(c->image, -share, held->image));
    PETSC(VecAXPY(c->function, -share, held->function));
    c->rounding = hypot(c->rounding, share * held->rounding);
  }
}

// Moves the firmest of the candidates from `first` on to that place, and returns its firmness.
static double bring_forward_firmest(const Trial *t, int first) {
  double greatest = 0;
  for (int i = first; i < t->count; i++) {
    const Candidate c = t->candidates[i];
    const double own = firmness(&c);
    if (!(own > greatest)) continue;
    greatest = own;
    t->candidates[i] = t->candidates[first];
    t->candidates[first] = c;
  }
  return greatest;
}

static void add_soft_mode(Pool *pool, Nullspace *n, Vec function) {
  Vec copy = *APPEND(pool, n->soft_modes, n->soft_count) = vector_like(pool, function);
  PETSC(VecCopy(function, copy));
}

static bool has_part_in(const Nullspace *n, Vec function, unsigned fields) {
  double squares[MAX_FIELDS];
  fields_dot(&n->layout, function, function, squares);
  for (int f = 0; f < layout_field_count(&n->layout); f++)
    if (fields >> f & 1 && squares[f] > 0) return true;
  return false;
}

// A weighted residual is free of the units of its equation, and of the scale of its basis.
static void weigh_equations(Trial *t) {
  const Nullspace *n = t->nullspace;
  const int count = layout_field_count(&n->layout);
  double masses[MAX_FIELDS], squares[MAX_FIELDS];

  fields_fill_random(&n->layout, 7, n->work);
  PETSC(MatMult(n->mass, n->work, n->weighted));
  fields_dot(&n->layout, n->work, n->weighted, masses);
  fields_dot(&n->layout, n->work, n->work, squares);
  for (int f = 0; f < count; f++) {
    const double weight = fabs(n->row_scales[f]) * sqrt(1 / n->weights[f] * squares[f] / masses[f]);
    t->weights[f] = isnormal(weight) ? weight : 1;
  }
}

// The firmest candidate goes first, so that no soft one is ever a large part of another.
void add_affine_modes(Pool *pool, Nullspace *n, LinearSystem system, AffineFields fields) {
  Trial t = {.pool = pool_create(pool), .nullspace = n, .system = system};
  weigh_equations(&t);
  for (int axis = -1; axis < (fields.may_turn ? system.discretisation->model->dim : 0); axis++)
    for (int f = 0; f < layout_field_count(&n->layout); f++)
      if (fields.tried >> f & 1)
        *APPEND(t.pool, t.candidates, t.count) = create_candidate(&t, f, axis);
  for (int i = 0; i < t.count; i++) {
    const double greatest = bring_forward_firmest(&t, i);
    const Candidate *c = &t.candidates[i];
    const bool is_held = greatest > ROUNDINGS;
    if (is_held)
      for (int j = i + 1; j < t.count; j++) cancel_image(c, &t.candidates[j]);
    if (greatest * DBL_EPSILON > FAINT_MASS) continue;
    nullspace_drop_stray_fields(n, c->function);
    if (is_held || has_part_in(n, c->function, fields.massive)) add_soft_mode(pool, n, c->function);
    else if (is_null_vector(n, system.matrix, c->function))
      nullspace_add_mode(pool, n, c->function);
  }
  pool_destroy(t.pool);
}
