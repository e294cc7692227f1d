// A patch is walked breadth first from one cell and frame. Each further cell is seen as the mirror
// image of the one that it is reached from, and entities are labelled as they are met: equal labels
// all the way mean equal shapes. Only the starts with the busiest spokes are tried, until the walk
// matches a known shape, which for a regular star is at once.
#include "runtime/preconditioners/patches/classify.h"

#include "compiler/support/digest.h"
#include "compiler/support/keymap.h"

enum { NO_CELL = -1 };

// What lies beyond a facet. This cell's axis a is the other's `mirror.axis[a]` in its mirror image.
typedef struct {
  int cell;
  struct {
    unsigned char axis[MAX_DIM], flips;
  } mirror;
} Beyond;

// A frame's numbers for the entities, both ways.
typedef struct {
  bool is_filled;
  unsigned char own[MAX_ENTITIES], seen[MAX_ENTITIES];
} EntityTable;

typedef struct {
  Pool *pool;
  const Space *space;
  const PatchList *list;
  int facet_entities[2 * MAX_DIM], facet_of_entity[MAX_ENTITIES];
  EntitySet around[MAX_ENTITIES], facets;
  EntityTable tables[FRAME_CODES];
  Beyond *beyond; // [cell][facet]

  // Of the patch at hand.
  EntitySet *own_centres;      // by cell, in its own frame
  bool *is_reached;            // by cell
  int *label, *labelled;       // by entity, from 1; and the entities that have one
  int label_count, cell_count; // the second of those reached
  PatchCell *cells;            // after those of the patches before it
  EntitySet *centres;

  KeyMap *shape_ids;
  PatchShape *shapes;
  int shape_count;
} Walker;

static const EntityTable *entity_table(Walker *w, Frame frame) {
  EntityTable *table = &w->tables[frame_code(frame)];
  if (table->is_filled) return table;
  for (int e = 0; e < integer_power(3, w->space->mesh->dim); e++) {
    table->own[e] = (unsigned char)frame_entity(frame, e);
    table->seen[table->own[e]] = (unsigned char)e;
  }
  table->is_filled = true;
  return table;
}

static Beyond mirror_between(Frame here, Frame there, int cell) {
  Beyond beyond = {.cell = cell};
  for (int a = 0; a < MAX_DIM; a++) {
    beyond.mirror.axis[here.axis[a]] = (unsigned char)there.axis[a];
    beyond.mirror.flips |= has_axis(here.flips ^ there.flips, a) << here.axis[a];
  }
  return beyond;
}

static void find_neighbours(Walker *w) {
  const Mesh *mesh = w->space->mesh;
  const long facets = 2L * mesh->dim;
  for (int cell = 0; cell < mesh->cell_count; cell++)
    for (int f = 0; f < facets; f++) {
      const int *range = &mesh->star_start[cell_entities(mesh, cell)[w->facet_entities[f]]];
      const Incidence *sides = mesh->stars + range[0];
      if (range[1] - range[0] != 2) w->beyond[cell * facets + f].cell = NO_CELL;
      if (range[1] - range[0] != 2 || sides[0].cell != cell) continue;
      const Frame frames[2] = {incidence_frame(mesh, sides[0]), incidence_frame(mesh, sides[1])};
      for (int s = 0; s < 2; s++)
        w->beyond[sides[s].cell * facets + w->facet_of_entity[sides[s].entity]] =
            mirror_between(frames[s], frames[1 - s], sides[1 - s].cell);
    }
}

static void reach(Walker *w, int cell, Frame frame) {
  w->is_reached[cell] = true;
  w->cells[w->cell_count++] = (PatchCell){cell, frame};
}

static void cross_facet(Walker *w, PatchCell from, int facet) {
  const Beyond *beyond = &w->beyond[2L * w->space->mesh->dim * from.cell + facet];
  if (beyond->cell == NO_CELL || w->is_reached[beyond->cell]) return;
  Frame frame = from.frame;
  for (int a = 0; a < MAX_DIM; a++) {
    frame.axis[a] = beyond->mirror.axis[from.frame.axis[a]];
    frame.flips ^= has_axis(beyond->mirror.flips, from.frame.axis[a]) << a;
  }
  reach(w, beyond->cell, frame);
}

