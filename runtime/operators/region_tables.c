#include "runtime/operators/region_tables.h"

enum { NONE = -1 };

typedef struct BoundRow {
  const TableRow *row;
  int group, from;
  const struct BoundRow *next; // an earlier row of this table for the same group
} BoundRow;

struct RegionTables {
  const Model *model;
  const BaseMesh *base;
  BoundRow **rows;       // [constant][row]
  KeyMap *keys;          // (constant, group)
  const BoundRow **last; // by key
  BaseCells *members;    // by group
  bool *is_named;        // by group
};

static void add_member(Pool *pool, RegionTables *t, int set, int cell) {
  for (; set; set = t->base->sets[set].rest) {
    BaseCells *members = &t->members[t->base->sets[set].group];
    if (!members->count || members->cells[members->count - 1] != cell)
      *APPEND(pool, members->cells, members->count) = cell;
  }
}

static void list_members(Pool *pool, RegionTables *t) {
  const int facets = 2 * t->base->map.dim;
  for (int cell = 0; cell < t->base->cell_count; cell++) {
    add_member(pool, t, t->base->cell_groups[cell], cell);
    for (int f = 0; f < facets; f++)
      add_member(pool, t, t->base->facets[(long)cell * facets + f].groups, cell);
  }
}

static void require_one_side(const RegionTables *t, const BoundRow *bound) {
  const BaseMesh *base = t->base;
  const TableRow *row = bound->row;
  const BaseCells beside = t->members[bound->group];
  bool touches = false;
  for (int i = 0; i < beside.count; i++) {
    const long cell = beside.cells[i];
    if (!set_contains(base, base->cell_groups[cell], bound->from)) continue;
    touches = true;
    for (int f = 0; f < 2 * base->map.dim; f++) {
      const Facet *facet = &base->facets[2 * cell * base->map.dim + f];
      if (set_contains(base, facet->groups, bound->group) &&
          set_contains(base, facet->neighbour_groups, bound->from))
        fail_input("%s: the volume \"%s\" lies on both sides of the surface \"%s\", at element "
                   "%ld; leave from= out, and n follows the surface's own orientation",
                   row->from.place, row->from.name, row->region.name, base->labels[cell]);
    }
  }
  if (!touches)
    fail_input("%s: the volume \"%s\" does not touch the surface \"%s\"", row->from.place,
               row->from.name, row->region.name);
}

// Released kernels take every facet that they are given for an exterior one.
static void require_exterior(const RegionTables *t, const BoundRow *bound) {
  if (t->base->groups[bound->group].interior_facets)
    fail_input("%s: the surface \"%s\" lies inside the mesh, where kernels made by an earlier "
               "riesz cannot integrate; run `riesz compile` again",
               bound->row->region.place, bound->row->region.name);
}

static BoundRow bind_row(Pool *scratch, const RegionTables *t, const TableRow *row,
                         bool is_volume) {
  BoundRow bound = {row, find_group(scratch, t->base, &row->region, is_volume), NONE, NULL};
  if (has_released_derivation(t->model)) require_exterior(t, &bound);
  if (!row->from.name) return bound;
  bound.from = find_group(scratch, t->base, &row->from, true);
  require_one_side(t, &bound);
  return bound;
}

static void index_row(RegionTables *t, int constant, BoundRow *bound) {
  const int key = keymap_intern(t->keys, (int[]){constant, bound->group});
  // A term may name a group twice, by its name and by its tag.
  if (t->last[key] && t->last[key]->row->term == bound->row->term) return;
  bound->next = t->last[key];
  t->last[key] = bound;
  t->is_named[bound->group] = true;
}

const RegionTables *region_tables_create(Pool *pool, const Model *model, const BaseMesh *base) {
  long row_count = 0;
  for (int c = 0; c < model->constant_count; c++) row_count += model->constants[c].row_count;
  RegionTables *t = NEW(pool, RegionTables);
  *t = (RegionTables){.model = model,
                      .base = base,
                      .rows = NEW_ARRAY(pool, BoundRow *, model->constant_count),
                      .keys = keymap_create(pool, 2 * sizeof(int)),
                      .last = NEW_ARRAY(pool, const BoundRow *, row_count),
                      .members = NEW_ARRAY(pool, BaseCells, base->group_count),
                      .is_named = NEW_ARRAY(pool, bool, base->group_count)};
  list_members(pool, t);
  for (int c = 0; c < model->constant_count; c++) {
    const Constant *table = &model->constants[c];
    if (table->row_count) t->rows[c] = NEW_ARRAY(pool, BoundRow, table->row_count);
    for (int i = 0; i < table->row_count; i++) {
      Pool *scratch = pool_create(pool);
      t->rows[c][i] = bind_row(scratch, t, &table->rows[i], table->kind == CONSTANT_BY_VOLUME);
      pool_destroy(scratch);
      index_row(t, c, &t->rows[c][i]);
    }
  }
  return t;
}

static const BoundRow *rows_of_group(const RegionTables *t, int constant, int group) {
  const int key = keymap_find(t->keys, (int[]){constant, group});
  return key < 0 ? NULL : t->last[key];
}

static bool is_first_of_its_term(const RegionTables *t, int constant, const BoundRow *bound,
                                 int set) {
  for (; set; set = t->base->sets[set].rest) {
    const int group = t->base->sets[set].group;
    if (group == bound->group) continue;
    for (const BoundRow *other = rows_of_group(t, constant, group); other; other = other->next)
      if (other < bound && other->row->term == bound->row->term) return false;
  }
  return true;
}

static bool is_on_its_side(const BaseMesh *base, const BoundRow *bound, Location at) {
  if (base->groups[bound->group].is_volume) return true;
  return bound->from == NONE ? set_contains(base, at.leaving, bound->group)
                             : set_contains(base, at.cell, bound->from);
}

double region_table_value(const RegionTables *t, int constant, Location at) {
  const Constant *table = &t->model->constants[constant];
  const int groups = table->kind == CONSTANT_BY_VOLUME ? at.cell : at.facet;
  double sum = 0;
  bool is_held = false;
  for (int set = groups; set; set = t->base->sets[set].rest)
    for (const BoundRow *bound = rows_of_group(t, constant, t->base->sets[set].group); bound;
         bound = bound->next) {
      is_held = true;
      if (is_first_of_its_term(t, constant, bound, groups) && is_on_its_side(t->base, bound, at))
        sum += bound->row->value;
    }
  return is_held ? sum : table->number;
}

bool region_tables_name(const RegionTables *t, int set) {
  for (; set; set = t->base->sets[set].rest)
    if (t->is_named[t->base->sets[set].group]) return true;
  return false;
}

BaseCells row_cells(const RegionTables *t, int constant, int row) {
  return t->members[t->rows[constant][row].group];
}
