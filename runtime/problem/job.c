#include "runtime/problem/job.h"

#include "compiler/model/check.h"
#include "runtime/kernels/aot.h"
#include "runtime/mesh/refine.h"
#include "runtime/output/requests.h"

static void derive(Job *job, int abi) {
  const MapKind map =
      job->base ? job->base->mesh->map : (MapKind){job->form->mesh.dim, job->form->mesh.degree};
  job->model = check_form(job->pool, job->form, map.dim, abi);
  job->program = program_create(job->model, map.degree);
}

Job *job_compile(Context *context, Pool *holder, FormSource source) {
  Pool *pool = context_pool(context, holder);
  Job *job = NEW(pool, Job);
  job->pool = pool;
  job->form =
      form_read(pool, json_in_pool(pool, json_deep_copy(source.document)),
                string_format(pool, "%s", source.name), string_format(pool, "%s", source.folder));
  if (!source.own_mesh && !job->form->has_mesh)
    fail_input("%s: the key \"mesh\" is missing, or has no \"file\" or \"box\"", source.name);
  context_lap(context, &context->seconds.compile);

  if (source.own_mesh)
    job->base = base_scaled(context, pool, source.own_mesh, job->form->mesh.scale);
  else if (job->form->mesh.file) job->base = base_from_file(context, pool, &job->form->mesh);
  context_lap(context, &context->seconds.mesh);

  derive(job, RZ_ABI_VERSION);
  context_lap(context, &context->seconds.compile);
  return job;
}

static void derive_as_before(void *job) { derive(job, FIRST_WEIGHTED_ABI - 1); }

// Kernels made ahead of time by an earlier release compute the form as that release derived it.
static void follow_earlier_kernels(Context *context, Job *job) {
  if (context->policy == KERNELS_TCC || context->policy == KERNELS_NATIVE) return;
  Pool *scratch = pool_create(job->pool);
  const rz_module *const *modules =
      context->policy == KERNELS_FILE ? aot_open(scratch, context->kernel_file) : aot_registered();
  const Job current = *job;
  Failure ignored; // the form may use what that release lacked
  const bool serves =
      aot_has_earlier_abi(modules) && !aot_knows_form(modules, &job->program) &&
      attempt(derive_as_before, job, &ignored) &&
      (context->policy == KERNELS_FILE ? aot_knows_form : aot_has)(modules, &job->program);
  team_checkpoint(context->team);
  if (team_any(context->team, !serves)) *job = current;
  pool_destroy(scratch);
}

static bool holds_anything(const BaseMesh *base, const Constraints *constraints) {
  bool holds = constraints->on_exterior != FREE;
  for (int set = 0; set < base->set_count; set++)
    holds |= constraints->by_facet_groups[set] != FREE;
  return holds;
}

static void survey(Context *context, Job *job) {
  const BaseMesh *base = job->base->mesh;
  Constants *constants = constants_create(job->pool, job->model, base);
  bool is_held[MAX_FIELDS];
  for (int f = 0; f < job->form->field_count; f++) {
    job->constraints[f] = constraints_of_field(job->pool, base, job->form, f);
    is_held[f] = holds_anything(base, &job->constraints[f]);
  }
  job->discretisation =
      (Discretisation){.model = job->model,
                       .program = &job->program,
                       .constants = constants,
                       .traits = survey_model(job->pool, constants, context->team, is_held)};
}

Job *job_check(Context *context, Pool *holder, FormSource source) {
  Job *job = job_compile(context, holder, source);
  const Form *form = job->form;
  follow_earlier_kernels(context, job);
  double entities[MAX_DIM + 1];
  if (job->base) count_entities(job->pool, job->base->mesh, form->mesh.refine, entities);
  else box_entities(&form->mesh, entities);
  job->budget = budget_create(&job->program, entities, context->team);
  if (!job->base) job->base = base_from_box(context, job->pool, job->model);
  context_lap(context, &context->seconds.mesh);

  survey(context, job);
  budget_complete(&job->budget, &job->discretisation, job->base->mesh, context->team);
  context_lap(context, &context->seconds.setup);
  check_requests(job->pool, context->team, job->base->mesh, form);
  context_lap(context, &context->seconds.output);
  return job;
}

void job_prepare(Context *context, Job *job) {
  const KernelRequest request = {context->policy, context->kernel_file,
                                 job->budget.dofs / context->team->size};
  const Module *module = job->discretisation.module;
  if (team_any(context->team, !module || module->backend == BACKEND_TCC))
    job->discretisation.module = library_provide(context->library, job->pool, &job->program,
                                                 request, &context->compilations);
  context_lap(context, &context->seconds.compile);
  if (!job->discretisation.mesh)
    job->discretisation.mesh =
        distributed_mesh(context, job->pool, job->base, job->form->mesh.refine);
  context_lap(context, &context->seconds.mesh);
}
