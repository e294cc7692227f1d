#include "runtime/preconditioners/patches/exact_factors.h"

#include "compiler/support/failure.h"
#include "runtime/parallel/petsc_calls.h"

#if RIESZ_HAVE_CHOLMOD
#include <cholmod.h>

struct ExactFactors {
  Pattern pattern;
  int patch_count;
  cholmod_common common;
  cholmod_sparse *matrix;
  cholmod_factor *symbolic, **factors;
  cholmod_dense *right_side, *solution, *workspace[2];
  double nonzeros, flops;
};

static void release(void *resource) {
  ExactFactors *f = resource;
  for (int i = 0; i < f->patch_count; i++) cholmod_free_factor(&f->factors[i], &f->common);
  cholmod_free_factor(&f->symbolic, &f->common);
  cholmod_free_sparse(&f->matrix, &f->common);
  cholmod_free_dense(&f->right_side, &f->common);
  cholmod_free_dense(&f->solution, &f->common);
  cholmod_free_dense(&f->workspace[0], &f->common);
  cholmod_free_dense(&f->workspace[1], &f->common);
  cholmod_finish(&f->common);
}

static void check(const ExactFactors *f) {
  if (f->common.status < CHOLMOD_OK)
    fail_environment("CHOLMOD failed on a patch of %d DOFs: %s", f->pattern.size,
                     f->common.status == CHOLMOD_OUT_OF_MEMORY ? "out of memory"
                                                               : "it is too large");
}

// A row of the lower triangle is a column of the upper, which CHOLMOD prefers.
static void copy_pattern(ExactFactors *f) {
  const Pattern *p = &f->pattern;
  const size_t size = (size_t)p->size;
  f->matrix = cholmod_allocate_sparse(size, size, size + (size_t)p->entry_count, true, true, 1,
                                      CHOLMOD_REAL, &f->common);
  check(f);
  int *start = f->matrix->p, *index = f->matrix->i;
  for (int i = 0; i < p->size; i++) {
    for (int e = p->row_start[i]; e < p->row_start[i + 1]; e++) *index++ = p->column[e];
    *index++ = i;
    start[i + 1] = p->row_start[i + 1] + i + 1;
  }
}

ExactFactors *exact_factors_create(Pool *pool, const Pattern *pattern, int patch_count) {
  ExactFactors *f = NEW(pool, ExactFactors);
  f->pattern = *pattern;
  f->factors = NEW_ARRAY(pool, cholmod_factor *, f->patch_count = patch_count);
  cholmod_start(&f->common);
  pool_defer(pool, release, f);
  f->common.print = 0;
  f->common.final_ll = true; // L D L^T would accept a negative pivot
  f->common.grow2 = 0;
  f->common.supernodal_switch = 100;
  copy_pattern(f);
  f->symbolic = cholmod_analyze(f->matrix, &f->common);
  check(f);
  f->nonzeros = f->common.lnz;
  f->flops = f->common.fl;
  f->right_side = cholmod_zeros((size_t)pattern->size, 1, CHOLMOD_REAL, &f->common);
  check(f);
  return f;
}

bool exact_factor(ExactFactors *f, int patch, const double *matrix, int stride, double shift) {
  const Pattern *p = &f->pattern;
  double *value = f->matrix->x;
  for (long i = 0; i < p->size; i++) {
    for (long e = p->row_start[i]; e < p->row_start[i + 1]; e++) *value++ = matrix[e * stride];
    *value++ = (1 + shift) * matrix[(p->entry_count + i) * stride];
  }
  cholmod_free_factor(&f->factors[patch], &f->common);
  f->factors[patch] = cholmod_copy_factor(f->symbolic, &f->common);
  check(f);
  cholmod_factorize(f->matrix, f->factors[patch], &f->common);
  check(f);
  return f->common.status != CHOLMOD_NOT_POSDEF;
}

void exact_solve(ExactFactors *f, int patch, double *y, int stride) {
  double *right_side = f->right_side->x;
  for (long i = 0; i < f->pattern.size; i++) right_side[i] = y[i * stride];
  cholmod_solve2(CHOLMOD_A, f->factors[patch], f->right_side, NULL, &f->solution, NULL,
                 &f->workspace[0], &f->workspace[1], &f->common);
  check(f);
  const double *solution = f->solution->x;
  for (long i = 0; i < f->pattern.size; i++) y[i * stride] = solution[i];
}

double exact_nonzeros(const ExactFactors *f) { return f->nonzeros; }
double exact_factor_flops(const ExactFactors *f) { return f->flops; }

const int *fill_reducing_order(Pool *pool, const Pattern *pattern) {
  return exact_factors_create(pool, pattern, 0)->symbolic->Perm;
}

#else

// available_factorisation() keeps every patch from these.
static _Noreturn void fail_without_cholmod(void) {
  fail_environment("this build of riesz has no CHOLMOD");
}

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
ExactFactors *exact_factors_create(Pool *pool, const Pattern *pattern, int patch_count) {
  fail_without_cholmod();
}
bool exact_factor(ExactFactors *f, int patch, const double *matrix, int stride, double shift) {
  fail_without_cholmod();
}
void exact_solve(ExactFactors *f, int patch, double *y, int stride) { fail_without_cholmod(); }
double exact_nonzeros(const ExactFactors *f) { fail_without_cholmod(); }
double exact_factor_flops(const ExactFactors *f) { fail_without_cholmod(); }
#pragma GCC diagnostic pop

// PETSc's own nested dissection.
const int *fill_reducing_order(Pool *pool, const Pattern *p) {
  PetscInt *lengths = NEW_ARRAY(pool, PetscInt, p->size);
  for (int i = 0; i < p->size; i++) {
    lengths[i] += 1 + p->row_start[i + 1] - p->row_start[i];
    for (int e = p->row_start[i]; e < p->row_start[i + 1]; e++) lengths[p->column[e]]++;
  }
  Mat graph;
  PETSC(MatCreateSeqAIJ(PETSC_COMM_SELF, p->size, p->size, 0, lengths, &graph));
  petsc_own(pool, graph);
  for (int i = 0; i < p->size; i++) {
    for (int e = p->row_start[i]; e < p->row_start[i + 1]; e++) {
      PETSC(MatSetValue(graph, i, p->column[e], 1, INSERT_VALUES));
      PETSC(MatSetValue(graph, p->column[e], i, 1, INSERT_VALUES));
    }
    PETSC(MatSetValue(graph, i, i, 1, INSERT_VALUES));
  }
  PETSC(MatAssemblyBegin(graph, MAT_FINAL_ASSEMBLY));
  PETSC(MatAssemblyEnd(graph, MAT_FINAL_ASSEMBLY));
  IS rows, columns;
  PETSC(MatGetOrdering(graph, MATORDERINGND, &rows, &columns));
  petsc_own(pool, rows);
  petsc_own(pool, columns);
  const PetscInt *indices;
  int *order = NEW_ARRAY(pool, int, p->size);
  PETSC(ISGetIndices(rows, &indices));
  for (int i = 0; i < p->size; i++) order[i] = (int)indices[i];
  PETSC(ISRestoreIndices(rows, &indices));
  return order;
}

#endif
