#include "runtime/nullspaces/augmented.h"

#include "runtime/operators/fields.h"

struct Augmented {
  Mat singular, matrix;
  const Nullspace *nullspace;
  double gradient_weights[MAX_FIELDS], *mode_weights;
  Vec weighted, part;
};

static void add_gradient_part(const Augmented *a, Vec part) {
  const Nullspace *n = a->nullspace;
  for (int f = 0; f < MAX_FIELDS; f++) {
    if (!n->gradients[f]) continue;
    field_extract(&n->layout, f, a->weighted, n->field_load[f]);
    gradients_estimate(n->gradients[f], n->field_load[f], n->field_part[f]);
    field_add(&n->layout, f, a->gradient_weights[f], n->field_part[f], part);
  }
}

static void add_mode_part(const Augmented *a, Vec part) {
  const Nullspace *n = a->nullspace;
  for (int i = 0; i < n->mode_count; i++)
    PETSC(VecAXPY(part, a->mode_weights[i] * vector_dot(a->weighted, n->modes[i].vector),
                  n->modes[i].vector));
}

static void begin_part(const Augmented *a, Vec x, Vec part) {
  PETSC(MatMult(a->nullspace->mass, x, a->weighted));
  PETSC(VecSet(part, 0));
}

void augmented_gradient_part(const Augmented *a, Vec x, Vec part) {
  begin_part(a, x, part);
  add_gradient_part(a, part);
}

void augmented_mode_part(const Augmented *a, Vec x, Vec part) {
  begin_part(a, x, part);
  add_mode_part(a, part);
}

static void multiply_augmented(void *context, Vec x, Vec y) {
  const Augmented *a = context;
  begin_part(a, x, a->part);
  add_gradient_part(a, a->part);
  add_mode_part(a, a->part);
  PETSC(MatMult(a->nullspace->mass, a->part, a->weighted));
  PETSC(MatMult(a->singular, x, y));
  PETSC(VecAXPY(y, 1, a->weighted));
}

// The multiple of M that the preconditioner is on a null vector h, with the equation's sign.
static double preconditioner_weight(const Augmented *a, Mat inverse, int field, Vec h) {
  const Nullspace *n = a->nullspace;
  PETSC(MatMult(n->mass, h, a->weighted));
  const double mass = vector_dot(h, a->weighted);
  return copysign(mass / pow(natural_norm(inverse, a->weighted, n->work), 2), n->row_scales[field]);
}

Augmented *augmented_create(Pool *pool, LinearSystem system, const Nullspace *n) {
  Mat inverse = system.preconditioner->inverse;
  Augmented *a = NEW(pool, Augmented);
  *a = (Augmented){.singular = system.matrix,
                   .nullspace = n,
                   .mode_weights = NEW_ARRAY(pool, double, n->mode_count),
                   .weighted = vector_like(pool, n->work),
                   .part = vector_like(pool, n->work)};
  a->matrix = vector_operator(pool, system.discretisation->mesh->team, n->layout.size,
                              multiply_augmented, a);
  for (int f = 0; f < MAX_FIELDS; f++) {
    if (!n->gradients[f]) continue;
    gradients_random(n->gradients[f], n->field_part[f]);
    PETSC(VecSet(a->part, 0));
    field_add(&n->layout, f, 1, n->field_part[f], a->part);
    a->gradient_weights[f] = preconditioner_weight(a, inverse, f, a->part);
  }
  for (int i = 0; i < n->mode_count; i++)
    a->mode_weights[i] =
        preconditioner_weight(a, inverse, __builtin_ctz(n->modes[i].fields), n->modes[i].vector);
  return a;
}

Mat augmented_matrix(const Augmented *a) { return a->matrix; }
