// The calls that create a problem and say what it is.
#include "runtime/api/handle.h"
#include "runtime/kernels/aot.h"

#include <math.h>
#include <string.h>

typedef struct {
  MPI_Comm comm;
  Pool *pool;
  riesz_problem *problem;
} Creation;

static void create(void *data) {
  Creation *c = data;
  if (c->comm == MPI_COMM_NULL) fail_input("the communicator is MPI_COMM_NULL");
  c->pool = pool_create(NULL);
  riesz_problem *problem = NEW(c->pool, riesz_problem);
  *problem = (riesz_problem){
      .pool = c->pool, .comm = c->comm, .context = context_create(c->pool, c->comm)};
  c->problem = problem;
}

riesz_status riesz_create(MPI_Comm comm, riesz_problem **problem) {
  Creation creation = {.comm = comm};
  riesz_status status = start_on(comm);
  if (status == RIESZ_OK) status = guarded(NULL, create, &creation);
  if (status != RIESZ_OK) pool_destroy(creation.pool);
  *problem = creation.problem;
  return status;
}

void riesz_destroy(riesz_problem *problem) {
  if (problem && !problem->is_at_work && !problem->context->team->is_split)
    pool_destroy(problem->pool);
}

static const char *required(const char *text, const char *what) {
  if (!text) fail_input("the %s is NULL", what);
  return text;
}

static void load_file(riesz_problem *problem, Pool *scratch, void *path) {
  load_form_file(problem, scratch, required(path, "path"));
}

riesz_status riesz_load_file(riesz_problem *problem, const char *path) {
  return perform(problem, load_file, (void *)path);
}

static void load_string(riesz_problem *problem, Pool *scratch, void *form) {
  adopt_form(problem, scratch,
             document_parse(scratch, form, strlen(required(form, "form")), "form"), "form", ".");
}

riesz_status riesz_load_string(riesz_problem *problem, const char *form) {
  return perform(problem, load_string, (void *)form);
}

typedef struct {
  const char *path, *text;
  const double *number;
} Change;

static void set_value(riesz_problem *problem, Pool *scratch, void *data) {
  const Change *change = data;
  const char *path = required(change->path, "path");
  if (change->number && !isfinite(*change->number))
    fail_input("cannot set %s: the number is not finite", path);
  change_form(problem, scratch, path,
              change->number ? json_in_pool(scratch, json_real(*change->number))
                             : document_parse_value(scratch, required(change->text, "value")));
}

riesz_status riesz_set(riesz_problem *problem, const char *path, const char *value) {
  return perform(problem, set_value, &(Change){path, value, NULL});
}

riesz_status riesz_set_number(riesz_problem *problem, const char *path, double value) {
  return perform(problem, set_value, &(Change){path, NULL, &value});
}

static void set_kernels(riesz_problem *problem, Pool *scratch, void *kernels) {
  static const char *const policies[] = {"auto", "tcc", "native", "background"};
  const int policy =
      string_find(required(kernels, "choice of kernels"), policies, LENGTH(policies));
  if (policy < 0 && !strpbrk(kernels, "./"))
    fail_input("unknown kernels \"%s\". %s A shared object is given by its path.", (char *)kernels,
               suggestion(scratch, kernels, policies, LENGTH(policies)));
  team_checkpoint(problem->context->team);
  Pool *pool = pool_create_shared(scratch);
  problem->context->kernel_file = string_format(pool, "%s", (char *)kernels);
  problem->context->policy = policy < 0 ? KERNELS_FILE : (KernelPolicy)policy;
  replace_part(problem, &problem->kernels_pool, pool);
  problem->job = NULL;
}

riesz_status riesz_set_kernels(riesz_problem *problem, const char *kernels) {
  return perform(problem, set_kernels, (void *)kernels);
}

void riesz_set_progress(riesz_problem *problem, void (*report)(void *context, const char *line),
                        void *context) {
  if (problem && problem->context->team->rank == 0)
    problem->context->progress = (Progress){report, context};
}

void riesz_register_kernels(const void *modules) { aot_register(modules); }
