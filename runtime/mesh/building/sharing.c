#include "runtime/mesh/building/sharing.h"

#include "runtime/mesh/landmarks.h"
#include "runtime/mesh/search/locate.h"
#include "runtime/parallel/shared_memory.h"

#include <stdalign.h>
#include <string.h>

// One walk over a mesh serves to measure its image, to write the image, and to read it.
typedef struct {
  Pool *pool;
  const char *source; // when reading
  char *target;       // when writing
  size_t offset;
} Image;

// Returns where the items are to be read from. A null pointer stays null, as on the leader.
static void *pass(Image *image, const void *items, size_t size) {
  if (!items) return NULL;
  const size_t offset = image->offset;
  image->offset += (size + alignof(max_align_t) - 1) / alignof(max_align_t) * alignof(max_align_t);
  if (image->target) memcpy(image->target + offset, items, size);
  return (void *)(image->source ? image->source + offset : items);
}

#define PASS(items, count) ((items) = pass(image, items, (size_t)(count) * sizeof *(items)))

// Items that hold pointers get a copy on each rank, whose pointers can then be set.
#define PASS_AND_COPY(items, count)                                                                \
  (PASS(items, count),                                                                             \
   (items) = (items) ? pool_copy(image->pool, items, (size_t)(count), sizeof *(items)) : NULL)

static void pass_text(Image *image, const char **text) {
  if (*text) PASS(*text, strlen(image->source ? image->source + image->offset : *text) + 1);
}

static void pass_landmark(Image *image, Landmark *landmark) {
  pass_text(image, &landmark->name);
  PASS_AND_COPY(landmark->stretches, landmark->stretch_count);
  for (int i = 0; i < landmark->stretch_count; i++)
    PASS(landmark->stretches[i].nodes, landmark->stretches[i].node_count);
}

static BaseMesh *pass_mesh(Image *image, BaseMesh *mesh) {
  PASS_AND_COPY(mesh, 1);
  const int dim = mesh->map.dim;
  const long cells = mesh->cell_count;
  PASS(mesh->elements, cells);
  PASS(mesh->vertices, cells << dim);
  PASS(mesh->origins, cells);
  PASS(mesh->layers, mesh->layer_count);
  PASS(mesh->topology.entities, cells * entities_per_cell(dim));
  PASS(mesh->topology.frames, cells * entities_per_cell(dim));
  PASS(mesh->seams, mesh->seam_count);
  PASS(mesh->order, cells);
  PASS(mesh->maps, cells * map_size(mesh->map));
  PASS(mesh->labels, cells);
  PASS(mesh->cell_groups, cells);
  PASS(mesh->facets, cells * 2 * dim);
  PASS(mesh->sets, mesh->set_count);
  PASS_AND_COPY(mesh->groups, mesh->group_count);
  for (int i = 0; i < mesh->group_count; i++) pass_text(image, &mesh->groups[i].name);
  PASS_AND_COPY(mesh->warnings, mesh->warning_count);
  for (int i = 0; i < mesh->warning_count; i++) pass_text(image, &mesh->warnings[i]);
  PASS_AND_COPY(mesh->landmarks, mesh->landmark_count);
  for (int i = 0; i < mesh->landmark_count; i++) pass_landmark(image, &mesh->landmarks[i]);
  pass_text(image, &mesh->name);
  pass_text(image, &mesh->collapse);
  return mesh;
}

typedef struct {
  Pool *pool;
  BaseMesh *mesh;
} Original;

static void write_image(void *context, char *block) {
  const Original *original = context;
  pass_mesh(&(Image){original->pool, .target = block}, original->mesh);
}

const BaseMesh *build_once_a_machine(Pool *pool, Team *team, MeshRecipe recipe, void *context) {
  if (team->size == 1) return recipe(pool, context);
  Pool *scratch = pool_create(pool);
  Original original = {scratch, NEW(scratch, BaseMesh)};
  Image measured = {.pool = scratch};
  if (leads_machine(team)) {
    *original.mesh = *recipe(scratch, context);
    pass_mesh(&measured, original.mesh);
  }
  const char *block = share_on_machine(pool, team, measured.offset, write_image, &original);
  BaseMesh *mesh = pass_mesh(&(Image){pool, .source = block}, original.mesh);
  pool_destroy(scratch);
  index_groups(pool, mesh);
  mesh->locator = locator_create(pool);
  return mesh;
}
