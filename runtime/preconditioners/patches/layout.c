#include "runtime/preconditioners/patches/layout.h"

#include "runtime/preconditioners/patches/ordering.h"

#include <string.h>

enum { ROW, COLUMN };
enum { FILL = -1 };

typedef struct {
  int index[2];
  int source; // in `slots`, or FILL
} Entry;

typedef struct {
  Entry *entries;
  int count;
} Entries;

// A stable counting sort by one of the two indices.
static Entries sort_entries(Pool *pool, Entries list, int size, int by) {
  int *start = NEW_ARRAY(pool, int, size + 1);
  Entry *sorted = NEW_ARRAY(pool, Entry, list.count);
  for (int i = 0; i < list.count; i++) start[list.entries[i].index[by] + 1]++;
  for (int i = 0; i < size; i++) start[i + 1] += start[i];
  for (int i = 0; i < list.count; i++) sorted[start[list.entries[i].index[by]]++] = list.entries[i];
  return (Entries){sorted, list.count};
}

// Adds each entry's place to its slot, which holds its sign.
static Pattern build_pattern(Pool *pool, Entries list, int size, Signed *slots) {
  const Entry *sorted =
      sort_entries(pool, sort_entries(pool, list, size, COLUMN), size, ROW).entries;
  Pattern p = {.size = size,
               .row_start = NEW_ARRAY(pool, int, size + 1),
               .column = NEW_ARRAY(pool, int, list.count)};
  for (int i = 0; i < list.count; i++) {
    if (i == 0 || memcmp(sorted[i].index, sorted[i - 1].index, sizeof sorted->index) != 0) {
      p.column[p.entry_count++] = sorted[i].index[COLUMN];
      p.row_start[sorted[i].index[ROW] + 1]++;
    }
    if (sorted[i].source != FILL) slots[sorted[i].source] |= (Signed)p.entry_count - 1;
  }
  for (int i = 0; i < size; i++) p.row_start[i + 1] += p.row_start[i];
  return p;
}

// Row i of the factor is the union of the paths from its entries up the elimination tree to i.
static Entries list_fill(Pool *pool, const Pattern *p) {
  int *parent = NEW_ARRAY(pool, int, p->size), *last_row = NEW_ARRAY(pool, int, p->size);
  Entries fill = {0};
  for (int i = 0; i < p->size; i++) {
    last_row[i] = i;
    for (int e = p->row_start[i]; e < p->row_start[i + 1]; e++)
      for (int j = p->column[e]; last_row[j] != i; j = parent[j]) {
        last_row[j] = i;
        if (!parent[j]) parent[j] = i;
        *APPEND(pool, fill.entries, fill.count) = (Entry){{i, j}, FILL};
      }
  }
  return fill;
}

// Lists the cells' entries that lie below the diagonal, and the others with their places after
// those. It gives each slot its sign.
static void list_entries(PatchLayout *layout, int cell_count, Entries *below, Entries *others) {
  const int size = layout->numbering.size;
  const Signed *numbers = layout->numbering.numbers;
  for (int cell = 0, source = 0; cell < cell_count; cell++) {
    const Share *share = layout->numbering.shares[cell];
    for (int e = 0; e < share->matrix.count; e++, source++) {
      const int *pair = share->entries[e];
      const Signed a = numbers[pair[0]], b = numbers[pair[1]];
      const int i = signed_index(a), j = signed_index(b);
      layout->slots[source] = (a ^ b) & SIGN_BIT;
      if (a == CONSTRAINED_DOF || b == CONSTRAINED_DOF) {
        others->entries[others->count++] = (Entry){{size}, source};
      } else if (i == j) {
        layout->has_folds |= pair[0] != pair[1];
        others->entries[others->count++] = (Entry){{pair[0] == pair[1] ? i : size + 1 + i}, source};
      } else {
        below->entries[below->count++] = (Entry){{i > j ? i : j, i > j ? j : i}, source};
      }
    }
    numbers += share->dof_count;
  }
}

// Sets the slots, and the pattern to that of the cells' entries and `fill`.
static void place_entries(Pool *scratch, PatchLayout *layout, int cell_count, int slot_count,
                          Entries fill) {
  Entries below = {NEW_ARRAY(scratch, Entry, slot_count + fill.count), fill.count},
          others = {NEW_ARRAY(scratch, Entry, slot_count), 0};
  if (fill.count) memcpy(below.entries, fill.entries, (size_t)fill.count * sizeof(Entry));
  list_entries(layout, cell_count, &below, &others);
  layout->pattern = build_pattern(scratch, below, layout->numbering.size, layout->slots);
  for (const Entry *e = others.entries; e < others.entries + others.count; e++)
    layout->slots[e->source] |= (Signed)(layout->pattern.entry_count + e->index[ROW]);
}

PatchLayout patch_layout(Pool *pool, Numberer *numberer, const PatchShape *shape, bool with_fill) {
  Pool *scratch = pool_create(pool);
  PatchLayout layout = {.numbering = number_patch(pool, scratch, numberer, shape)};
  Pattern *p = &layout.pattern;
  const int cells = shape->cell_count;
  int slot_count = 0;
  for (int c = 0; c < cells; c++) slot_count += layout.numbering.shares[c]->matrix.count;
  layout.slots = NEW_ARRAY(pool, Signed, slot_count);
  place_entries(scratch, &layout, cells, slot_count, (Entries){0});
  if (with_fill && p->entry_count) {
    renumber_patch(
        scratch, &layout.numbering,
        order_groups(scratch, p, layout.numbering.groups, shape->first.centre_count == 1));
    place_entries(scratch, &layout, cells, slot_count, (Entries){0});
    place_entries(scratch, &layout, cells, slot_count, list_fill(scratch, p));
  }
  p->row_start = pool_copy(pool, p->row_start, (size_t)p->size + 1, sizeof(int));
  p->column = pool_copy(pool, p->column, (size_t)p->entry_count, sizeof(int));
  layout.numbering.numbers = NULL;
  pool_destroy(scratch);
  return layout;
}
