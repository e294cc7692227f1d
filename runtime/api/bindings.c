// The calls that a binding for another language needs.
#include "runtime/api/handle.h"
#include "runtime/parallel/world.h"

riesz_status riesz_create_by_handle(const MPI_Fint *comm, riesz_problem **problem) {
  if (!comm) return riesz_create(MPI_COMM_WORLD, problem);
  if (world_is_running()) return riesz_create(MPI_Comm_f2c(*comm), problem);
  *problem = NULL;
  record_error("the communicator is of an MPI that is not running, or is not the one that riesz "
               "was built with");
  return RIESZ_ENVIRONMENT;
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
