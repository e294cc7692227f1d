#include "runtime/preconditioners/patches/layout.h"

#include "compiler/support/keymap.h"
#include "runtime/preconditioners/patches/exact_factors.h"

#include <string.h>

#define CONSTRAINED UINT32_MAX
enum { FILL = -1 };

Signed star_dof(const Space *space, const StarCell *star, PatchDof dof) {
  const Signed own = reorientation(space->reorientations, star[dof.cell].frame)[dof.position];
  return signed_times(
      cell_interface(space,
                     star[dof.cell].cell)[space->slot[signed_index(own)] * space->simd->lanes],
      own);
}

// Returns the patch's DOF for each cell's corner DOFs, as the shape's first star has them.
static Signed *number_dofs(Pool *pool, const Space *space, const Share *corner,
                           const StarShape *shape, PatchLayout *layout) {
  const int most = shape->cell_count * corner->dof_count;
  Signed *numbers = NEW_ARRAY(pool, Signed, most), *first_seen = NEW_ARRAY(pool, Signed, most);
  KeyMap *ids = keymap_create(pool, sizeof(int));
  layout->dofs = NEW_ARRAY(pool, PatchDof, most);
  for (int m = space->mesh->dim - 1; m >= 0; m--)
    for (int i = 0; i < most; i++) {
      if (corner->entity_dim[i % corner->dof_count] != m) continue;
      const PatchDof dof = {i / corner->dof_count, corner->position[i % corner->dof_count]};
      const Signed local = star_dof(space, shape->stars[0], dof);
      numbers[i] = CONSTRAINED;
      if (signed_index(local) >= space->free_interface) continue;
      const int id = keymap_intern(ids, &(int){signed_index(local)});
      if (id == layout->pattern.size) {
        layout->dofs[layout->pattern.size++] = dof;
        first_seen[id] = local;
      }
      numbers[i] = signed_times((Signed)id, local ^ first_seen[id]);
    }
  return numbers;
}

typedef struct {
  int index[2]; // the row, then the column, which is smaller
  int source;   // in `slots`, or FILL
} Entry;

// A stable counting sort by one of the two indices.
static Entry *sort_entries(Pool *pool, const Entry *entries, int count, int size, int by) {
  int *start = NEW_ARRAY(pool, int, size + 1);
  Entry *sorted = NEW_ARRAY(pool, Entry, count);
  for (int i = 0; i < count; i++) start[entries[i].index[by] + 1]++;
  for (int i = 0; i < size; i++) start[i + 1] += start[i];
  for (int i = 0; i < count; i++) sorted[start[entries[i].index[by]]++] = entries[i];
  return sorted;
}

static void build_pattern(Pool *pool, const Entry *sorted, int count, PatchLayout *layout) {
  Pattern *p = &layout->pattern;
  p->entry_count = 0;
  p->row_start = NEW_ARRAY(pool, int, p->size + 1);
  p->column = NEW_ARRAY(pool, int, count);
  for (int i = 0; i < count; i++) {
    if (i == 0 || memcmp(sorted[i].index, sorted[i - 1].index, sizeof sorted->index) != 0) {
      p->column[p->entry_count++] = sorted[i].index[1];
      p->row_start[sorted[i].index[0] + 1]++;
    }
    if (sorted[i].source != FILL) layout->slots[sorted[i].source] |= (Signed)p->entry_count - 1;
  }
  for (int i = 0; i < p->size; i++) p->row_start[i + 1] += p->row_start[i];
}

// Row i of the factor is the union of the paths from its entries up the elimination tree to i.
static void add_fill(Pool *pool, const Pattern *p, Entry **entries, int *count) {
  int *parent = NEW_ARRAY(pool, int, p->size), *last_row = NEW_ARRAY(pool, int, p->size);
  for (int i = 0; i < p->size; i++) {
    last_row[i] = i;
    for (int e = p->row_start[i]; e < p->row_start[i + 1]; e++)
      for (int j = p->column[e]; last_row[j] != i; j = parent[j]) {
        last_row[j] = i;
        if (!parent[j]) parent[j] = i;
        *APPEND(pool, *entries, *count) = (Entry){{i, j}, FILL};
      }
  }
}

// The pattern of the cells' entries, and of the fill that `filled` would have unless that is NULL.
static void place_entries(Pool *pool, Pool *scratch, const Share *corner, int cell_count,
                          const Signed *numbers, const Pattern *filled, PatchLayout *layout) {
  const int per_cell = corner->matrix.entry_count, size = layout->pattern.size;
  Pool *sorting = pool_create(scratch);
  Entry *below = NULL, *others = NULL;
  int below_count = 0, other_count = 0;
  layout->slots = NEW_ARRAY(scratch, Signed, cell_count * per_cell);
  for (int cell = 0, source = 0; cell < cell_count; cell++, numbers += corner->dof_count)
    for (int e = 0; e < per_cell; e++, source++) {
      const Signed a = numbers[corner->entries[e][0]], b = numbers[corner->entries[e][1]];
      const int i = signed_index(a), j = signed_index(b);
      if (a == CONSTRAINED || b == CONSTRAINED || i == j) {
        *APPEND(sorting, others, other_count) =
            (Entry){{a == CONSTRAINED || b == CONSTRAINED ? size : i}, source};
      } else {
        *APPEND(sorting, below, below_count) = (Entry){{i > j ? i : j, i > j ? j : i}, source};
        layout->slots[source] = (a ^ b) & SIGN_BIT;
      }
    }
  if (filled) add_fill(sorting, filled, &below, &below_count);
  build_pattern(pool,
                sort_entries(sorting, sort_entries(sorting, below, below_count, size, 1),
                             below_count, size, 0),
                below_count, layout);
  for (int i = 0; i < other_count; i++)
    layout->slots[others[i].source] = (Signed)(layout->pattern.entry_count + others[i].index[0]);
  pool_destroy(sorting);
}

static void reorder_dofs(Pool *pool, Signed *numbers, int count, PatchLayout *layout) {
  const int size = layout->pattern.size, *order = fill_reducing_order(pool, &layout->pattern);
  const PatchDof *dofs = pool_copy(pool, layout->dofs, (size_t)size, sizeof *dofs);
  Signed *place = NEW_ARRAY(pool, Signed, size);
  for (int i = 0; i < size; i++) {
    layout->dofs[i] = dofs[order[i]];
    place[order[i]] = (Signed)i;
  }
  for (int i = 0; i < count; i++)
    if (numbers[i] != CONSTRAINED)
      numbers[i] = signed_times(place[signed_index(numbers[i])], numbers[i]);
}

PatchLayout patch_layout(Pool *pool, Pool *scratch, const Space *space, const Share *corner,
                         const StarShape *shape, bool with_fill) {
  PatchLayout layout = {0};
  Signed *numbers = number_dofs(scratch, space, corner, shape, &layout);
  place_entries(with_fill ? scratch : pool, scratch, corner, shape->cell_count, numbers, NULL,
                &layout);
  if (!with_fill) return layout;
  if (layout.pattern.entry_count)
    reorder_dofs(scratch, numbers, shape->cell_count * corner->dof_count, &layout);
  place_entries(scratch, scratch, corner, shape->cell_count, numbers, NULL, &layout);
  const Pattern reordered = layout.pattern;
  place_entries(pool, scratch, corner, shape->cell_count, numbers, &reordered, &layout);
  return layout;
}
