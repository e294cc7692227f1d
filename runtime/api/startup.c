#include "runtime/api/startup.h"

#include "runtime/api/options.h"
#include "runtime/parallel/events.h"
#include "runtime/parallel/world.h"
#include "runtime/preconditioners/riesz_pc.h"

#include <dlfcn.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static struct {
  bool is_starting, is_ready, started_petsc;
  MPI_Comm petsc_ranks; // those that started PETSc together, if riesz did
  pid_t process;        // once the exit handler is set
} library;

static _Thread_local Failure last_failure;
static _Thread_local bool last_failure_is_local;

const char *riesz_version(void) { return RIESZ_VERSION; }
const char *riesz_error(void) { return last_failure.message; }
int riesz_error_is_local(void) { return last_failure_is_local; }

void record_error(const char *message) {
  snprintf(last_failure.message, sizeof last_failure.message, "%s", message);
  last_failure_is_local = false;
}

riesz_status guarded(Team *team, void (*work)(void *), void *context) {
  locale_t plain = newlocale(LC_ALL_MASK, "C", NULL), callers = uselocale(plain);
  const bool has_petsc = PetscInitializeCalled;
  if (has_petsc) PetscPushErrorHandler(petsc_record_error, NULL);
  const bool succeeded = team ? team_attempt(team, work, context, &last_failure)
                              : attempt(work, context, &last_failure);
  if (has_petsc) PetscPopErrorHandler();
  last_failure_is_local = team && team->is_split;
  uselocale(callers);
  if (plain) freelocale(plain);
  return succeeded ? RIESZ_OK : (riesz_status)last_failure.kind;
}

// Ranks are the only parallelism, so threads in OpenBLAS or CHOLMOD would fight them for cores.
// These libraries read their variables before main(), hence the calls.
static void call_unless_set(const char *variable, const char *setter, int value) {
  void *address = getenv(variable) ? NULL : dlsym(RTLD_DEFAULT, setter);
  void (*set)(int);
  memcpy(&set, &address, sizeof set);
  if (address) set(value);
}

// OpenBLAS keeps its threads, which the caller may be using at this moment. Idle ones soon sleep.
static void limit_threads(void) {
  call_unless_set("OPENBLAS_NUM_THREADS", "openblas_set_num_threads", 1);
  call_unless_set("OMP_NUM_THREADS", "omp_set_max_active_levels", 0);
}

// Finalising waits for every rank. One that exits with an error must not, if the others are still
// at work: its launcher then ends them.
static void end_at_exit(int status, void *unused) {
  (void)unused;
  if (getpid() == library.process && world_may_end(status != 0)) riesz_finalize();
}

// This handler is never popped. PetscInitialize() may change the allocator that would free it, and
// may push others on top of it.
static PetscErrorCode record_while_starting(MPI_Comm comm, int line, const char *function,
                                            const char *file, PetscErrorCode code,
                                            PetscErrorType type, const char *message,
                                            void *context) {
  return (library.is_starting ? petsc_record_error : PetscTraceBackErrorHandler)(
      comm, line, function, file, code, type, message, context);
}

typedef struct {
  int count;
  char **words;
  MPI_Comm callers; // the ranks that are known to make this call
} Start;

// Where some of the caller's ranks may never call us, each starts PETSc alone. PETSC_COMM_WORLD
// keeps its meaning all the same, as the caller may go on to use PETSc.
static void start_petsc(const Start *start) {
  const MPI_Comm world = PETSC_COMM_WORLD == MPI_COMM_NULL ? MPI_COMM_WORLD : PETSC_COMM_WORLD;
  library.petsc_ranks = world_is_within(start->callers) || world_is_ours() ? world : MPI_COMM_SELF;
  limit_threads();
  Options *options = options_keep(start->count, start->words);
  PETSC(PetscPushErrorHandler(record_while_starting, NULL));
  PETSC_COMM_WORLD = library.petsc_ranks;
  library.is_starting = true;
  const PetscErrorCode code = PetscInitialize(&options->count, &options->words, NULL, NULL);
  library.is_starting = false;
  PETSC_COMM_WORLD = world;
  PETSC(code);
  library.started_petsc = true;
}

static PetscErrorCode forget_petsc(void) {
  library.is_ready = library.started_petsc = false;
  options_forget();
  return PETSC_SUCCESS;
}

static void start(void *data) {
  if (library.is_ready) return;
  world_check_library();
  if (!library.process && on_exit(end_at_exit, NULL) == 0) library.process = getpid();
  world_start();
  if (!PetscInitializeCalled) start_petsc(data);
  events_register();
  preconditioner_register();
  PETSC(PetscRegisterFinalize(forget_petsc));
  library.is_ready = true;
}

riesz_status riesz_initialize(int argc, char **argv) {
  return guarded(NULL, start,
                 &(Start){argv ? argc : 0, argv, argv ? MPI_COMM_WORLD : MPI_COMM_NULL});
}

riesz_status start_on(MPI_Comm comm) { return guarded(NULL, start, &(Start){.callers = comm}); }

void riesz_finalize(void) {
  if (!world_is_running()) return;
  if (library.started_petsc) PETSC_COMM_WORLD = library.petsc_ranks;
  library.is_ready = false;
  if (library.started_petsc) (void)PetscFinalize();
  world_end();
}
