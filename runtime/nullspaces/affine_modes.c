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
  Candidate *held; // those that the operator holds, with orthonormal images
  int held_count;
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

// Gram-Schmidt on the images, twice over. A share that is rounding is left alone, so that a mode
// has no trace of the fields that take no part in it.
static void cancel_image(const Trial *t, Candidate *c) {
  for (int pass = 0; pass < 2; pass++)
    for (const Candidate *held = t->held; held < t->held + t->held_count; held++) {
      const double share = vector_dot(held->image, c->image);
      if (fabs(share) <= c->rounding) continue;
      PETSC(VecAXPY(c->image, -share, held->image));
      PETSC(VecAXPY(c->function, -share, held->function));
      c->rounding = hypot(c->rounding, share * held->rounding);
    }
}

static void try_candidate(Pool *pool, Trial *t, int field, int axis) {
  Candidate c = create_candidate(t, field, axis);
  cancel_image(t, &c);
  const double norm = sqrt(vector_dot(c.image, c.image));
  if (norm > ROUNDINGS * c.rounding) {
    PETSC(VecScale(c.image, 1 / norm));
    PETSC(VecScale(c.function, 1 / norm));
    c.rounding /= norm;
    *APPEND(t->pool, t->held, t->held_count) = c;
    return;
  }
  nullspace_drop_stray_fields(t->nullspace, c.function);
  if (is_null_vector(t->nullspace, t->system.matrix, c.function))
    nullspace_add_mode(pool, t->nullspace, c.function);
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

void add_affine_modes(Pool *pool, Nullspace *n, LinearSystem system, unsigned fields,
                      bool may_turn) {
  Trial t = {.pool = pool_create(pool), .nullspace = n, .system = system};
  weigh_equations(&t);
  for (int axis = -1; axis < (may_turn ? system.discretisation->model->dim : 0); axis++)
    for (int f = 0; f < layout_field_count(&n->layout); f++)
      if (fields >> f & 1) try_candidate(pool, &t, f, axis);
  pool_destroy(t.pool);
}
