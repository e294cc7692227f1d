#include "runtime/problem/job.h"

#include "compiler/model/check.h"
#include "runtime/data/given.h"
#include "runtime/data/state_file.h"
#include "runtime/kernels/aot.h"
#include "runtime/mesh/refine.h"
#include "runtime/output/requests.h"
#include "runtime/problem/bloch.h"
#include "runtime/problem/complex_forms.h"
#include "runtime/problem/graded_mesh.h"
#include "runtime/problem/joined_values.h"

#include <string.h>

static void derive(Job *job, int abi) {
  const MapKind map =
      job->base ? job->base->mesh->map : (MapKind){job->form->mesh.dim, job->form->mesh.degree};
  job->model = check_form(job->pool, job->form, map.dim, abi);
  job->program = program_create(job->model, map.degree);
}

const char *coefficient_at_path(Pool *pool, const char *path) {
  static const char prefix[] = "coefficients.";
  if (strncmp(path, prefix, strlen(prefix)) != 0) return NULL;
  path += strlen(prefix);
  return string_copy(pool, path, strcspn(path, "."));
}

const Form *job_read_form(Pool *pool, FormSource source) {
  json_t *document = json_in_pool(pool, json_deep_copy(source.document));
  const char *name = string_format(pool, "%s", source.name),
             *folder = string_format(pool, "%s", source.folder);
  const Form *form = form_read_with_given(pool, document, name, folder, read_given_space, NULL);
  bool has_grown = false;
  for (const Sweep *sweep = form->sweeps; sweep < form->sweeps + form->sweep_count; sweep++) {
    const char *coefficient = coefficient_at_path(pool, sweep->path);
    if (!coefficient || form_coefficient(form, coefficient) >= 0) continue;
    document_set(pool, document, sweep->path, json_array_get(sweep->values, 0));
    has_grown = true;
  }
  return has_grown ? form_read_with_given(pool, document, name, folder, read_given_space, NULL)
                   : form;
}

// A form on a surface that is solved by itself names the whole mesh too.
static const SharedBase *own_surface(Context *context, const Job *job) {
  const MeshSpec *spec = &job->form->mesh;
  const SharedBase *whole =
      job->base
          ? job->base
          : base_from_box(context, job->pool,
                          check_coefficients(job->pool, job->form, spec->dim, RZ_ABI_VERSION));
  return base_of_surface(context, job->pool, whole, spec);
}

// Grading needs the model, and may raise the geometry's degree, which the kernels depend on.
static void grade_mesh(Context *context, Job *job, const SharedBase *reader_mesh) {
  if (reader_mesh ? !reader_mesh->ungraded : !job->form->mesh.grade.is_asked) return;
  if (!job->base) {
    double entities[MAX_DIM + 1];
    box_entities(&job->form->mesh, entities);
    budget_create(&job->program, entities, context->team); // which refuses a huge box
    job->base = base_from_box(context, job->pool, job->model);
  }
  const int degree = job->base->mesh->map.degree;
  job->base = reader_mesh ? base_graded_like(job->pool, job->base, reader_mesh)
                          : base_graded(context, job->pool, job->base, job->model);
  team_checkpoint(context->team);
  if (job->base->mesh->map.degree != degree) derive(job, RZ_ABI_VERSION);
  context_lap(context, &context->seconds.mesh);
}

Job *job_compile(Context *context, Pool *holder, FormSource source) {
  Pool *pool = context_pool(context, holder);
  Job *job = NEW(pool, Job);
  job->pool = pool;
  job->form = job_read_form(pool, source);
  job->has_own_mesh = source.own_mesh != NULL;
  team_checkpoint(context->team);
  if (!source.own_mesh && !source.known_mesh && !job->form->has_mesh)
    fail_input("%s: the key \"mesh\" is missing, or has no \"file\" or \"box\"%s", source.name,
               job->form->mesh.surface_count
                   ? ", which \"surface\" needs unless another form is given this one"
                   : "");
  context_lap(context, &context->seconds.compile);

  if (source.known_mesh) pool_share(pool, (job->base = source.known_mesh)->pool);
  else if (source.own_mesh)
    job->base = base_adapted(context, pool, source.own_mesh, &job->form->mesh);
  else if (job->form->mesh.file) job->base = base_from_file(context, pool, &job->form->mesh);
  if (job->form->mesh.surface_count && !source.known_mesh) job->base = own_surface(context, job);
  context_lap(context, &context->seconds.mesh);

  derive(job, RZ_ABI_VERSION);
  if ((source.document = with_complex_forms(context, job, source))) {
    job->form = job_read_form(pool, source);
    derive(job, RZ_ABI_VERSION);
  }
  context_lap(context, &context->seconds.compile);
  grade_mesh(context, job, source.reader_mesh);
  return job;
}

typedef struct {
  Job *job;
  int abi;
} Derivation;

static void derive_as_before(void *derivation) {
  const Derivation *d = derivation;
  derive(d->job, d->abi);
}

