#include "runtime/parallel/world.h"

#include "compiler/support/failure.h"
#include "compiler/support/text.h"
#include "runtime/parallel/launcher.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

// How long a rank that exits with an error waits for the others to finish their own messages.
enum { GRACE_SECONDS = 3 };

static bool is_ours;
static MPI_Comm exits; // carries nothing but the ranks' leaving

bool world_is_ours(void) { return is_ours; }

#ifdef OPEN_MPI
#define OTHER_MPI "MPICH"
#else
#define OTHER_MPI "Open MPI"
#endif

void world_check_library(void) {
  static char version[MPI_MAX_LIBRARY_VERSION_STRING + 8192]; // room for MPICH's, which is longer
  int length;
  MPI_Get_library_version(version, &length);
  if (strncmp(version, OTHER_MPI, strlen(OTHER_MPI)) == 0)
    fail_environment("this program has loaded " OTHER_MPI ", but riesz was built with another MPI");
}

bool world_is_running(void) {
  int has_started, has_ended;
  MPI_Initialized(&has_started);
  MPI_Finalized(&has_ended);
  return has_started && !has_ended;
}

static int size_of(MPI_Comm comm) {
  int size;
  MPI_Comm_size(comm, &size);
  return size;
}

bool world_is_within(MPI_Comm comm) {
  return world_is_running() && comm != MPI_COMM_NULL && size_of(comm) == size_of(MPI_COMM_WORLD);
}

static int number_in(const char *variable) {
  const char *value = getenv(variable);
  return value ? (int)strtol(value, NULL, 10) : 0;
}

// On its own, Open MPI would spawn a daemon and listen on every interface, which takes half a
// second.
static void quieten_lone_mpi(void) {
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  // Lone processes would all share one session folder, and remove it from under each other.
  setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", "self,vader", 0);
  // Nor need it ask the devices and the processors, which a virtual machine is slow to answer for.
  setenv("HWLOC_COMPONENTS", "-gl,-opencl,-pci,-linuxio,-x86", 0);
#ifdef MPICH
  setenv("UCX_TLS", "self", 0); // its transport layer would listen too
#endif
}

// The names of the environment's variables.
static const char **variable_names(Pool *pool, int *count) {
  const char **names = NULL;
  *count = 0;
  if (!environ) return NULL;
  for (char **variable = environ; *variable; variable++)
    *APPEND(pool, names, *count) = string_copy(pool, *variable, strcspn(*variable, "="));
  return names;
}

// The variables that riesz and MPI set for the start are removed once MPI has read them. A
// launcher in a child process would inherit them, and its ranks could not reach each other.
static void start_mpi(void) {
  Pool *pool = pool_create(NULL);
  int own_count, count;
  const char **callers = variable_names(pool, &own_count);
  point_at_carried_mpi(pool);
  if (!is_launched()) quieten_lone_mpi();
  MPI_Init(NULL, NULL);
  const char **names = variable_names(pool, &count);
  for (int i = 0; i < count; i++)
    if (string_find(names[i], callers, own_count) < 0) unsetenv(names[i]);
  pool_destroy(pool);
}

// Each copy would take itself for the only rank, solve the whole problem and write the same file.
static void refuse_foreign_launcher(void) {
  static const char *const sizes[] = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE"};
  for (int i = 0; i < LENGTH(sizes); i++)
    if (number_in(sizes[i]) > 1 && size_of(MPI_COMM_WORLD) == 1)
      fail_environment("a launcher started %d ranks, but each is alone: it belongs to another MPI. "
                       "Use the mpirun of the MPI that riesz was built with, or unset %s to run "
                       "separate copies",
                       number_in(sizes[i]), sizes[i]);
}

int world_unjoined_tasks(void) {
  const int tasks = number_in("SLURM_STEP_NUM_TASKS");
  return is_ours && tasks > 1 && size_of(MPI_COMM_WORLD) == 1 ? tasks : 0;
}

void world_start(void) {
  int has_ended;
  MPI_Finalized(&has_ended);
  if (has_ended) fail_environment("MPI has been finalised, and cannot start again");
  if (!world_is_running()) {
    start_mpi();
    MPI_Comm_dup(MPI_COMM_WORLD, &exits);
    is_ours = true;
  }
  if (is_ours) refuse_foreign_launcher();
}

void world_end(void) {
  if (!is_ours) return;
  MPI_Comm_free(&exits);
  MPI_Finalize();
}

bool world_may_end(bool has_failed) {
  if (!world_is_running()) return false;
  if (size_of(MPI_COMM_WORLD) == 1) return true;
  // The caller's own MPI is still running, so it is leaving in a hurry.
  if (!is_ours) return false;
  if (!has_failed) return true;
  static MPI_Request all_failed; // it outlives this call if it is given up on
  int done = 0;
  MPI_Ibarrier(exits, &all_failed);
  for (const double deadline = MPI_Wtime() + GRACE_SECONDS; MPI_Wtime() < deadline;) {
    MPI_Test(&all_failed, &done, MPI_STATUS_IGNORE);
    if (done) return true;
    nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
  }
  return false;
}
