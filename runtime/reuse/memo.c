#include "runtime/reuse/memo.h"

#include "runtime/operators/fields.h"
#include "runtime/reuse/operator_terms.h"

enum { REMEMBERED = 6 };

// The share of each field that may lie outside the span.
#define TOLERANCE 1e-8

typedef struct {
  Pool *pool;
  Layout layout;
  Mat map;
  Vec inputs[REMEMBERED], outputs[REMEMBERED], rest; // the inputs are orthonormal
  int count;
} Memo;

static bool is_negligible(const Memo *m, Vec x) {
  double rests[MAX_FIELDS], sizes[MAX_FIELDS];
  fields_dot(&m->layout, m->rest, m->rest, rests);
  fields_dot(&m->layout, x, x, sizes);
  for (int f = 0; f < layout_field_count(&m->layout); f++)
    if (!(rests[f] <= TOLERANCE * TOLERANCE * sizes[f])) return false;
  return true;
}

static void apply_map(void *memo, Vec x, Vec y) {
  Memo *m = memo;
  double parts[REMEMBERED] = {0};
  PETSC(VecCopy(x, m->rest));
  const double rest = orthogonalise(m->rest, m->inputs, m->count, parts);
  if (!is_negligible(m, x)) {
    if (m->count == REMEMBERED || !isnormal(rest)) {
      PETSC(MatMult(m->map, x, y));
      return;
    }
    const int last = m->count;
    m->inputs[last] = vector_like(m->pool, m->rest);
    m->outputs[last] = vector_like(m->pool, m->rest);
    PETSC(VecAXPBY(m->inputs[last], 1 / rest, 0, m->rest));
    PETSC(MatMult(m->map, m->inputs[last], m->outputs[last]));
    parts[m->count++] = rest;
  }
  PETSC(VecSet(y, 0));
  PETSC(VecMAXPY(y, m->count, parts, m->outputs));
}

Mat memo_create(Pool *pool, const Layout *layout, Mat map) {
  const Team *team = layout->spaces[0]->mesh->team;
  Memo *m = NEW(pool, Memo);
  *m = (Memo){pool, *layout, map, .rest = vector_create(pool, team, layout->size)};
  return vector_operator(pool, team, layout->size, apply_map, m);
}
