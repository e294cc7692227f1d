// Rows are taken a group at a time. The columns before the group that reach the same rows of it
// make a tile with those rows. What is left couples the group's own DOFs, and goes row by row.
#include "runtime/preconditioners/patches/tiling.h"

#include "compiler/support/digest.h"

#include <stdlib.h>

// A column, or a row, with what it is sorted by.
typedef struct {
  uint64_t key;
  int index;
} Keyed;

// Columns that reach the same rows.
typedef struct {
  int row_count, column_count;
  const Keyed *columns;
} Panel;

typedef struct {
  const Pattern *pattern;
  int lanes, entry_count;
  Tiling tiling;
  int *places;
  uint64_t *hash;        // by column: of the group's rows that it reaches; zero between groups
  int *count, *last;     // by column: how many those are, and its entry in the last of them
  int *earlier, *row_of; // by entry: the one before it in its column within the group, and its row
  Keyed *keyed;
  Panel *panels;
} Tiler;

static int compare_keyed(const void *first, const void *second) {
  const Keyed *a = first, *b = second;
  return a->key != b->key ? (a->key > b->key) - (a->key < b->key) : a->index - b->index;
}

static int compare_panels(const void *first, const void *second) {
  const Panel *a = first, *b = second;
  if (a->row_count != b->row_count) return a->row_count - b->row_count;
  if (a->column_count != b->column_count) return a->column_count - b->column_count;
  return a->columns->index - b->columns->index;
}

static void begin_tile(Tiler *t, int rows, int columns) {
  Tiling *tiling = &t->tiling;
  TileRun *run = tiling->runs + tiling->run_count;
  if (tiling->run_count && run[-1].rows == rows && run[-1].columns == columns) run[-1].count++;
  else tiling->runs[tiling->run_count++] = (TileRun){rows, columns, 1};
}

static void add_index(Tiler *t, int dof) {
  t->tiling.indices[t->tiling.index_count++] = dof * t->lanes;
}

// Takes the last `rows` rows that are left in a panel's columns.
static void add_tile(Tiler *t, Panel panel, int rows) {
  begin_tile(t, rows, panel.column_count);
  for (int r = 0, e = t->last[panel.columns->index]; r < rows; r++, e = t->earlier[e])
    add_index(t, t->row_of[e]);
  for (const Keyed *column = panel.columns; column < panel.columns + panel.column_count; column++) {
    add_index(t, column->index);
    int *entry = &t->last[column->index];
    for (int r = 0; r < rows; r++, *entry = t->earlier[*entry])
      t->places[*entry] = t->entry_count++;
  }
}

// Sorts the columns before row `first` that the rows up to `end` reach, and returns their number.
static int sort_columns(Tiler *t, int first, int end) {
  const Pattern *p = t->pattern;
  int count = 0;
  for (int i = first; i < end; i++) {
    const uint64_t hash = hash_mix(0, (uint64_t)i);
    for (int e = p->row_start[i]; e < p->row_start[i + 1] && p->column[e] < first; e++) {
      const int j = p->column[e];
      if (t->count[j]++ == 0) t->keyed[count++].index = j;
      t->hash[j] += hash;
      t->row_of[e] = i;
      t->earlier[e] = t->last[j];
      t->last[j] = e;
    }
  }
  for (int c = 0; c < count; c++) t->keyed[c].key = t->hash[t->keyed[c].index];
  qsort(t->keyed, (size_t)count, sizeof(Keyed), compare_keyed);
  return count;
}

static void tile_before_group(Tiler *t, int first, int end) {
  const int columns = sort_columns(t, first, end);
  int count = 0;
  for (int c = 0; c < columns; c++) {
    const int j = t->keyed[c].index;
    if (c == 0 || t->keyed[c].key != t->keyed[c - 1].key)
      t->panels[count++] = (Panel){.row_count = t->count[j], .columns = &t->keyed[c]};
    t->panels[count - 1].column_count++;
    t->hash[j] = 0;
    t->count[j] = 0;
  }
  qsort(t->panels, (size_t)count, sizeof(Panel), compare_panels);
  for (const Panel *panel = t->panels; panel < t->panels + count; panel++)
    for (int left = panel->row_count; left > 0;) {
      const int rows = left / ((left + MOST_TILE_ROWS - 1) / MOST_TILE_ROWS);
      add_tile(t, *panel, rows);
      left -= rows;
    }
}

static int first_entry_from(const Pattern *p, int row, int column) {
  int e = p->row_start[row + 1];
  while (e > p->row_start[row] && p->column[e - 1] >= column) e--;
  return e;
}

// Rows that wait for equally many others come together, so that they run side by side.
static void tile_within_group(Tiler *t, int first, int end) {
  const Pattern *p = t->pattern;
  Keyed *depths = t->keyed;
  for (int i = first; i < end; i++) {
    Keyed row = {0, i};
    for (int e = first_entry_from(p, i, first); e < p->row_start[i + 1]; e++)
      if (depths[p->column[e] - first].key >= row.key)
        row.key = depths[p->column[e] - first].key + 1;
    depths[i - first] = row;
  }
  qsort(depths, (size_t)(end - first), sizeof(Keyed), compare_keyed);
  for (const Keyed *row = depths; row < depths + (end - first); row++) {
    if (row->key == 0) continue;
    const int from = first_entry_from(p, row->index, first), to = p->row_start[row->index + 1];
    begin_tile(t, 1, to - from);
    add_index(t, row->index);
    for (int e = from; e < to; e++) {
      add_index(t, p->column[e]);
      t->places[e] = t->entry_count++;
    }
  }
}

Tiling tile_pattern(Pool *pool, const Pattern *pattern, DofGroups groups, int lanes, int *places) {
  const int size = pattern->size, entries = pattern->entry_count;
  Pool *scratch = pool_create(pool);
  Tiler t = {.pattern = pattern,
             .lanes = lanes,
             .tiling = {.size = size,
                        .entry_count = entries,
                        .runs = NEW_ARRAY(scratch, TileRun, entries),
                        .indices = NEW_ARRAY(scratch, int, 2L * entries)},
             .places = places,
             .hash = NEW_ARRAY(scratch, uint64_t, size),
             .count = NEW_ARRAY(scratch, int, size),
             .last = NEW_ARRAY(scratch, int, size),
             .earlier = NEW_ARRAY(scratch, int, entries),
             .row_of = NEW_ARRAY(scratch, int, entries),
             .keyed = NEW_ARRAY(scratch, Keyed, size),
             .panels = NEW_ARRAY(scratch, Panel, size)};
  for (int g = 0; g < groups.count; g++) {
    tile_before_group(&t, groups.start[g], groups.start[g + 1]);
    tile_within_group(&t, groups.start[g], groups.start[g + 1]);
  }
  Tiling tiling = t.tiling;
  tiling.runs = pool_copy(pool, tiling.runs, (size_t)tiling.run_count, sizeof(TileRun));
  tiling.indices = pool_copy(pool, tiling.indices, (size_t)tiling.index_count, sizeof(int));
  pool_destroy(scratch);
  return tiling;
}