// Labels the entities that the patch has in its i-th cell, and reaches the cells beyond them.
static uint64_t visit(Walker *w, int i, uint64_t signature) {
  const PatchCell at = w->cells[i];
  const EntityTable *table = entity_table(w, at.frame);
  const int *entities = cell_entities(w->space->mesh, at.cell);
  EntitySet centres = 0, held = 0;
  for (EntitySet rest = w->own_centres[at.cell]; rest; rest &= rest - 1) {
    centres |= 1U << table->seen[first_entity(rest)];
    held |= w->around[table->seen[first_entity(rest)]];
  }
  w->centres[i] = centres;
  signature = hash_mix(signature, centres);
  for (; held; held &= held - 1) {
    const int own = table->own[first_entity(held)], entity = entities[own];
    if (!w->label[entity]) {
      w->labelled[w->label_count++] = entity;
      w->label[entity] = w->label_count;
    }
    signature = hash_mix(signature,
                         2 * (uint64_t)w->label[entity] + (w->space->conditions[entity] != FREE));
    if (has_entity(w->facets, own)) cross_facet(w, at, w->facet_of_entity[own]);
  }
  return signature;
}

static const Incidence *star_begin(const Mesh *mesh, int entity) {
  return mesh->stars + mesh->star_start[entity];
}
static const Incidence *star_end(const Mesh *mesh, int entity) {
  return star_begin(mesh, entity + 1);
}

// Cells that meet the rest in no facet begin walks of their own.
static uint64_t walk(Walker *w, Patch patch, PatchCell start) {
  const Mesh *mesh = w->space->mesh;
  uint64_t signature = hash_mix(patch.part, patch.is_column);
  int visited = w->cell_count = 0;
  reach(w, start.cell, start.frame);
  for (int c = 0; c < patch.centre_count; c++) {
    const int centre = w->list->centres[patch.first_centre + c];
    for (const Incidence *at = star_begin(mesh, centre); at < star_end(mesh, centre); at++) {
      while (visited < w->cell_count) signature = visit(w, visited++, signature);
      if (!w->is_reached[at->cell]) reach(w, at->cell, incidence_frame(mesh, *at));
    }
  }
  while (visited < w->cell_count) signature = visit(w, visited++, signature);
  while (w->label_count) w->label[w->labelled[--w->label_count]] = 0;
  for (int i = 0; i < w->cell_count; i++) w->is_reached[w->cells[i].cell] = false;
  return signature;
}

// The spokes of a centre in a cell are the entities that reach from it along one more axis. This
// gives one's rank among the starts, by the cells around it.
static uint64_t spoke_rank(const Walker *w, Incidence centre, int axis) {
  const Mesh *mesh = w->space->mesh;
  const int own = centre.entity +
                  (PLACE_ALONG - (int)entity_place(centre.entity, axis)) * integer_power(3, axis);
  const int spoke = cell_entities(mesh, centre.cell)[own];
  const uint64_t cells = (uint64_t)(star_end(mesh, spoke) - star_begin(mesh, spoke)),
                 has_other_centre = w->own_centres[centre.cell] != 1U << centre.entity,
                 is_free = w->space->conditions[spoke] == FREE;
  return cells << 2 | has_other_centre << 1 | is_free;
}

// The order of the axes across the centre is the n-th of those that are possible.
static Frame permute_spokes(Frame frame, int centre_dim, int n) {
  static const int orders[6][MAX_DIM] = {{0, 1, 2}, {1, 0, 2}, {2, 1, 0},
                                         {1, 2, 0}, {0, 2, 1}, {2, 0, 1}};
  Frame permuted = {.flips = 0};
  for (int a = 0; a < MAX_DIM; a++) {
    const int from = a < centre_dim ? a : centre_dim + orders[n][a - centre_dim];
    permuted.axis[a] = frame.axis[from];
    permuted.flips |= has_axis(frame.flips, from) << a;
  }
  return permuted;
}

