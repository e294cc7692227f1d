#include "runtime/reuse/subspace.h"

#include "runtime/operators/fields.h"

#include <lapack.h>

// Shares below which rounding is all there is: of a new solution outside the span, of a singular
// value of the projected operator, and of an operator's asymmetry.
#define LEAST_NOVELTY 1e-14
#define LEAST_SINGULAR_VALUE 1e-14
#define LEAST_ASYMMETRY 1e-12

// V^T T A_q V, for the first `count` vectors.
typedef struct {
  int serial, count;
  bool is_symmetric;
  double *entries; // [column][row], `capacity` apart
} Projection;

struct Subspace {
  Pool *pool;
  Layout layout;
  bool is_complex;
  double row_scales[MAX_FIELDS];
  Vec *vectors, work; // the first are orthonormal
  int count, capacity;
  OperatorTerms *terms;
  Projection projections[MOST_TERMS];
};

Subspace *subspace_create(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                          int capacity) {
  const Form *form = discretisation->model->form;
  Subspace *s = NEW(pool, Subspace);
  *s = (Subspace){.pool = pool,
                  .layout = *layout,
                  .is_complex = form->is_complex,
                  .vectors = NEW_ARRAY(pool, Vec, capacity),
                  .work = vector_create(pool, discretisation->mesh->team, layout->size),
                  .capacity = capacity,
                  .terms = operator_terms_create(pool, layout)};
  // With the imaginary equations negated, a complex symmetric operator is a real symmetric one.
  for (int f = 0; f < form->field_count; f++)
    s->row_scales[f] =
        form->fields[f].is_imaginary ? -s->row_scales[f - 1] : discretisation->plan->row_scales[f];
  for (int q = 0; q < MOST_TERMS; q++)
    s->projections[q].entries = NEW_ARRAY(pool, double, (long)capacity *capacity);
  return s;
}

static void apply_scaled(const Subspace *s, Mat matrix, Vec x) {
  PETSC(MatMult(matrix, x, s->work));
  fields_scale(&s->layout, s->row_scales, s->work);
}

static bool is_symmetric(const Subspace *s, Mat matrix) {
  Pool *scratch = pool_create(s->pool);
  Vec x = s->terms->random, y = vector_like(scratch, x);
  double size;
  fields_fill_random(&s->layout, 8, y);
  apply_scaled(s, matrix, x);
  const double entry = vector_dot(y, s->work);
  apply_scaled(s, matrix, y);
  PETSC(VecNorm(s->work, NORM_2, &size));
  pool_destroy(scratch);
  return fabs(entry - vector_dot(x, s->work)) <= LEAST_ASYMMETRY * size;
}

void subspace_set_operator(Subspace *s, Pool *shared, Mat matrix) {
  operator_terms_fit(s->terms, shared, matrix);
}

// A symmetric term needs only its new columns.
static void project_term(Subspace *s, int q) {
  const OperatorTerm *term = &s->terms->terms[q];
  Projection *p = &s->projections[q];
  if (p->serial != term->serial)
    *p = (Projection){term->serial, 0, is_symmetric(s, term->matrix), p->entries};
  if (p->count == s->count) return;
  for (int j = p->is_symmetric ? p->count : 0; j < s->count; j++) {
    double *column = p->entries + (long)j * s->capacity;
    apply_scaled(s, term->matrix, s->vectors[j]);
    PETSC(VecMDot(s->work, p->is_symmetric ? j + 1 : s->count, s->vectors, column));
    if (p->is_symmetric)
      for (int i = 0; i < j; i++) p->entries[i * s->capacity + j] = column[i];
  }
  p->count = s->count;
}

// By least squares, as the operator may be singular. The solution replaces the right side.
static bool solve_projected(Pool *pool, const Subspace *s, double *right_side) {
  const lapack_int n = s->count, columns = 1, work_size = 8 * n + 64;
  double *matrix = NEW_ARRAY(pool, double, (long)n *n);
  for (int q = 0; q < s->terms->count; q++)
    for (int j = 0; j < n; j++)
      for (int i = 0; i < n; i++)
        matrix[j * n + i] += s->terms->weights[q] * s->projections[q].entries[j * s->capacity + i];
  lapack_int rank, info;
  LAPACK_dgelsy(&n, &n, &columns, matrix, &n, right_side, &n, NEW_ARRAY(pool, lapack_int, n),
                &(double){LEAST_SINGULAR_VALUE}, &rank, NEW_ARRAY(pool, double, work_size),
                &work_size, &info);
  // Ranks on unlike processors may round differently.
  const Team *team = s->layout.spaces[0]->mesh->team;
  MPI_Bcast(right_side, n, MPI_DOUBLE, 0, team->comm);
  return !team_any(team, info != 0);
}

bool subspace_guess(Subspace *s, Vec load, Vec x) {
  if (s->count == 0) return false;
  for (int q = 0; q < s->terms->count; q++) project_term(s, q);
  Pool *scratch = pool_create(s->pool);
  double *amounts = NEW_ARRAY(scratch, double, s->count);
  PETSC(VecCopy(load, s->work));
  fields_scale(&s->layout, s->row_scales, s->work);
  PETSC(VecMDot(s->work, s->count, s->vectors, amounts));
  const bool has_guess = solve_projected(scratch, s, amounts);
  PETSC(VecSet(x, 0));
  if (has_guess) PETSC(VecMAXPY(x, s->count, amounts, s->vectors));
  pool_destroy(scratch);
  return has_guess;
}

// The two parts of a complex function have one space, and follow one another.
static void multiply_by_i(const Layout *layout, Vec x, Vec product) {
  const double *in;
  double *out;
  PETSC(VecGetArrayRead(x, &in));
  PETSC(VecGetArray(product, &out));
  for (int f = 0; f < layout_field_count(layout); f += 2) {
    const int real = layout->offset[f], imaginary = layout->offset[f + 1];
    for (int i = 0; i < imaginary - real; i++) {
      out[real + i] = -in[imaginary + i];
      out[imaginary + i] = in[real + i];
    }
  }
  PETSC(VecRestoreArray(product, &out));
  PETSC(VecRestoreArrayRead(x, &in));
}

static Vec append_vector(Subspace *s) {
  Vec *place = &s->vectors[s->count++];
  if (!*place) *place = vector_like(s->pool, s->work);
  return *place;
}

bool subspace_is_full(const Subspace *s) { return s->count + 1 + s->is_complex > s->capacity; }

// Leaves in `work` what is new in it, of norm 1, unless that is too little.
static bool keep_novelty(Subspace *s, const Nullspace *nullspace) {
  double size;
  PETSC(VecNorm(s->work, NORM_2, &size));
  if (nullspace) nullspace_fix_gauge(nullspace, s->work, NULL);
  const double novelty = orthogonalise(s->work, s->vectors, s->count, NULL);
  if (!(novelty > LEAST_NOVELTY * size)) return false;
  PETSC(VecScale(s->work, 1 / novelty));
  return true;
}

// Scaling up a small remainder scales up its gauge's error too, hence the second pass.
void subspace_add(Subspace *s, Vec solution, const Nullspace *nullspace) {
  if (subspace_is_full(s)) {
    s->count = 0;
    for (int q = 0; q < MOST_TERMS; q++) s->projections[q].count = 0;
  }
  PETSC(VecCopy(solution, s->work));
  if (!keep_novelty(s, nullspace) || (nullspace && !keep_novelty(s, nullspace))) return;
  PETSC(VecCopy(s->work, append_vector(s)));
  if (s->is_complex) multiply_by_i(&s->layout, s->work, append_vector(s));
}
