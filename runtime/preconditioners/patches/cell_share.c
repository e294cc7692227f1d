#include "runtime/preconditioners/patches/cell_share.h"

#include "compiler/support/keymap.h"

#include <math.h>

// A broken coefficient of a derivative reaches no more than the 12 DOFs of a cell's edges and as
// many of its faces.
enum { LONGEST_ROW = 24 };

// A combination of the share's DOFs.
typedef struct {
  int count;
  int dof[LONGEST_ROW];
  double coefficient[LONGEST_ROW];
} Row;

// A coefficient in the parity basis is a signed sum of the DOFs at a cell's corresponding ends.
typedef struct {
  int count;
  Signed dof[MAX_CORNERS]; // those that are in the share
} ParitySum;

typedef struct {
  int entry, weight;
  double coefficient;
} Term;

struct Shares {
  Pool *pool;
  const Space *space;
  const CellRows *rows;
  KeyMap *ids;
  const Share **made;
  int count;
};

typedef struct {
  Pool *scratch;
  const Space *space;
  Share *share;
  ParitySum *sums; // by interface DOF
  KeyMap *entry_ids;
  Term *terms;
  int term_count;
} Builder;

static bool varies_along(const Element *element, Dof dof, int axes) {
  for (int a = 0; a < element->dim; a++)
    if (has_axis(axes & element->r_axes[dof.component], a) && dof.index[a] > 0) return true;
  return false;
}

static bool is_in_star(const Element *element, Dof dof, int centre, StarPart part) {
  const int axes = entity_axes(centre);
  if (part == STAR_PRUNED && varies_along(element, dof, axes)) return false;
  if (part == STAR_PARALLEL && element->r_axes[dof.component] != axes) return false;
  return entity_contains(element_entity(element, dof), centre);
}

// One star's share of a DOF. The stars that hold it divide it equally. A k-form's modes are reached
// twice more, by another component or by the potentials, unless they are constant along the centre.
// Those are partly the coarse space's instead, and the shares here took the fewest iterations.
static double star_weight(const Element *element, Dof dof) {
  const int own_axes = element->r_axes[dof.component];
  const double share = ldexp(1, element->k - count_axes(entity_axes(element_entity(element, dof))));
  if (element->k == 0) return share;
  if (varies_along(element, dof, own_axes)) return share / 2;
  return share * (element->k == element->dim - 1 ? 0.25 : 0.7);
}

// Each end value enters the sum of the two, and the difference with its own sign.
static void add_to_sums(Builder *b, Dof dof, int number) {
  const Element *element = &b->space->element;
  const int ends = end_axes(element, dof), high = entity_first_corner(element_entity(element, dof));
  for (int odd = 0; odd < 1 << element->dim; odd++) {
    if (odd & ~ends) continue;
    for (int a = 0; a < element->dim; a++)
      if (has_axis(ends, a)) dof.index[a] = has_axis(odd, a);
    ParitySum *sum = &b->sums[b->space->slot[element_position(element, dof)]];
    sum->dof[sum->count++] = (Signed)number | (count_axes(odd & high) % 2 ? SIGN_BIT : 0);
  }
}

static void select_dofs(Pool *pool, Builder *b, EntitySet centres, StarPart part) {
  const Space *space = b->space;
  const Element *element = &space->element;
  Share *share = b->share;
  int *entity_of = NEW_ARRAY(b->scratch, int, space->interface_size),
      *stars = NEW_ARRAY(b->scratch, int, space->interface_size);
  for (int i = 0; i < space->interface_size; i++) {
    const Dof dof = element_dof(element, space->interface_position[i]);
    entity_of[i] = element_entity(element, dof);
    for (EntitySet rest = centres; rest; rest &= rest - 1)
      stars[i] += is_in_star(element, dof, first_entity(rest), part);
  }
  share->position = NEW_ARRAY(pool, int, space->interface_size);
  share->weight = NEW_ARRAY(pool, double, space->interface_size);
  for (int entity = 0; entity < MAX_ENTITIES; entity++) {
    for (int i = 0; i < space->interface_size; i++) {
      if (entity_of[i] != entity || !stars[i]) continue;
      const Dof dof = element_dof(element, space->interface_position[i]);
      add_to_sums(b, dof, share->dof_count);
      share->weight[share->dof_count] = stars[i] * star_weight(element, dof);
      share->position[share->dof_count++] = space->interface_position[i];
    }
    share->first_dof[entity + 1] = share->dof_count;
  }
}

static void add_to_entry(Row *row, int dof, double coefficient) {
  int at = 0;
  while (at < row->count && row->dof[at] != dof) at++;
  if (at == LONGEST_ROW) fail_environment("a row of a patch outgrew its buffer");
  if (at == row->count) row->coefficient[row->count++] = 0;
  row->dof[at] = dof;
  row->coefficient[at] += coefficient;
}

