#include "runtime/problem/job.h"

#include "compiler/model/check.h"
#include "compiler/model/fingerprint.h"
#include "runtime/mesh/box.h"
#include "runtime/mesh/gmsh.h"
#include "runtime/mesh/refine.h"
#include "runtime/output/vtu.h"

#include <math.h>

// A mass floor of this fraction of alpha / diameter^2 is far below the first nonzero eigenvalue,
// and far above what would let rounding in the kernel matter.
#define MASS_FLOOR 1e-2

static const SharedBase *remember_base(Workshop *w, Pool *pool, const BaseMesh *mesh, Digest key) {
  SharedBase *base = NEW(pool, SharedBase);
  *base = (SharedBase){pool, mesh, key};
  recent_add(w->bases, key, pool, base, (double)mesh->cell_count * (100 + 8 * map_size(mesh->map)));
  return base;
}

static const SharedBase *read_mesh_file(Workshop *w, Pool *holder, const char *path) {
  Pool *scratch = pool_create(holder);
  const Text file = team_read_file(w->team, scratch, path, "mesh file", MAX_MESH_BYTES);
  Digest key = digest_start();
  digest_add_string(&key, path);
  digest_add(&key, file.bytes, file.length);
  const SharedBase *base = recent_find(w->bases, key, holder);
  if (!base) {
    Pool *pool = pool_create_shared(holder);
    base = remember_base(w, pool, gmsh_read(pool, file, path), key);
  }
  pool_destroy(scratch);
  return base;
}

static const SharedBase *build_box(Workshop *w, Job *job) {
  const MeshSpec *box = &job->form->mesh;
  Digest key = digest_start();
  for (int a = 0; a < box->dim; a++)
    digest_add(&key, (double[]){box->cells[a], box->lower[a], box->upper[a], box->degree},
               4 * sizeof(double));
  const Tensor map = box->map ? check_box_map(job->model) : (Tensor){0};
  for (int a = 0; a < map.rows; a++)
    digest_expression(&key, job->model, map.entry[a], CONSTANTS_BY_VALUE);
  const SharedBase *base = recent_find(w->bases, key, job->pool);
  if (base) return base;
  Pool *pool = pool_create_shared(job->pool);
  return remember_base(w, pool, box_mesh(pool, job->model), key);
}

Job *job_compile(Workshop *w, Pool *holder, Source source) {
  Pool *pool = workshop_pool(w, holder);
  Job *job = NEW(pool, Job);
  job->pool = pool;
  job->form =
      form_read(pool, json_in_pool(pool, json_deep_copy(source.document)),
                string_format(pool, "%s", source.name), string_format(pool, "%s", source.folder));
  if (!source.own_mesh && !job->form->has_mesh)
    fail_input("%s: the key \"mesh\" is missing, or has no \"file\" or \"box\"", source.name);
  workshop_lap(w, &w->seconds.compile);

  if (source.own_mesh) pool_share(pool, (job->base = source.own_mesh)->pool);
  else if (job->form->mesh.file) job->base = read_mesh_file(w, pool, job->form->mesh.file);
  workshop_lap(w, &w->seconds.mesh);

  const MapKind map =
      job->base ? job->base->mesh->map : (MapKind){job->form->mesh.dim, job->form->mesh.degree};
  job->model = check_form(pool, job->form, map.dim);
  job->program = program_create(job->model, map.degree);
  workshop_lap(w, &w->seconds.compile);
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
  job->setting = (Setting){.model = job->model,
                           .program = &job->program,
                           .constants = constants,
                           .traits = survey_model(job->pool, constants)};
  const Traits *traits = &job->setting.traits;
  if (form->eigen_mass && !isfinite(traits->least_eigen_ratio))
    fail_input("%s: an eigenproblem needs a term with the field's derivative",
               form->bilinear->place);
  job->eigen_shift = M_PI * M_PI * traits->least_eigen_ratio / pow(base->diameter, 2);
  for (int f = 0; f < form->field_count; f++)
    constants_set_floor(constants, f,
                        mass_floor(job, &traits->fields[f], &job->constraints[f],
                                   field_form_degree(job->model, f)));
}

Job *job_check(Workshop *w, Pool *holder, Source source) {
  Job *job = job_compile(w, holder, source);
  const Form *form = job->form;
  double entities[MAX_DIM + 1];
  if (job->base) count_entities(job->pool, job->base->mesh, form->mesh.refine, entities);
  else box_entities(&form->mesh, entities);
  job->budget =
      budget_estimate(form, job->model->dim, job->program.geometry_degree, entities, w->team->size);
  team_checkpoint(w->team);
  budget_enforce(&job->budget, form, w->team);
  if (!job->base) job->base = build_box(w, job);
  workshop_lap(w, &w->seconds.mesh);

  survey(job);
  workshop_lap(w, &w->seconds.setup);
  job->probe_points = NEW_ARRAY(job->pool, CellPoint, form->probe_count);
  for (int i = 0; i < form->probe_count; i++)
    job->probe_points[i] = locate_point(job->pool, job->base->mesh, form->mesh.refine,
                                        form->probes[i].at, form->probes[i].place);
  team_checkpoint(w->team);
  if (form->output_file) vtu_check_writable(job->pool, w->team, form->output_file);
  workshop_lap(w, &w->seconds.output);
  return job;
}

static const Mesh *distributed_mesh(Workshop *w, Job *job) {
  Digest key = job->base->key;
  digest_add_number(&key, job->form->mesh.refine);
  const Mesh *mesh = recent_find(w->meshes, key, job->pool);
  if (mesh) return mesh;
  Pool *pool = workshop_pool(w, job->pool);
  pool_share(pool, job->base->pool);
  mesh = mesh_create(pool, w->team, job->base->mesh, job->form->mesh.refine);
  recent_add(w->meshes, key, pool, (void *)mesh,
             job->budget.cells * (600 + 8 * map_size(mesh->base->map)));
  return mesh;
}

void job_prepare(Workshop *w, Job *job) {
  const KernelRequest request = {w->policy, w->kernel_file, job->budget.dofs / w->team->size};
  if (!job->setting.module || job->setting.module->backend == BACKEND_TCC)
    job->setting.module =
        library_provide(w->library, job->pool, &job->program, request, &w->compilations);
  workshop_lap(w, &w->seconds.compile);
  if (!job->setting.mesh) job->setting.mesh = distributed_mesh(w, job);
  workshop_lap(w, &w->seconds.mesh);
}
