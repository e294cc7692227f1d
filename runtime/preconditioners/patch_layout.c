#include "runtime/preconditioners/patch_layout.h"

#include "compiler/support/keymap.h"

#include <string.h>

#define CONSTRAINED UINT32_MAX

Signed star_dof(const Space *space, const StarCell *star, PatchDof dof) {
  const Signed own = reorientation(space->reorientations, star[dof.cell].frame)[dof.position];
  return signed_times(
      cell_interface(space,
                     star[dof.cell].cell)[space->slot[signed_index(own)] * space->simd->lanes],
      own);
}

// Returns the patch's DOF for each cell's corner DOFs, as the shape's first star has them.
static const Signed *number_dofs(Pool *pool, const Space *space, const Corner *corner,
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
  int source;   // in `slots`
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
  p->row_start = NEW_ARRAY(pool, int, p->size + 1);
  p->column = NEW_ARRAY(pool, int, count);
  for (int i = 0; i < count; i++) {
    if (i == 0 || memcmp(sorted[i].index, sorted[i - 1].index, sizeof sorted->index) != 0) {
      p->column[p->entry_count++] = sorted[i].index[1];
      p->row_start[sorted[i].index[0] + 1]++;
    }
    layout->slots[sorted[i].source] |= (Signed)p->entry_count - 1;
  }
  for (int i = 0; i < p->size; i++) p->row_start[i + 1] += p->row_start[i];
}

PatchLayout patch_layout(Pool *pool, Pool *scratch, const Space *space, const Corner *corner,
                         const StarShape *shape) {
  PatchLayout layout = {0};
  const Signed *numbers = number_dofs(scratch, space, corner, shape, &layout);
  const int per_cell = corner->matrix.entry_count, total = shape->cell_count * per_cell,
            size = layout.pattern.size;
  layout.slots = NEW_ARRAY(scratch, Signed, total);
  Pool *sorting = pool_create(scratch);
  Entry *below = NEW_ARRAY(sorting, Entry, total), *others = NEW_ARRAY(sorting, Entry, total);
  int below_count = 0, other_count = 0;
  for (int source = 0; source < total; source++) {
    const Signed *cell = numbers + source / per_cell * corner->dof_count;
    const Signed a = cell[corner->entries[source % per_cell][0]],
                 b = cell[corner->entries[source % per_cell][1]];
    const int i = signed_index(a), j = signed_index(b);
    if (a == CONSTRAINED || b == CONSTRAINED) others[other_count++] = (Entry){{size, size}, source};
    else if (i == j) others[other_count++] = (Entry){{i, i}, source};
    else {
      below[below_count++] = (Entry){{i > j ? i : j, i > j ? j : i}, source};
      layout.slots[source] = (a ^ b) & SIGN_BIT;
    }
  }
  build_pattern(pool,
                sort_entries(sorting, sort_entries(sorting, below, below_count, size, 1),
                             below_count, size, 0),
                below_count, &layout);
  for (int i = 0; i < other_count; i++)
    layout.slots[others[i].source] = (Signed)(layout.pattern.entry_count + others[i].index[0]);
  pool_destroy(sorting);
  return layout;
}
