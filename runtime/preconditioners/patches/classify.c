// A star is walked from a first cell and frame, always on to the cell with the lowest-labelled
// spokes, labelling entities as they are met. Equal labels all the way mean equal shapes. A star is
// walked from every start until it matches a known shape, which for a regular star is at once.
#include "runtime/preconditioners/patches/classify.h"

#include "compiler/support/digest.h"
#include "compiler/support/keymap.h"

#include <limits.h>

typedef struct {
  Pool *pool;
  const Space *space;
  int centre_dim, across; // the dimension of the centre, and the number of axes across it
  int *label;             // by entity; INT_MAX when it has none
  int *labelled, label_count;
  KeyMap *shape_ids;
  StarShape *shapes;
  int shape_count;
} Walker;

// The entity that runs along the centre and the set `across` of the other axes.
static int star_entity(const Walker *w, const StarCell *at, int across) {
  const int along = ((1 << w->centre_dim) - 1) | across << w->centre_dim;
  return cell_entities(w->space->mesh, at->cell)[frame_entity(at->frame, entity_through(0, along))];
}

static void swap_axes(Frame *frame, int a, int b) {
  const int axis = frame->axis[a];
  frame->axis[a] = frame->axis[b];
  frame->axis[b] = axis;
  if (has_axis(frame->flips, a) != has_axis(frame->flips, b)) frame->flips ^= 1 << a | 1 << b;
}

// Orders the cell's axes by the labels of their spokes, and returns those labels as one key.
static uint64_t align(const Walker *w, StarCell *at) {
  int labels[MAX_DIM] = {0};
  for (int i = 0; i < w->across; i++) {
    labels[i] = w->label[star_entity(w, at, 1 << i)];
    for (int j = i; j && labels[j - 1] > labels[j]; j--) {
      const int larger = labels[j - 1];
      labels[j - 1] = labels[j];
      labels[j] = larger;
      swap_axes(&at->frame, w->centre_dim + j - 1, w->centre_dim + j);
    }
  }
  uint64_t key = 0;
  for (int i = 0; i < w->across; i++) key = key << 20 | (labels[i] & 0xfffff);
  return key;
}

static void swap_cells(StarCell *a, StarCell *b) {
  const StarCell first = *a;
  *a = *b;
  *b = first;
}

static void choose_next(const Walker *w, StarCell *rest, int count) {
  uint64_t least = UINT64_MAX;
  for (int i = 0; i < count; i++) {
    const uint64_t key = align(w, &rest[i]);
    if (key >= least) continue;
    least = key;
    swap_cells(&rest[0], &rest[i]);
  }
}

// Reorders all cells but the first, and returns the signature.
static Digest walk(Walker *w, StarCell *cells, int count) {
  Digest signature = digest_start();
  for (int i = 0; i < count; i++) {
    if (i) choose_next(w, cells + i, count - i);
    for (int across = 0; across < (1 << w->across) - 1; across++) {
      const int entity = star_entity(w, &cells[i], across);
      if (w->label[entity] == INT_MAX) {
        w->label[entity] = w->label_count;
        w->labelled[w->label_count++] = entity;
      }
      const int code = 2 * w->label[entity] + (w->space->conditions[entity] != FREE);
      digest_add(&signature, &code, sizeof code);
    }
  }
  while (w->label_count) w->label[w->labelled[--w->label_count]] = INT_MAX;
  return signature;
}

static Digest walk_from(Walker *w, const Incidence *star, int count, int start, int order,
                        StarCell *cells) {
  for (int i = 0; i < count; i++)
    cells[i] = (StarCell){star[i].cell, incidence_frame(w->space->mesh, star[i])};
  swap_cells(&cells[0], &cells[start]);
  if (order % 2) swap_axes(&cells[0].frame, w->centre_dim, w->centre_dim + 1);
  if (order / 2) swap_axes(&cells[0].frame, order / 2 - 1, 2);
  return walk(w, cells, count);
}

static void classify(Walker *w, int entity, const bool *marked_cells) {
  const Mesh *mesh = w->space->mesh;
  const Incidence *star = mesh->stars + mesh->star_start[entity];
  const int count = mesh->star_start[entity + 1] - mesh->star_start[entity],
            orders = w->across == 3 ? 6 : w->across;
  StarCell *cells = NEW_ARRAY(w->pool, StarCell, count);
  bool is_marked = false;
  for (int i = 0; marked_cells && i < count; i++) is_marked |= marked_cells[star[i].cell];
  Digest signature = {0};
  for (int trial = 0; trial < count * orders; trial++) {
    signature = walk_from(w, star, count, trial / orders, trial % orders, cells);
    digest_add(&signature, &is_marked, sizeof is_marked);
    if (keymap_find(w->shape_ids, &signature) >= 0) break;
  }
  const int id = keymap_intern(w->shape_ids, &signature);
  if (!w->shapes || id == w->shape_count)
    *APPEND(w->pool, w->shapes, w->shape_count) =
        (StarShape){.cell_count = count, .is_marked = is_marked};
  StarShape *shape = &w->shapes[id];
  *APPEND(w->pool, shape->stars, shape->star_count) = cells;
}

const StarShape *classify_stars(Pool *pool, const Space *space, int centre_dim,
                                const bool *marked_cells, int *shape_count) {
  const Mesh *mesh = space->mesh;
  Walker w = {.pool = pool,
              .space = space,
              .centre_dim = centre_dim,
              .across = mesh->dim - centre_dim,
              .label = NEW_ARRAY(pool, int, mesh->entity_count),
              .labelled = NEW_ARRAY(pool, int, mesh->entity_count),
              .shape_ids = keymap_create(pool, sizeof(Digest))};
  for (int e = 0; e < mesh->entity_count; e++) w.label[e] = INT_MAX;
  // In the order of their first cells, so that consecutive patches are neighbours.
  for (int cell = 0; cell < mesh->cell_count; cell++)
    for (int e = 0; e < integer_power(3, mesh->dim); e++) {
      const int entity = cell_entities(mesh, cell)[e];
      if (mesh->is_owned[entity] && entity_home(mesh, entity).cell == cell &&
          count_axes(entity_axes(e)) == centre_dim)
        classify(&w, entity, marked_cells);
    }
  *shape_count = w.shape_count;
  return w.shapes;
}
