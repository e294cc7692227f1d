#include "runtime/krylov/backward_error.h"

#include "runtime/operators/fields.h"

#include <math.h>

// Squared norms, by equation.
typedef struct {
  int count;
  double load[MAX_FIELDS], of_field[MAX_FIELDS][MAX_FIELDS], total[MAX_FIELDS];
} Terms;

static Terms measure_terms(Pool *pool, LinearSystem system, Attempt attempt) {
  const Layout *layout = system.layout;
  Pool *scratch = pool_create(pool);
  Vec scrambled = vector_like(scratch, attempt.load), image = vector_like(scratch, attempt.load);
  Terms t = {.count = layout_field_count(layout)};
  fields_dot(layout, attempt.load, attempt.load, t.load);
  for (int f = 0; f < t.count; f++) t.total[f] = t.load[f];
  for (int g = 0; g < t.count; g++) {
    fields_scramble(layout, 3, attempt.solution, scrambled);
    fields_keep(layout, 1U << g, scrambled);
    PETSC(MatMult(system.matrix, scrambled, image));
    fields_dot(layout, image, image, t.of_field[g]);
    for (int f = 0; f < t.count; f++) t.total[f] += t.of_field[g][f];
  }
  pool_destroy(scratch);
  return t;
}

// A field that matters in an equation that the load reaches carries the load to its other ones.
static unsigned reached_equations(const Terms *t, double least_share) {
  unsigned reached = 0;
  for (int f = 0; f < t->count; f++) reached |= (unsigned)(t->load[f] > 0) << f;
  for (int pass = 0; pass < t->count; pass++)
    for (int g = 0; g < t->count; g++) {
      unsigned equations = 0;
      for (int f = 0; f < t->count; f++)
        equations |= (unsigned)(t->of_field[g][f] > least_share * t->total[f]) << f;
      if (equations & reached) reached |= equations;
    }
  return reached;
}

void find_backward_errors(Pool *pool, LinearSystem system, Attempt attempt, double negligible,
                          double *errors) {
  const Terms terms = measure_terms(pool, system, attempt);
  const unsigned reached = reached_equations(&terms, negligible * negligible);
  fields_dot(system.layout, attempt.residual, attempt.residual, errors);
  for (int f = 0; f < terms.count; f++)
    errors[f] = reached >> f & 1 ? sqrt(errors[f] / terms.total[f]) : 0;
}
