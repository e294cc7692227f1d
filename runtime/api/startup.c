#include "runtime/api/startup.h"

#include "runtime/parallel/events.h"
#include "runtime/preconditioners/riesz_pc.h"

#include <dlfcn.h>
#include <locale.h>
#include <slepcsys.h>
#include <stdlib.h>
#include <string.h>

static struct { bool is_ready, started_mpi, started_petsc, started_slepc; } library;

static _Thread_local Failure last_failure;
static _Thread_local bool last_failure_is_local;

const char *riesz_version(void) { return RIESZ_VERSION; }
const char *riesz_error(void) { return last_failure.message; }
int riesz_error_is_local(void) { return last_failure_is_local; }

void record_error(const char *message) {
  snprintf(last_failure.message, sizeof last_failure.message, "%s", message);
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

// On its own, Open MPI would spawn a daemon and listen on every interface, which takes half a
// second.
static void quieten_lone_mpi(void) {
  if (getenv("OMPI_COMM_WORLD_SIZE") || getenv("PMIX_RANK") || getenv("PMI_RANK")) return;
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  // Lone processes would all share one session folder, and remove it from under each other.
  setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", "self,vader", 0);
  setenv("HWLOC_COMPONENTS", "-gl,-opencl,-pci", 0);
}

// Ranks are the only parallelism, so threads in OpenBLAS or CHOLMOD would fight them for cores.
// These libraries read their variables before main(), hence the calls.
static void call_unless_set(const char *variable, const char *setter, int value) {
  void *address = getenv(variable) ? NULL : dlsym(RTLD_DEFAULT, setter);
  void (*set)(int);
  memcpy(&set, &address, sizeof set);
  if (address) set(value);
}

typedef struct {
  int count;
  char **words;
} Arguments;

static void start_petsc(Arguments *arguments) {
  int has_mpi, has_ended;
  MPI_Initialized(&has_mpi);
  MPI_Finalized(&has_ended);
  if (has_ended) fail_environment("MPI has been finalised, and cannot start again");
  if (!has_mpi) {
    quieten_lone_mpi();
    MPI_Init(NULL, NULL);
    library.started_mpi = true;
  }
  // Some of the caller's ranks may never call us, so they cannot be counted on to start PETSc.
  if (has_mpi && !arguments->words) PETSC_COMM_WORLD = MPI_COMM_SELF;
  call_unless_set("OPENBLAS_NUM_THREADS", "openblas_set_num_threads", 1);
  call_unless_set("OPENBLAS_NUM_THREADS", "blas_thread_shutdown_", 0); // idle threads would spin
  call_unless_set("OMP_NUM_THREADS", "omp_set_max_active_levels", 0);
  PETSC(PetscOptionsSetValue(NULL, "-no_signal_handler", NULL));
  PETSC(PetscOptionsSetValue(NULL, "-skip_petscrc", NULL));
  PETSC(PetscPushErrorHandler(petsc_record_error, NULL));
  const PetscErrorCode code =
      arguments->words ? PetscInitialize(&arguments->count, &arguments->words, NULL, NULL)
                       : PetscInitializeNoArguments();
  PetscPopErrorHandler();
  PETSC(code);
  library.started_petsc = true;
  atexit(riesz_finalize);
}

static PetscErrorCode forget_petsc(void) {
  library.is_ready = library.started_petsc = library.started_slepc = false;
  return 0;
}

static void start(void *arguments) {
  if (library.is_ready) return;
  if (!PetscInitializeCalled) start_petsc(arguments);
  if (!SlepcInitializeCalled) {
    PETSC(SlepcInitializeNoArguments());
    library.started_slepc = true;
  }
  events_register();
  preconditioner_register();
  PETSC(PetscRegisterFinalize(forget_petsc));
  library.is_ready = true;
}

riesz_status riesz_initialize(int argc, char **argv) {
  return guarded(NULL, start, &(Arguments){argc, argv});
}

void riesz_finalize(void) {
  int has_ended;
  MPI_Finalized(&has_ended);
  if (has_ended) return;
  if (library.started_slepc) SlepcFinalize();
  library.is_ready = library.started_slepc = false;
  if (library.started_petsc) PetscFinalize();
  if (library.started_mpi) MPI_Finalize();
}
