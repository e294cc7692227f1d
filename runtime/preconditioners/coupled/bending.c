#include "runtime/preconditioners/coupled/bending.h"

#include "runtime/operators/fields.h"

typedef struct {
  Layout layout;
  double signs[MAX_FIELDS]; // of the equations
  Mat matrix, blocks, coarse;
  Vec load, residual, correction;
} Bending;

static void add_correction(const Bending *b, Mat inverse, Vec x) {
  PETSC(MatResidual(b->matrix, b->load, x, b->residual));
  if (inverse == b->blocks) fields_scale(&b->layout, b->signs, b->residual);
  PETSC(MatMult(inverse, b->residual, b->correction));
  PETSC(VecAXPY(x, 1, b->correction));
}

static void apply_bending(void *context, Vec r, Vec x) {
  const Bending *b = context;
  PETSC(VecCopy(r, b->load));
  fields_scale(&b->layout, b->signs, b->load);
  PETSC(MatMult(b->coarse, b->load, x));
  add_correction(b, b->blocks, x);
  add_correction(b, b->coarse, x);
}

Mat bending_inverse_create(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                           Mat blocks, SolverView *view) {
  const Team *team = discretisation->mesh->team;
  const FormSum sum = {{FORM_BILINEAR}, {1}, 1};
  Mat coarse = coupled_coarse_create(
      pool, discretisation, layout,
      (CoupledProblem){sum, OPERATOR_POSITIVE, discretisation->plan->coupled.degree}, view);
  if (!coarse) return blocks;
  Bending *b = NEW(pool, Bending);
  *b = (Bending){.layout = *layout,
                 .matrix = form_sum_matrix(pool, discretisation, sum, layout),
                 .blocks = blocks,
                 .coarse = coarse,
                 .load = vector_create(pool, team, layout->size),
                 .residual = vector_create(pool, team, layout->size),
                 .correction = vector_create(pool, team, layout->size)};
  for (int f = 0; f < MAX_FIELDS; f++)
    b->signs[f] = copysign(1, discretisation->plan->row_scales[f]);
  return vector_operator(pool, team, layout->size, apply_bending, b);
}
