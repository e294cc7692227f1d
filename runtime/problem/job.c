#include "runtime/problem/job.h"

#include "compiler/model/check.h"
#include "runtime/mesh/refine.h"
#include "runtime/output/vtu.h"

#include <math.h>

// A mass floor of this fraction of alpha / diameter^2 is far below the first nonzero eigenvalue,
// and far above what would let rounding in the kernel matter.
#define MASS_FLOOR 1e-2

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

  if (source.own_mesh) pool_share(pool, (job->base = source.own_mesh)->pool);
  else if (job->form->mesh.file) job->base = base_from_file(context, pool, &job->form->mesh);
  context_lap(context, &context->seconds.mesh);

  const MapKind map =
      job->base ? job->base->mesh->map : (MapKind){job->form->mesh.dim, job->form->mesh.degree};
  job->model = check_form(pool, job->form, map.dim, RZ_ABI_VERSION);
  job->program = program_create(job->model, map.degree);
  context_lap(context, &context->seconds.compile);
  return job;
}

static double mass_floor(const Job *job, const FieldTraits *traits, const Constraints *constraints,
                         int k) {
  const double area = pow(job->base->mesh->diameter, 2);
  if (job->form->eigen_mass) return job->eigen_shift;
  // Dirichlet data alone makes a scalar problem definite.
  bool is_held = constraints->on_exterior != FREE;
  for (int set = 0; set < job->base->mesh->set_count; set++)
    is_held |= constraints->by_facet_groups[set] != FREE;
  if (k == 0 && is_held && job->base->mesh->part_count == 1) return 0;
  return MASS_FLOOR * fmin(traits->least_alpha / area, traits->least_beta);
}

static void survey(Job *job) {
  const BaseMesh *base = job->base->mesh;
  const Form *form = job->form;
  Constants *constants = constants_create(job->pool, job->model, base);
  for (int f = 0; f < form->field_count; f++)
    job->constraints[f] = constraints_of_field(job->pool, base, form, f);
  job->discretisation = (Discretisation){.model = job->model,
                                         .program = &job->program,
                                         .constants = constants,
                                         .traits = survey_model(job->pool, constants)};
  const Traits *traits = &job->discretisation.traits;
  if (form->eigen_mass && !isfinite(traits->least_eigen_ratio))
    fail_input("%s: an eigenproblem needs a term with the field's derivative",
               form->bilinear->place);
  job->eigen_shift = M_PI * M_PI * traits->least_eigen_ratio / pow(base->diameter, 2);
  for (int f = 0; f < form->field_count; f++)
    constants_set_floor(constants, f,
                        mass_floor(job, &traits->fields[f], &job->constraints[f],
                                   field_form_degree(job->model, f)));
}

Job *job_check(Context *context, Pool *holder, FormSource source) {
  Job *job = job_compile(context, holder, source);
  const Form *form = job->form;
  double entities[MAX_DIM + 1];
  if (job->base) count_entities(job->pool, job->base->mesh, form->mesh.refine, entities);
  else box_entities(&form->mesh, entities);
  job->budget = budget_estimate(form, job->model->dim, job->program.geometry_degree, entities,
                                context->team->size);
  team_checkpoint(context->team);
  budget_enforce(&job->budget, form, context->team);
  if (!job->base) job->base = base_from_box(context, job->pool, job->model);
  context_lap(context, &context->seconds.mesh);

  survey(job);
  context_lap(context, &context->seconds.setup);
  job->probe_points = NEW_ARRAY(job->pool, CellPoint, form->probe_count);
  for (int i = 0; i < form->probe_count; i++)
    job->probe_points[i] = locate_point(job->pool, job->base->mesh, form->mesh.refine,
                                        form->probes[i].at, form->probes[i].place);
  team_checkpoint(context->team);
  if (form->output_file) vtu_check_writable(job->pool, context->team, form->output_file);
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
