#include "runtime/operators/region_tables.h"

#include "compiler/model/sides.h"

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
  unsigned *living;      // by GroupSet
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

// A set comes after its `rest`.
const bool *sets_in_volumes(Pool *pool, const BaseMesh *base, const SpaceSpec *space) {
  bool *by_group = NEW_ARRAY(pool, bool, base->group_count),
       *by_set = NEW_ARRAY(pool, bool, base->set_count);
  for (int i = 0; i < space->in_count; i++)
    by_group[find_group(pool, base, &space->in[i], true)] = true;
  by_set[0] = !space->in_count;
  for (int set = 1; set < base->set_count; set++)
    by_set[set] = by_group[base->sets[set].group] || by_set[base->sets[set].rest];
  return by_set;
}

static unsigned *list_living_fields(Pool *pool, const Form *form, const BaseMesh *base) {
  unsigned *living = NEW_ARRAY(pool, unsigned, base->set_count);
  for (int field = 0; field < named_field_count(form); field++) {
    Pool *scratch = pool_create(pool);
    const bool *lives = sets_in_volumes(scratch, base, named_field_space(form, field));
    for (int set = 0; set < base->set_count; set++) living[set] |= (unsigned)lives[set] << field;
    pool_destroy(scratch);
  }
  return living;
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
                      .is_named = NEW_ARRAY(pool, bool, base->group_count),
                      .living = list_living_fields(pool, model->form, base)};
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

unsigned fields_living_in(const RegionTables *t, int set) { return t->living[set]; }

bool normal_leaves_cell(const BaseMesh *base, int surface, int from, Location at) {
  return from == NONE ? set_contains(base, at.leaving, surface) : set_contains(base, at.cell, from);
}

bool normal_enters_cell(const BaseMesh *base, int surface, int from, Location at) {
  return from == NONE ? !set_contains(base, at.leaving, surface)
                      : set_contains(base, at.neighbour, from);
}

static bool is_on_its_side(const RegionTables *t, const BoundRow *bound, Location at) {
  const TableRow *row = bound->row;
  if (t->base->groups[bound->group].is_volume) return true;
  const bool has_from = bound->from != NONE;
  const unsigned here = t->living[at.cell], across = t->living[at.neighbour];
  if (normal_leaves_cell(t->base, bound->group, bound->from, at))
    return row->term_cell != IN_ENTERED_CELL &&
           choose_side(row->reading, has_from, here, across) == SIDE_LEFT;
  return row->term_cell != IN_LEFT_CELL &&
         normal_enters_cell(t->base, bound->group, bound->from, at) &&
         choose_side(row->reading, has_from, across, here) == SIDE_ENTERED;
}

static double value_in_groups(const RegionTables *t, int constant, int groups, Location at) {
  double sum = 0;
  bool is_held = false;
  for (int set = groups; set; set = t->base->sets[set].rest)
    for (const BoundRow *bound = rows_of_group(t, constant, t->base->sets[set].group); bound;
         bound = bound->next) {
      is_held = true;
      if (is_first_of_its_term(t, constant, bound, groups) &&
          (t->model->constants[constant].includes_boundary || is_on_its_side(t, bound, at)))
        sum += bound->row->value;
    }
  return is_held ? sum : t->model->constants[constant].number;
}

double region_table_value(const RegionTables *t, int constant, Location at) {
  const Constant *table = &t->model->constants[constant];
  const double value =
      value_in_groups(t, constant, table->kind == CONSTANT_BY_VOLUME ? at.cell : at.facet, at);
  return value == 0 && table->includes_boundary ? value_in_groups(t, constant, at.neighbour, at)
                                                : value;
}

bool region_tables_name(const RegionTables *t, int set) {
  for (; set; set = t->base->sets[set].rest)
    if (t->is_named[t->base->sets[set].group]) return true;
  return false;
}

BaseCells group_cells(const RegionTables *t, int group) { return t->members[group]; }

BaseCells row_cells(const RegionTables *t, int constant, int row) {
  return t->members[t->rows[constant][row].group];
}
