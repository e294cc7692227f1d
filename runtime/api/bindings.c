// The calls that a binding for another language needs.
#include "runtime/api/handle.h"
#include "runtime/parallel/launcher.h"
#include "runtime/parallel/world.h"

static void require_callers_mpi(void *unused) {
  (void)unused;
  if (carries_mpi())
    fail_environment("this riesz carries an MPI of its own, which cannot use the communicators of "
                     "another; build riesz from its source to share the caller's MPI");
  if (!world_is_running())
    fail_environment("the communicator is of an MPI that is not running, or is not the one that "
                     "riesz was built with");
}

riesz_status riesz_create_by_handle(const MPI_Fint *comm, riesz_problem **problem) {
  if (!comm) return riesz_create(MPI_COMM_WORLD, problem);
  *problem = NULL;
  const riesz_status status = guarded(NULL, require_callers_mpi, NULL);
  return status == RIESZ_OK ? riesz_create(MPI_Comm_f2c(*comm), problem) : status;
}

typedef struct {
  Pool *pool;
  int ranks;
  char *const *command;
} Launch;

static void launch(void *data) {
  Launch *l = data;
  if (!l->command || !*l->command) fail_input("there is no command to launch");
  l->pool = pool_create(NULL);
  launch_ranks(l->pool, l->ranks, l->command);
}

riesz_status riesz_launch(int ranks, char *const *command) {
  Launch order = {NULL, ranks, command};
  const riesz_status status = guarded(NULL, launch, &order);
  pool_destroy(order.pool);
  return status;
}

static void refuse(riesz_problem *problem, Pool *scratch, void *message) {
  (void)problem, (void)scratch;
  fail_input("%s", (const char *)message);
}

riesz_status riesz_refuse(riesz_problem *problem, const char *message) {
  return perform(problem, refuse, (void *)(message ? message : "an argument is at fault"));
}

void riesz_set_interrupt(riesz_problem *problem, int (*wants_to_stop)(void *context),
                         void *context) {
  if (!problem) return;
  problem->context->team->wants_to_stop = wants_to_stop;
  problem->context->team->stop_context = context;
}
