// The calls that create a problem and say what it is.
#include "runtime/api/handle.h"
#include "runtime/kernels/aot.h"
#include "runtime/mesh/builder.h"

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
  if (problem && !problem->context->team->is_split) pool_destroy(problem->pool);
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

// To the caller, 0 is no tag.
static int own_tag(int tag) { return tag ? tag : NO_TAG; }

static void add_own_cells(Pool *pool, MeshBuilder *builder, const riesz_mesh *mesh) {
  const int n = mesh->degree + 1, per_cell = integer_power(n, mesh->dim);
  const Matrix from_nodes = legendre_from_values(pool, equispaced_points(pool, n), n);
  double *nodes = NEW_ARRAY(pool, double, 3 * per_cell);
  for (long cell = 0; cell < mesh->cell_count; cell++) {
    const int *numbers = mesh->cells + cell * per_cell;
    for (int i = 0; i < per_cell; i++) {
      if (numbers[i] < 0 || numbers[i] >= mesh->node_count)
        fail_input("the given mesh: element %ld uses node %d, which is missing", cell, numbers[i]);
      memcpy(nodes + 3 * i, mesh->coordinates + (long)numbers[i] * mesh->dim,
             (size_t)mesh->dim * sizeof(double));
    }
    int corners[MAX_CORNERS];
    for (int c = 0; c < 1 << mesh->dim; c++)
      corners[c] =
          numbers[mesh->degree * (has_axis(c, 0) + n * (has_axis(c, 1) + n * has_axis(c, 2)))];
    builder_add_cell(builder, cell, corners, from_nodes, nodes,
                     mesh->cell_tags ? own_tag(mesh->cell_tags[cell]) : NO_TAG);
  }
}

static void set_mesh(riesz_problem *problem, Pool *scratch, void *data) {
  static long meshes_given;
  const riesz_mesh *mesh = data;
  if (!mesh || !mesh->coordinates || !mesh->cells ||
      (mesh->facet_count && !(mesh->facets && mesh->facet_tags)))
    fail_input("the given mesh: an array is NULL");
  if (mesh->dim < 2 || mesh->dim > MAX_DIM || mesh->degree < 1 ||
      mesh->degree > MAX_GEOMETRY_DEGREE)
    fail_input("the given mesh: dim must be 2 or 3, and degree from 1 to %d", MAX_GEOMETRY_DEGREE);
  Pool *pool = pool_create_shared(scratch);
  MeshBuilder *builder = builder_create(pool, "the given mesh", mesh->dim);
  add_own_cells(scratch, builder, mesh);
  for (long f = 0; f < mesh->facet_count; f++)
    if (!builder_tag_facet(builder, mesh->facets + (f << (mesh->dim - 1)),
                           own_tag(mesh->facet_tags[f])))
      fail_input("the given mesh: facet %ld is no cell's face", f);
  SharedBase *base = NEW(pool, SharedBase);
  *base = (SharedBase){pool, builder_finish(builder), digest_start()};
  digest_add_number(&base->key, (double)++meshes_given);
  team_checkpoint(problem->context->team);
  replace_part(problem, &problem->mesh_pool, pool);
  problem->source.own_mesh = base;
  problem->job = NULL;
}

riesz_status riesz_set_mesh(riesz_problem *problem, const riesz_mesh *mesh) {
  return perform(problem, set_mesh, (void *)mesh);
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
