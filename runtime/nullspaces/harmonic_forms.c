#include "runtime/nullspaces/harmonic_forms.h"

#include "runtime/nullspaces/cohomology.h"
#include "runtime/operators/fields.h"
#include "runtime/spaces/transfer.h"

#include <float.h>

// At degree 1 the derivatives are incidence matrices, d into the space and e out of it. The forms
// sought are the null space of L = d d^T + e^T e, in which no material and no cell's shape appears.
typedef struct {
  const Space *space;
  Mat into, out_of;
  Vec below, above;
  KSP ksp;
  Vec image, seen;
  Vec *forms; // orthonormal
  int count;
} Incidences;

static void multiply_laplacian(void *context, Vec x, Vec y) {
  const Incidences *c = context;
  PETSC(MatMultTranspose(c->into, x, c->below));
  PETSC(MatMult(c->into, c->below, y));
  PETSC(MatMult(c->out_of, x, c->above));
  PETSC(MatMultTransposeAdd(c->out_of, c->above, y, y));
}

static Incidences *incidences_create(Pool *pool, const Space *field_space,
                                     Constraints constraints) {
  const Mesh *mesh = field_space->mesh;
  const int k = field_space->element.k;
  const Space *space = space_create(pool, mesh, field_space->simd, k, 1, constraints),
              *below = space_sibling(pool, space, k - 1, 1),
              *above = space_sibling(pool, space, k + 1, 1);
  const int size = space_size(space, SPAN_WHOLE);
  Incidences *c = NEW(pool, Incidences);
  *c = (Incidences){.space = space,
                    .into = derivative_matrix(pool, below, space, SPAN_WHOLE),
                    .out_of = derivative_matrix(pool, space, above, SPAN_WHOLE),
                    .below = vector_create(pool, mesh->team, space_size(below, SPAN_WHOLE)),
                    .above = active_dofs(pool, above),
                    .image = vector_create(pool, mesh->team, size),
                    .seen = vector_create(pool, mesh->team, size)};
  PETSC(MatDiagonalScale(c->out_of, c->above, NULL));
  c->ksp =
      krylov_create(pool, mesh->team, KSPCG,
                    vector_operator(pool, mesh->team, size, multiply_laplacian, c), "harmonic_");
  PETSC(PCSetType(krylov_preconditioner(c->ksp), PCNONE));
  PETSC(KSPSetTolerances(c->ksp, sqrt(DBL_EPSILON), 0, PETSC_DEFAULT, PETSC_MAX_INT));
  return c;
}

// Takes from h what L sees of it, and the forms found before. Returns the norm that is left, and
// scales it to 1.
static double purify(const Incidences *c, Vec h) {
  multiply_laplacian((void *)c, h, c->image);
  PETSC(KSPSolve(c->ksp, c->image, c->seen));
  PETSC(VecAXPY(h, -1, c->seen));
  for (int i = 0; i < c->count; i++) PETSC(VecAXPY(h, -vector_dot(h, c->forms[i]), c->forms[i]));
  double norm;
  PETSC(VecNorm(h, NORM_2, &norm));
  if (norm > 0) PETSC(VecScale(h, 1 / norm));
  return norm;
}

// Each pass gains half of the digits. The first leaves a random vector's null part and some error.
// The second keeps a null part but not an error, and the third reaches rounding.
static Vec find_form(Pool *pool, Incidences *c) {
  Vec h = vector_like(pool, c->image);
  vector_fill_random(c->space, SPAN_WHOLE, 100 + c->count, h);
  if (!(purify(c, h) > 0 && purify(c, h) > 0.5 && purify(c, h) > 0.5)) return NULL;
  return *APPEND(pool, c->forms, c->count) = h;
}

static void add_harmonic_forms(Pool *pool, Nullspace *n, int field, Constraints constraints,
                               int bound) {
  Pool *scratch = pool_create(pool);
  const Space *space = field_space(&n->layout, field);
  Incidences *c = incidences_create(scratch, space, constraints);
  Mat embedding = cell_map_matrix(scratch, c->space, space, SPAN_WHOLE,
                                  degree_embedding_rows(scratch, c->space, space, SPAN_WHOLE));
  PETSC(MatDiagonalScale(embedding, active_dofs(scratch, space), NULL));
  Vec whole = vector_like(scratch, n->work);
  while (c->count < bound) {
    Vec form = find_form(scratch, c);
    if (!form) break;
    PETSC(MatMult(embedding, form, n->field_part[field]));
    PETSC(VecSet(whole, 0));
    field_add(&n->layout, field, 1, n->field_part[field], whole);
    nullspace_fix_gauge(n, whole, NULL);
    nullspace_add_mode(pool, n, whole);
  }
  pool_destroy(scratch);
}

void add_closed_forms(Pool *pool, Nullspace *n, const Discretisation *discretisation, int field,
                      MassSupport mass_support) {
  const Space *space = field_space(&n->layout, field);
  n->gradients[field] =
      gradients_create(pool, discretisation, space, field, n->field_mass[field], mass_support);
  if (n->vectors.is_complex && !n->layout.spaces[field]->group)
    n->gradients[field + 1] = n->gradients[field];
  Constraints constraints = space->constraints;
  constraints.mass_support = mass_support;
  const int bound = harmonic_form_bound(pool, space->mesh->base, &constraints, space->element.k);
  if (bound) add_harmonic_forms(pool, n, field, constraints, bound * mesh_copies(space->mesh));
}
