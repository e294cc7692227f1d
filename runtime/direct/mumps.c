#include "runtime/direct/sparse_factor.h"

#if RIESZ_HAVE_MUMPS
#include "runtime/direct/gathering.h"
#include "runtime/parallel/machine.h"

#include <dmumps_c.h>
#include <zmumps_c.h>

// MUMPS's manual numbers its controls and results from 1.
#define ICNTL(i) icntl[(i)-1]
#define CNTL(i) cntl[(i)-1]
#define INFOG(i) infog[(i)-1]
#define RINFOG(i) rinfog[(i)-1]

enum { JOB_END = -2, JOB_BEGIN, JOB_ANALYSE = 1, JOB_FACTOR, JOB_SOLVE };
enum { ERROR_SINGULAR = -10, ERROR_NO_MEMORY = -13, ERROR_STRUCTURALLY_SINGULAR = -6 };

// Per cent of the predicted work space that is added for pivoting: at first, and at the most.
enum { FIRST_SPARE_ROOM = 15, MOST_SPARE_ROOM = 10000 };

// MUMPS's dissection ends the process on a graph that has no cut, as that of a single cell.
enum { LEAST_RUNS_TO_DISSECT = 300, ORDER_BY_LEAST_FILL = 2 };

// The two structures differ only in the types that their pointers have.
typedef struct {
  union {
    DMUMPS_STRUC_C state;
    ZMUMPS_STRUC_C complex_state;
  };
  bool is_complex;
} Mumps;

static int run(Mumps *m, int job) {
  m->state.job = job;
  if (m->is_complex) zmumps_c(&m->complex_state);
  else dmumps_c(&m->state);
  return m->state.INFOG(1);
}

static void release(void *mumps) {
  int has_ended;
  MPI_Finalized(&has_ended);
  if (!has_ended) run(mumps, JOB_END);
}

static void require_success(const Mumps *m) {
  const int code = m->state.INFOG(1);
  if (code == ERROR_NO_MEMORY)
    fail_environment("out of memory in the direct solver, whose sparse factor needs about %d MB",
                     m->state.INFOG(17));
  if (code < 0)
    fail_environment("MUMPS failed with INFOG(1) = %d and INFOG(2) = %d", code, m->state.INFOG(2));
}

bool uses_mumps(void) {
  PetscBool names_package;
  PETSC(PetscOptionsHasName(NULL, "direct_", "-pc_factor_mat_solver_type", &names_package));
  return !names_package;
}

static Mumps *begin(Pool *pool, const Team *team, const SparseMatrix *matrix) {
  Mumps *m = NEW(pool, Mumps);
  DMUMPS_STRUC_C *s = &m->state;
  m->is_complex = matrix->width == 2;
  s->comm_fortran = (MUMPS_INT)MPI_Comm_c2f(team->comm);
  s->par = 1;
  s->sym = matrix->is_symmetric ? 2 : 0;
  run(m, JOB_BEGIN);
  pool_defer(pool, release, m);
  require_success(m);
  for (int stream = 1; stream <= 4; stream++) s->ICNTL(stream) = 0; // it prints nothing
  s->ICNTL(6) = 0;                                                  // no permutation of columns
  s->ICNTL(8) = 0;                                                  // the matrix is scaled already
  s->ICNTL(12) = 1;                      // the order comes from the pattern alone
  s->ICNTL(13) = matrix->counts_inertia; // ScaLAPACK's pivots would not be counted
  s->ICNTL(14) = FIRST_SPARE_ROOM;
  s->ICNTL(15) = 1;                        // the rows come in runs
  s->ICNTL(18) = 3;                        // the entries are spread over the ranks
  if (matrix->is_positive) s->CNTL(1) = 0; // no pivoting
  return m;
}

// -direct_mumps_icntl_7 and its like, as PETSc names them.
static void read_options(Pool *pool, Mumps *m) {
  for (int i = 1; i <= LENGTH(m->state.icntl); i++) {
    PetscInt value = m->state.ICNTL(i);
    PETSC(PetscOptionsGetInt(NULL, "direct_", string_format(pool, "-mumps_icntl_%d", i), &value,
                             NULL));
    m->state.ICNTL(i) = (MUMPS_INT)value;
  }
}

static void give_matrix(Pool *pool, Team *team, Mumps *m, const SparseMatrix *matrix) {
  DMUMPS_STRUC_C *s = &m->state;
  s->n = matrix->size;
  s->nnz_loc = matrix->count;
  s->irn_loc = matrix->rows;
  s->jcn_loc = matrix->columns;
  s->a_loc = matrix->values;
  s->blkptr = gather_lists(pool, team, matrix->run_starts, matrix->run_count, &s->nblk);
  s->blkptr[s->nblk] = matrix->size;
  for (int run = 0; run <= s->nblk; run++) s->blkptr[run]++;
  if (s->nblk < LEAST_RUNS_TO_DISSECT) s->ICNTL(7) = ORDER_BY_LEAST_FILL;
}

static void require_memory(Pool *pool, const Team *team, const Mumps *m) {
  const double needed = 1e6 * m->state.INFOG(17), at_hand = memory_within_reach(pool, team);
  if (needed > at_hand)
    fail_input("the direct solver's factor needs about %.3g GiB of memory, but only %.3g GiB is "
               "there; use the multigrid, a lower degree or more machines",
               needed / 0x1p30, at_hand / 0x1p30);
}

static bool lacks_work_space(int code) {
  return code == -8 || code == -9 || code == -17 || code == -20;
}

static void solve(void *mumps, Dense vector) {
  Mumps *m = mumps;
  m->state.rhs = vector.entries;
  m->state.nrhs = 1;
  m->state.lrhs = m->state.n;
  run(m, JOB_SOLVE);
  require_success(m);
}

SparseFactor mumps_factor(Pool *pool, Team *team, SparseMatrix matrix) {
  Mumps *m = begin(pool, team, &matrix);
  DMUMPS_STRUC_C *s = &m->state;
  Pool *scratch = pool_create(pool);
  give_matrix(scratch, team, m, &matrix);
  read_options(scratch, m);
  if (run(m, JOB_ANALYSE) >= 0) {
    require_memory(scratch, team, m);
    while (lacks_work_space(run(m, JOB_FACTOR)) && s->ICNTL(14) < MOST_SPARE_ROOM)
      s->ICNTL(14) = 2 * s->ICNTL(14) + FIRST_SPARE_ROOM;
  }
  pool_destroy(scratch);
  s->irn_loc = s->jcn_loc = s->blkptr = NULL;
  s->a_loc = NULL;
  if (s->INFOG(1) == ERROR_SINGULAR || s->INFOG(1) == ERROR_STRUCTURALLY_SINGULAR)
    return (SparseFactor){.has_zero_pivot = true};
  require_success(m);
  return (SparseFactor){.solve = solve,
                        .context = m,
                        .package = "MUMPS",
                        .nonzeros = s->INFOG(29) < 0 ? -1e6 * s->INFOG(29) : s->INFOG(29),
                        .flops = s->RINFOG(3) * matrix.width * matrix.width,
                        .negative_count = matrix.counts_inertia ? s->INFOG(12) : -1};
}

#else
bool uses_mumps(void) { return false; }

SparseFactor mumps_factor(Pool *pool, Team *team, SparseMatrix matrix) {
  (void)pool, (void)team, (void)matrix;
  fail_environment("this riesz was built without MUMPS");
}
#endif