static void add_to_row(const Builder *b, Row *row, Rows rows, int index, double scale) {
  for (int term = index * rows.terms; term < (index + 1) * rows.terms; term++) {
    const ParitySum *sum = &b->sums[rows.dof[term]];
    if (rows.coefficient[term] == 0) continue;
    for (int i = 0; i < sum->count; i++)
      add_to_entry(row, signed_index(sum->dof[i]),
                   signed_factor(sum->dof[i]) * scale * rows.coefficient[term]);
  }
}

// The lower triangle of weight * left^T right.
static void add_product(Builder *b, const Row *left, const Row *right, int weight) {
  Share *share = b->share;
  for (int i = 0; i < left->count; i++)
    for (int j = 0; j < right->count; j++) {
      const int pair[2] = {left->dof[i], right->dof[j]};
      if (pair[0] < pair[1]) continue;
      const int entry = keymap_intern(b->entry_ids, pair);
      if (entry == share->matrix.count) {
        int *stored = *APPEND(b->scratch, share->entries, share->matrix.count);
        stored[0] = pair[0];
        stored[1] = pair[1];
      }
      *APPEND(b->scratch, b->terms, b->term_count) =
          (Term){entry, weight, left->coefficient[i] * right->coefficient[j]};
    }
}

static void add_blocks(Builder *b, const CellRows *cell) {
  for (int block = 0; block < cell->block_count; block++) {
    Row rows[MAX_COMPONENTS];
    for (int r = 0; r < cell->rows; r++) {
      rows[r].count = 0;
      add_to_row(b, &rows[r], cell->block_rows, block * cell->rows + r, 1);
    }
    for (int r = 0; r < cell->rows; r++)
      for (int s = 0; s < cell->rows; s++)
        add_product(b, &rows[r], &rows[s],
                    block * triangle(cell->rows) + (r > s ? in_triangle(r, s) : in_triangle(s, r)));
  }
}

static void add_bundles(Builder *b, const CellRows *cell) {
  int weight = cell->block_count * triangle(cell->rows);
  for (const Bundles *bundles = cell->bundles; bundles < cell->bundles + cell->bundle_kinds;
       bundles++)
    for (int index = 0; index < bundles->count * bundles->size; index++) {
      const int member = index % bundles->size;
      Row row;
      row.count = 0;
      for (int other = 0; other < bundles->size; other++)
        add_to_row(b, &row, bundles->rows, index - member + other,
                   count_axes(member & other) % 2 ? -1 : 1);
      add_product(b, &row, &row, weight++);
    }
}

static void group_terms(Pool *pool, const Builder *b, SparseRows *matrix) {
  int *start = matrix->start = NEW_ARRAY(pool, int, matrix->count + 2);
  matrix->column = NEW_ARRAY(pool, int, b->term_count);
  matrix->coefficient = NEW_ARRAY(pool, double, b->term_count);
  for (int t = 0; t < b->term_count; t++) start[b->terms[t].entry + 2]++;
  for (int e = 0; e < matrix->count; e++) start[e + 2] += start[e + 1];
  for (int t = 0; t < b->term_count; t++) {
    const int at = start[b->terms[t].entry + 1]++;
    matrix->column[at] = b->terms[t].weight;
    matrix->coefficient[at] = b->terms[t].coefficient;
  }
}

static const Share *share_create(const Shares *shares, EntitySet centres, StarPart part) {
  Pool *pool = shares->pool, *scratch = pool_create(pool);
  Share *share = NEW(pool, Share);
  Builder b = {.scratch = scratch,
               .space = shares->space,
               .share = share,
               .sums = NEW_ARRAY(scratch, ParitySum, shares->space->interface_size),
               .entry_ids = keymap_create(scratch, 2 * sizeof(int))};
  select_dofs(pool, &b, centres, part);
  add_blocks(&b, shares->rows);
  add_bundles(&b, shares->rows);
  group_terms(pool, &b, &share->matrix);
  share->entries =
      pool_copy(pool, share->entries, (size_t)share->matrix.count, sizeof *share->entries);
  pool_destroy(scratch);
  return share;
}

Shares *shares_create(Pool *pool, const Space *space, const CellRows *rows) {
  Shares *shares = NEW(pool, Shares);
  *shares = (Shares){.pool = pool,
                     .space = space,
                     .rows = rows,
                     .ids = keymap_create(pool, 2 * sizeof(EntitySet))};
  return shares;
}

const Share *share_around(Shares *shares, EntitySet centres, StarPart part) {
  const int id = keymap_intern(shares->ids, (EntitySet[]){centres, part});
  if (id == shares->count) {
    const Share *share = share_create(shares, centres, part);
    *APPEND(shares->pool, shares->made, shares->count) = share;
  }
  return shares->made[id];
}
