// The calls that hand PETSc objects to the caller.
#include "runtime/api/handle.h"
#include "runtime/linear/load.h"

static PetscErrorCode release_pool(void *argument) {
  pool_destroy(released_pointer(argument));
  return PETSC_SUCCESS;
}

// Keeps the shared pool alive for as long as the object is.
static void tie(PetscObject object, Pool *shared) {
  PetscContainer container;
  PETSC(PetscContainerCreate(PetscObjectComm(object), &container));
  Pool *holder = pool_create(NULL);
  pool_share(holder, shared);
  PETSC(PetscContainerSetPointer(container, holder));
  PETSC(PetscContainerSetCtxDestroy(container, release_pool));
  PETSC(PetscObjectCompose(object, "riesz", (PetscObject)container));
  PETSC(PetscContainerDestroy(&container));
}

static PetscErrorCode forward(Mat outer, Vec x, Vec y) {
  Mat inner;
  PetscCall(MatShellGetContext(outer, &inner));
  return MatMult(inner, x, y);
}

// Objects are made on the caller's communicator, as ours goes with the pool.
static void create_operator(riesz_problem *problem, Pool *scratch, void *result) {
  const Job *job = linear_job(problem, scratch);
  Pool *pool = pool_create_shared(scratch);
  pool_share(pool, job->pool);
  const Spaces *spaces = job_spaces(problem->context, pool, job);
  Mat *matrix = result;
  PETSC(MatCreateShell(problem->comm, spaces->layout.size, spaces->layout.size, PETSC_DETERMINE,
                       PETSC_DETERMINE, job_operator(pool, job, spaces), matrix));
  tie((PetscObject)*matrix, pool);
  PETSC(MatShellSetOperation(*matrix, MATOP_MULT, (void (*)(void))forward));
  if (job->discretisation.plan->is_symmetric && !job->form->global_count)
    PETSC(MatSetOption(*matrix, MAT_SYMMETRIC, PETSC_TRUE));
}

riesz_status riesz_create_operator(riesz_problem *problem, Mat *matrix) {
  return perform(problem, create_operator, matrix);
}

static void create_preconditioner(riesz_problem *problem, Pool *scratch, void *result) {
  Mat matrix;
  require_fields_alone(linear_job(problem, scratch));
  create_operator(problem, scratch, &matrix);
  petsc_own(scratch, matrix);
  Pool *pool = pool_create_shared(scratch);
  const SolverSetup *setup = job_setup(problem->context, pool, problem->job,
                                       job_spaces(problem->context, pool, problem->job));
  PC *pc = result;
  PETSC(PCCreate(problem->comm, pc));
  tie((PetscObject)*pc, pool);
  preconditioner_attach(setup->preconditioner, *pc);
  PETSC(PCSetOperators(*pc, matrix, matrix));
}

riesz_status riesz_create_preconditioner(riesz_problem *problem, PC *pc) {
  return perform(problem, create_preconditioner, pc);
}

static void create_load(riesz_problem *problem, Pool *scratch, void *result) {
  const Solution *zero = solution_create(problem->context, scratch, linear_job(problem, scratch));
  Vec own = vector_like(scratch, zero->vector), *load = result;
  load_total(load_assemble(scratch, zero, problem->solution, NULL), own);
  PETSC(VecCreate(problem->comm, load));
  PETSC(VecSetSizes(*load, zero->spaces->layout.size, PETSC_DETERMINE));
  PETSC(VecSetType(*load, VECSTANDARD));
  PETSC(VecCopy(own, *load));
}

riesz_status riesz_create_load(riesz_problem *problem, Vec *load) {
  return perform(problem, create_load, load);
}