// Lists the starts whose spokes rank highest, in `starts`, and returns their number.
static int list_starts(const Walker *w, int centre, PatchCell *starts, int room) {
  const Mesh *mesh = w->space->mesh;
  const int centre_dim = w->list->centre_dim, across = mesh->dim - centre_dim;
  uint64_t best = 0;
  int count = 0;
  for (const Incidence *at = star_begin(mesh, centre); at < star_end(mesh, centre); at++) {
    uint64_t ranks[MAX_DIM] = {0}, highest = 0;
    for (int a = 0; a < mesh->dim; a++) {
      if (entity_place(at->entity, a) != PLACE_ALONG) ranks[a] = spoke_rank(w, *at, a);
      if (ranks[a] > highest) highest = ranks[a];
    }
    if (highest < best >> 20 * (across - 1)) continue;
    const Frame frame = incidence_frame(mesh, *at);
    for (int n = 0; n < (across == 3 ? 6 : across); n++) {
      const Frame permuted = permute_spokes(frame, centre_dim, n);
      uint64_t key = 0;
      for (int a = centre_dim; a < mesh->dim; a++) key = key << 20 | ranks[permuted.axis[a]];
      if (key > best) count = 0;
      if (key < best || count == room) continue;
      best = key;
      starts[count++] = (PatchCell){at->cell, permuted};
    }
  }
  return count;
}

static void mark_centres(Walker *w, Patch patch) {
  const Mesh *mesh = w->space->mesh;
  for (int c = 0; c < patch.centre_count; c++) {
    const int centre = w->list->centres[patch.first_centre + c];
    for (const Incidence *at = star_begin(mesh, centre); at < star_end(mesh, centre); at++)
      w->own_centres[at->cell] |= 1U << at->entity;
  }
}

static void classify(Walker *w, Patch patch) {
  enum { MOST_STARTS = 8 }; // more ties than these are nearly always symmetries
  PatchCell starts[MOST_STARTS];
  mark_centres(w, patch);
  const int start_count = list_starts(w, w->list->centres[patch.first_centre], starts, MOST_STARTS);
  uint64_t signature = 0;
  for (int i = 0; i < start_count; i++) {
    signature = walk(w, patch, starts[i]);
    if (keymap_find(w->shape_ids, &signature) >= 0) break;
  }
  const size_t count = (size_t)w->cell_count;
  for (size_t i = 0; i < count; i++) w->own_centres[w->cells[i].cell] = 0;
  const int id = keymap_intern(w->shape_ids, &signature);
  if (!w->shapes || id == w->shape_count)
    *APPEND(w->pool, w->shapes, w->shape_count) =
        (PatchShape){.first = patch,
                     .cell_count = w->cell_count,
                     .centres = pool_copy(w->pool, w->centres, count, sizeof(EntitySet))};
  PatchShape *shape = &w->shapes[id];
  *APPEND(w->pool, shape->cells, shape->patch_count) = w->cells;
  w->cells += count;
}

static Walker *walker_create(Pool *scratch, const Space *space) {
  const Mesh *mesh = space->mesh;
  Walker *w = NEW(scratch, Walker);
  w->space = space;
  for (int e = 0; e < integer_power(3, mesh->dim); e++)
    w->around[e] = entities_around(mesh->dim, e);
  for (int f = 0; f < 2 * mesh->dim; f++) {
    w->facet_entities[f] = facet_entity(mesh->dim, f);
    w->facet_of_entity[w->facet_entities[f]] = f;
  }
  w->facets = entities_of_dimension(mesh->dim, mesh->dim - 1);
  w->beyond = NEW_ARRAY(scratch, Beyond, 2L * mesh->dim * mesh->cell_count);
  w->own_centres = NEW_ARRAY(scratch, EntitySet, mesh->cell_count);
  w->is_reached = NEW_ARRAY(scratch, bool, mesh->cell_count);
  w->label = NEW_ARRAY(scratch, int, mesh->entity_count);
  w->labelled = NEW_ARRAY(scratch, int, mesh->entity_count);
  w->centres = NEW_ARRAY(scratch, EntitySet, mesh->cell_count);
  w->shape_ids = keymap_create(scratch, sizeof(uint64_t));
  find_neighbours(w);
  return w;
}

const PatchShape *classify_patches(Pool *pool, const Space *space, const PatchList *list,
                                   int *shape_count) {
  Pool *scratch = pool_create(pool);
  Walker *w = walker_create(scratch, space);
  w->pool = pool;
  w->list = list;
  const long centres_per_cell =
      count_entities(entities_of_dimension(space->mesh->dim, list->centre_dim));
  w->cells = NEW_ARRAY(pool, PatchCell, centres_per_cell * space->mesh->cell_count);
  for (int i = 0; i < list->count; i++) classify(w, list->patches[i]);
  const PatchShape *shapes = w->shapes;
  *shape_count = w->shape_count;
  pool_destroy(scratch);
  return shapes;
}
