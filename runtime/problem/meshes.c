#include "runtime/problem/meshes.h"

#include "runtime/mesh/building/box.h"
#include "runtime/mesh/building/joins.h"
#include "runtime/mesh/building/sharing.h"
#include "runtime/mesh/building/surface.h"
#include "runtime/mesh/landmarks.h"
#include "runtime/mesh/readers/read.h"
#include "runtime/mesh/search/locate.h"
#include "runtime/problem/conversion.h"

#include <math.h>

const SharedBase *remember_base(Context *context, Pool *pool, const BaseMesh *mesh, Digest key) {
  SharedBase *base = NEW(pool, SharedBase);
  *base = (SharedBase){.pool = pool, .mesh = mesh, .key = key};
  recent_add(context->bases, key, pool, base,
             (double)mesh->cell_count * (100 + 8 * map_size(mesh->map)));
  return base;
}

// What a recipe makes its mesh from. Each recipe reads some of these.
typedef struct {
  const MeshSpec *spec;
  const MeshFile *file;
  Model *model;
  const SharedBase *source; // the mesh that is changed
  double scale;
} Ingredients;

// The mesh with this key, from the cache or else from its recipe.
static const SharedBase *find_or_build(Context *context, Pool *holder, Digest key,
                                       MeshRecipe recipe, Ingredients ingredients) {
  const SharedBase *base = recent_find(context->bases, key, holder);
  if (base) return base;
  Pool *pool = pool_create_shared(holder);
  if (ingredients.source) pool_share(pool, ingredients.source->pool);
  return remember_base(context, pool,
                       build_once_a_machine(pool, context->team, recipe, &ingredients), key);
}

typedef struct {
  Team *team;
  Digest key; // of every file so far
  int file_count;
} Loading;

static Text load_on_all_ranks(void *context, Pool *pool, const char *path) {
  Loading *loading = context;
  Text file = team_read_file(loading->team, pool, path, "mesh file", MAX_MESH_BYTES);
  const bool is_included = loading->file_count++ > 0;
  if (!is_included) file = converted_mesh(loading->team, pool, path, file);
  digest_add_string(&loading->key, path);
  digest_add(&loading->key, file.bytes, file.length);
  return file;
}

static void digest_region(Digest *key, const Region *region) {
  digest_add_string(key, region->name);
  digest_add_number(key, region->is_tag);
}

static const BaseMesh *join_mesh(Pool *pool, void *ingredients) {
  const Ingredients *from = ingredients;
  return mesh_with_joins(pool, from->source->mesh, from->spec);
}

static const SharedBase *base_joined(Context *context, Pool *holder, const SharedBase *base,
                                     const MeshSpec *spec) {
  if (!spec->join_count) return base;
  Digest key = base->key;
  for (int i = 0; i < spec->join_count; i++) {
    digest_region(&key, &spec->joins[i].from);
    digest_region(&key, &spec->joins[i].to);
  }
  return find_or_build(context, holder, key, join_mesh, (Ingredients){spec, .source = base});
}

static const BaseMesh *read_mesh(Pool *pool, void *ingredients) {
  const Ingredients *from = ingredients;
  return mesh_file_read(pool, from->file, from->spec);
}

const SharedBase *base_from_file(Context *context, Pool *holder, const MeshSpec *spec) {
  Pool *scratch = pool_create(holder);
  Loading loading = {context->team, digest_start(), 0};
  const MeshFile *file = mesh_file_load(scratch, spec->file, (Loader){load_on_all_ranks, &loading});
  digest_add_number(&loading.key, spec->scale);
  digest_add_number(&loading.key, spec->ignores_periodicity);
  if (spec->group_array) digest_add_string(&loading.key, spec->group_array);
  const SharedBase *base =
      find_or_build(context, holder, loading.key, read_mesh, (Ingredients){spec, .file = file});
  pool_destroy(scratch);
  return base_joined(context, holder, base, spec);
}

static const BaseMesh *make_box(Pool *pool, void *ingredients) {
  return box_mesh(pool, ((const Ingredients *)ingredients)->model);
}

const SharedBase *base_from_box(Context *context, Pool *holder, Model *model) {
  const SharedBase *base =
      find_or_build(context, holder, box_digest(model), make_box, (Ingredients){.model = model});
  return base_adapted(context, holder, base, &model->form->mesh);
}

static const BaseMesh *scale_mesh(Pool *pool, void *ingredients) {
  const Ingredients *from = ingredients;
  const BaseMesh *source = from->source->mesh;
  BaseMesh *mesh = pool_copy(pool, source, 1, sizeof *mesh);
  const long length = (long)mesh->cell_count * map_size(mesh->map);
  mesh->maps = NEW_ARRAY(pool, double, length);
  for (long i = 0; i < length; i++) mesh->maps[i] = from->scale * source->maps[i];
  mesh->landmarks = landmarks_scaled(pool, mesh, from->scale);
  mesh->diameter *= from->scale;
  mesh->locator = locator_create(pool);
  return mesh;
}

const SharedBase *base_scaled(Context *context, Pool *holder, const SharedBase *base,
                              double scale) {
  pool_share(holder, base->pool);
  if (scale == 1) return base;
  Digest key = base->key;
  digest_add_string(&key, "scaled");
  digest_add_number(&key, scale);
  return find_or_build(context, holder, key, scale_mesh,
                       (Ingredients){.source = base, .scale = scale});
}

const SharedBase *base_adapted(Context *context, Pool *holder, const SharedBase *base,
                               const MeshSpec *spec) {
  return base_joined(context, holder, base_scaled(context, holder, base, spec->scale), spec);
}

const SharedBase *base_of_surface(Context *context, Pool *holder, const SharedBase *whole,
                                  const MeshSpec *spec) {
  Digest key = whole->key;
  digest_add_string(&key, "surface");
  for (int i = 0; i < spec->surface_count; i++) digest_region(&key, &spec->surfaces[i]);
  const SharedBase *base = recent_find(context->bases, key, holder);
  if (base) return base;
  Pool *pool = pool_create_shared(holder);
  pool_share(pool, whole->pool);
  return remember_base(
      context, pool, mesh_of_surface(pool, whole->mesh, spec->surfaces, spec->surface_count), key);
}

const Mesh *distributed_mesh(Context *context, Pool *holder, const SharedBase *base,
                             int refinements) {
  Digest key = base->key;
  digest_add_number(&key, refinements);
  const Mesh *mesh = recent_find(context->meshes, key, holder);
  if (mesh) return mesh;
  Pool *pool = context_pool(context, holder);
  pool_share(pool, base->pool);
  mesh = mesh_create(pool, context->team, base->mesh, refinements);
  recent_add(context->meshes, key, pool, (void *)mesh,
             ldexp(base->mesh->cell_count, base->mesh->map.dim * refinements) *
                 (600 + 8 * map_size(mesh->base->map)));
  return mesh;
}
