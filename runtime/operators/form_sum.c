#include "runtime/operators/form_sum.h"

#include "runtime/operators/fields.h"

typedef struct {
  FormSum sum;
  Mat terms[MOST_SUMMED_FORMS];
  Vec work;
} SumOfMatrices;

static void multiply_sum(void *context, Vec x, Vec y) {
  const SumOfMatrices *s = context;
  PETSC(MatMult(s->terms[0], x, y));
  for (int i = 1; i < s->sum.count; i++) {
    PETSC(MatMult(s->terms[i], x, s->work));
    PETSC(VecAXPBY(y, s->sum.factors[i], i == 1 ? s->sum.factors[0] : 1, s->work));
  }
}

Mat form_sum_matrix(Pool *pool, const Discretisation *discretisation, FormSum sum,
                    const Layout *layout) {
  SumOfMatrices *s = NEW(pool, SumOfMatrices);
  s->sum = sum;
  for (int i = 0; i < sum.count; i++)
    s->terms[i] =
        action_matrix(pool, action_create(pool, discretisation,
                                          (KernelId){sum.forms[i], KERNEL_ACTION, 0}, layout));
  if (sum.count == 1) return s->terms[0];
  s->work = vector_create(pool, discretisation->mesh->team, layout->size);
  return vector_operator(pool, discretisation->mesh->team, layout->size, multiply_sum, s);
}
