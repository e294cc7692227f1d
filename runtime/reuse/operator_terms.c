#include "runtime/reuse/operator_terms.h"

#include "runtime/operators/fields.h"

// Well above the rounding of an operator's action.
#define FITTING_TOLERANCE 1e-13

// Classical Gram-Schmidt is accurate when it is done twice.
double orthogonalise(Vec x, Vec *vectors, int count, double *parts) {
  Pool *scratch = pool_create(NULL);
  double *products = NEW_ARRAY(scratch, double, count), norm;
  for (int pass = 0; pass < 2; pass++) {
    if (count == 0) break;
    PETSC(VecMDot(x, count, vectors, products));
    for (int i = 0; i < count; i++) {
      if (parts) parts[i] += products[i];
      products[i] = -products[i];
    }
    PETSC(VecMAXPY(x, count, products, vectors));
  }
  pool_destroy(scratch);
  PETSC(VecNorm(x, NORM_2, &norm));
  return norm;
}

OperatorTerms *operator_terms_create(Pool *pool, const Layout *layout) {
  OperatorTerms *t = NEW(pool, OperatorTerms);
  t->pool = pool;
  t->random = vector_create(pool, layout->spaces[0]->mesh->team, layout->size);
  t->action = vector_like(pool, t->random);
  fields_fill_random(layout, 7, t->random);
  return t;
}

// Leaves what the terms miss in `action`, and returns its norm.
static double resolve_action(OperatorTerms *t, double *coordinates) {
  Vec directions[MOST_TERMS];
  for (int q = 0; q < t->count; q++) directions[q] = t->terms[q].direction;
  return orthogonalise(t->action, directions, t->count, coordinates);
}

// Puts the last term's share back into `action`.
static double drop_last_term(OperatorTerms *t, const double *coordinates) {
  const OperatorTerm *last = &t->terms[--t->count];
  double norm;
  PETSC(VecAXPY(t->action, coordinates[t->count], last->direction));
  PETSC(VecNorm(t->action, NORM_2, &norm));
  pool_destroy(last->holder);
  return norm;
}

static void add_term(OperatorTerms *t, Pool *shared, Mat matrix, double *coordinates, double rest) {
  if (t->count == MOST_TERMS) rest = drop_last_term(t, coordinates);
  coordinates[t->count] = rest;
  OperatorTerm *term = &t->terms[t->count++];
  *term = (OperatorTerm){pool_create(t->pool), matrix, .serial = ++t->serial};
  pool_share(term->holder, shared);
  term->direction = vector_like(term->holder, t->action);
  PETSC(VecAXPBY(term->direction, 1 / rest, 0, t->action));
  for (int q = 0; q < t->count; q++) term->coordinates[q] = coordinates[q];
}

void operator_terms_fit(OperatorTerms *t, Pool *shared, Mat matrix) {
  double size, coordinates[MOST_TERMS] = {0};
  PETSC(MatMult(matrix, t->random, t->action));
  PETSC(VecNorm(t->action, NORM_2, &size));
  const double rest = resolve_action(t, coordinates);
  if (rest > FITTING_TOLERANCE * size) add_term(t, shared, matrix, coordinates, rest);
  for (int q = t->count - 1; q >= 0; q--) {
    t->weights[q] = coordinates[q] / t->terms[q].coordinates[q];
    for (int i = 0; i < q; i++) coordinates[i] -= t->weights[q] * t->terms[q].coordinates[i];
  }
}
