#include "runtime/parallel/petsc_calls.h"

#include <math.h>

static _Thread_local Failure recorded;
static _Thread_local bool has_record;

static bool blames_options(PetscErrorCode code) {
  return code == PETSC_ERR_ARG_UNKNOWN_TYPE || code == PETSC_ERR_ARG_OUTOFRANGE ||
         code == PETSC_ERR_ARG_WRONG || code == PETSC_ERR_USER || code == PETSC_ERR_USER_INPUT ||
         code == PETSC_ERR_SUP;
}

PetscErrorCode petsc_record_error(MPI_Comm comm, int line, const char *function, const char *file,
                                  PetscErrorCode code, PetscErrorType type, const char *message,
                                  void *context) {
  (void)comm, (void)line, (void)file, (void)context;
  if (type != PETSC_ERROR_INITIAL || has_record) return code;
  has_record = true;
  recorded.kind = blames_options(code) ? FAILURE_INPUT : FAILURE_ENVIRONMENT;
  snprintf(recorded.message, sizeof recorded.message, "%sPETSc, in %s: %s",
           code == PETSC_ERR_MEM ? "out of memory: " : "", function, message ? message : "");
  return code;
}

void petsc_check(PetscErrorCode code) {
  if (!code) return;
  if (!has_record) fail_environment("PETSc failed with error code %d", (int)code);
  has_record = false;
  fail_with(&recorded);
}

PetscErrorCode petsc_callback(void (*work)(void *), void *context) {
  if (attempt(work, context, &recorded)) return 0;
  has_record = true;
  return PetscError(PETSC_COMM_SELF, __LINE__, "riesz", "libriesz", PETSC_ERR_LIB,
                    PETSC_ERROR_INITIAL, "%s", recorded.message);
}

static void dereference(void *object) { PetscObjectDereference(object); }

void *petsc_own(Pool *pool, void *object) {
  pool_defer(pool, dereference, object);
  return object;
}

void apply_to_vectors(ArrayMap map, void *context, Vec x, Vec y) {
  const double *in;
  double *out;
  PETSC(VecGetArrayRead(x, &in));
  PETSC(VecGetArray(y, &out));
  map(context, in, out);
  PETSC(VecRestoreArray(y, &out));
  PETSC(VecRestoreArrayRead(x, &in));
}

typedef struct {
  ArrayMap map;
  void *context;
  Vec x, y;
} Shell;

static void multiply_shell(void *data) {
  const Shell *shell = data;
  apply_to_vectors(shell->map, shell->context, shell->x, shell->y);
}

static PetscErrorCode shell_multiply(Mat matrix, Vec x, Vec y) {
  Shell *shell;
  PetscCall(MatShellGetContext(matrix, &shell));
  return petsc_callback(multiply_shell, &(Shell){shell->map, shell->context, x, y});
}

Mat shell_matrix(Pool *pool, const Team *team, int size, ArrayMap map, void *context) {
  Shell *shell = NEW(pool, Shell);
  *shell = (Shell){.map = map, .context = context};
  Mat matrix;
  PETSC(MatCreateShell(team->comm, size, size, PETSC_DETERMINE, PETSC_DETERMINE, shell, &matrix));
  petsc_own(pool, matrix);
  PETSC(MatShellSetOperation(matrix, MATOP_MULT, (void (*)(void))shell_multiply));
  return matrix;
}

static PetscErrorCode apply_inverse(PC pc, Vec x, Vec y) {
  Mat inverse;
  PetscCall(PCShellGetContext(pc, &inverse));
  return MatMult(inverse, x, y);
}

void precondition_with(PC pc, Mat inverse, const char *name) {
  PETSC(PCSetType(pc, PCSHELL));
  PETSC(PCShellSetContext(pc, inverse));
  PETSC(PCShellSetApply(pc, apply_inverse));
  PETSC(PCShellSetName(pc, name));
}

static Vec vector_on(Pool *pool, MPI_Comm comm, PetscInt size, PetscInt total, double *array) {
  Vec vector;
  int ranks;
  MPI_Comm_size(comm, &ranks);
  if (ranks == 1) PETSC(VecCreateSeqWithArray(comm, 1, size, array, &vector));
  else PETSC(VecCreateMPIWithArray(comm, 1, size, total, array, &vector));
  return petsc_own(pool, vector);
}

Vec vector_create(Pool *pool, const Team *team, int size) {
  return vector_on(pool, team->comm, size, PETSC_DECIDE, NEW_ARRAY(pool, double, size));
}

// Unlike VecDuplicate(), this gets the pool's huge pages.
Vec vector_like(Pool *pool, Vec model) {
  PetscInt size, total;
  PETSC(VecGetLocalSize(model, &size));
  PETSC(VecGetSize(model, &total));
  return vector_on(pool, PetscObjectComm((PetscObject)model), size, total,
                   NEW_ARRAY(pool, double, size));
}

Vec vector_copy_of(Pool *pool, Vec x) {
  Vec copy = vector_like(pool, x);
  PETSC(VecCopy(x, copy));
  return copy;
}

Vec array_view_create(Pool *pool, const Team *team, int size) {
  return vector_on(pool, team->comm, size, PETSC_DECIDE, NULL);
}

void array_view_open(Vec view, const double *array) { PETSC(VecPlaceArray(view, array)); }
void array_view_close(Vec view) { PETSC(VecResetArray(view)); }

PetscInt matrix_rows(Mat matrix) {
  PetscInt rows;
  PETSC(MatGetSize(matrix, &rows, NULL));
  return rows;
}

double vector_dot(Vec x, Vec y) {
  double product;
  PETSC(VecDot(x, y, &product));
  return product;
}

double natural_norm(Mat inverse, Vec r, Vec work) {
  PETSC(MatMult(inverse, r, work));
  return sqrt(fabs(vector_dot(r, work)));
}

KSP krylov_create(Pool *pool, const Team *team, KSPType type, Mat matrix, const char *prefix) {
  KSP ksp;
  PETSC(KSPCreate(team->comm, &ksp));
  petsc_own(pool, ksp);
  PETSC(KSPSetOptionsPrefix(ksp, prefix));
  PETSC(KSPSetType(ksp, type));
  PETSC(KSPSetOperators(ksp, matrix, matrix));
  return ksp;
}

PC krylov_preconditioner(KSP ksp) {
  PC pc;
  PETSC(KSPGetPC(ksp, &pc));
  return pc;
}
