#include "runtime/problem/meshes.h"

#include "runtime/mesh/box.h"
#include "runtime/mesh/readers/read.h"

#include <math.h>

static const SharedBase *remember_base(Context *context, Pool *pool, const BaseMesh *mesh,
                                       Digest key) {
  SharedBase *base = NEW(pool, SharedBase);
  *base = (SharedBase){pool, mesh, key};
  recent_add(context->bases, key, pool, base,
             (double)mesh->cell_count * (100 + 8 * map_size(mesh->map)));
  return base;
}

const SharedBase *base_from_file(Context *context, Pool *holder, const MeshSpec *spec) {
  const char *path = spec->file;
  Pool *scratch = pool_create(holder);
  const Text file = team_read_file(context->team, scratch, path, "mesh file", MAX_MESH_BYTES);
  Digest key = digest_start();
  digest_add_string(&key, path);
  digest_add_number(&key, spec->scale);
  digest_add(&key, file.bytes, file.length);
  const SharedBase *base = recent_find(context->bases, key, holder);
  if (!base) {
    Pool *pool = pool_create_shared(holder);
    base = remember_base(context, pool, mesh_read(pool, file, path, spec->scale), key);
  }
  pool_destroy(scratch);
  return base;
}

const SharedBase *base_from_box(Context *context, Pool *holder, Model *model) {
  const Digest key = box_digest(model);
  const SharedBase *base = recent_find(context->bases, key, holder);
  if (base) return base;
  Pool *pool = pool_create_shared(holder);
  return remember_base(context, pool, box_mesh(pool, model), key);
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