// Kernels made ahead of time by an earlier release compute the form as that release derived it.
static void follow_earlier_kernels(Context *context, Job *job) {
  if (context->policy == KERNELS_TCC || context->policy == KERNELS_NATIVE) return;
  Pool *scratch = pool_create(job->pool);
  const rz_module *const *modules =
      context->policy == KERNELS_FILE ? aot_open(scratch, context->kernel_file) : aot_registered();
  const Job current = *job;
  bool is_served = !team_any(context->team, !aot_knows_form(modules, &job->program));
  for (int abi = RZ_ABI_VERSION - 1; abi >= FIRST_WEIGHTED_ABI - 1 && !is_served; abi--) {
    Failure ignored; // the form may use what that release lacked
    const bool serves =
        aot_has_derivation(modules, abi) &&
        attempt(derive_as_before, &(Derivation){job, abi}, &ignored) &&
        (context->policy == KERNELS_FILE ? aot_knows_form : aot_has)(modules, &job->program);
    team_checkpoint(context->team);
    is_served = !team_any(context->team, !serves);
    if (!is_served) *job = current;
  }
  pool_destroy(scratch);
}

static bool holds_anything(const BaseMesh *base, const Constraints *constraints) {
  bool holds = constraints->on_exterior != FREE || constraints->pins;
  for (int set = 0; set < base->set_count; set++)
    holds |= constraints->by_facet_groups[set] != FREE;
  return holds;
}

void job_survey(Context *context, Job *job) {
  bool is_held[MAX_FIELDS], is_twisted = false;
  for (int f = 0; f < job->form->field_count; f++) {
    is_held[f] = holds_anything(job->base->mesh, &job->constraints[f]);
    is_twisted |= job->constraints[f].twists != NULL;
  }
  Pool *pool = pool_create(job->pool);
  const FactorCosts costs = {job->constraints, context->dissections, job->base->key};
  job->discretisation.plan =
      plan_create(pool, (PlanInput){job->discretisation.constants, context->team, is_held,
                                    job->budget.field_dofs, &costs, job->groups, is_twisted,
                                    job->constraints, &job->choices});
  pool_destroy(job->survey_pool);
  job->survey_pool = pool;
}

FactorCost job_factor_cost(Context *context, const Job *job) {
  const SolverPlan *plan = job->discretisation.plan;
  if (plan->factor.bytes > 0) return plan->factor;
  const FactorCosts costs = {job->constraints, context->dissections, job->base->key};
  const PlanInput input = {job->discretisation.constants, context->team, .factor_costs = &costs};
  return predict_factor_cost(&input, plan, highest_degree(job->form));
}

void job_set_time(Job *job, double time, double shift) {
  constants_set_time(job->discretisation.constants, time, shift);
}

static void bind_to_mesh(Context *context, Job *job) {
  const BaseMesh *base = job->base->mesh;
  check_given_data(job->pool, job->form, base);
  job->discretisation =
      (Discretisation){.model = job->model,
                       .program = &job->program,
                       .constants = constants_create(job->pool, job->model, base)};
  for (int f = 0; f < job->form->field_count; f++)
    job->constraints[f] = constraints_of_field(job->pool, base, job->form, f);
  job->choices = (Choices){.pool = job->pool};
  twist_fields(job->model, base, job->constraints, job->groups, &job->choices);
  job->warning =
      check_joined_values(job->pool, job->discretisation.constants, job->constraints, job->groups);
  team_checkpoint(context->team);
}

Job *job_check(Context *context, Pool *holder, FormSource source) {
  Job *job = job_compile(context, holder, source);
  const Form *form = job->form;
  follow_earlier_kernels(context, job);
  double entities[MAX_DIM + 1];
  if (job->base) count_refined_entities(job->base->mesh, form->mesh.refine, entities);
  else box_entities(&form->mesh, entities);
  job->budget = budget_create(&job->program, entities, context->team);
  if (!job->base) {
    job->base = base_from_box(context, job->pool, job->model);
    // Joins between named surfaces are known only once the box is made.
    count_refined_entities(job->base->mesh, form->mesh.refine, entities);
    if (form->mesh.join_count) job->budget = budget_create(&job->program, entities, context->team);
  }
  context_lap(context, &context->seconds.mesh);

  bind_to_mesh(context, job);
  job_survey(context, job);
  budget_complete(&job->budget, &job->discretisation, job->base->mesh, context->team);
  context_lap(context, &context->seconds.setup);
  check_requests(job->pool, context->team, job->base->mesh, form);
  if (form->output_state) state_file_check_writable(job->pool, context->team, form->output_state);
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
  if (!job->discretisation.constants->knowns) {
    Knowns *knowns = knowns_create(job->pool, job->model, job->discretisation.mesh);
    load_given_data(job->pool, knowns);
    job->discretisation.constants->knowns = knowns;
  }
  context_lap(context, &context->seconds.mesh);
}
