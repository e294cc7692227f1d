#include "runtime/preconditioners/patches/share.h"

#include "compiler/support/keymap.h"

enum { LONGEST_ROW = 48 };

typedef struct {
  int count;
  int dof[LONGEST_ROW];
  double coefficient[LONGEST_ROW];
} Row;

typedef struct {
  int entry, weight;
  double coefficient;
} Term;

typedef struct {
  Pool *pool, *scratch;
  Share *corner;
  int *star_dof; // by interface DOF of the parity basis: the DOF of the star that it holds, or -1
  KeyMap *entry_ids;
  Term *terms;
  int term_count;
} Builder;

static bool is_in_star(const Element *element, Dof dof, int centre_dim, bool gauged) {
  for (int a = 0; gauged && a < centre_dim; a++)
    if (has_axis(element->r_axes[dof.component], a) && dof.index[a] > 0) return false;
  return entity_contains(element_entity(element, dof), entity_through(0, (1 << centre_dim) - 1));
}

// The sum and the difference of two end values both hold the low one, with coefficient 1.
static void select_dofs(Builder *b, const Space *space, int centre_dim, bool gauged) {
  const Element *element = &space->element;
  Share *corner = b->corner;
  corner->position = NEW_ARRAY(b->pool, int, space->interface_size);
  corner->entity_dim = NEW_ARRAY(b->pool, int, space->interface_size);
  for (int i = 0; i < space->interface_size; i++) {
    const int position = space->interface_position[i];
    Dof low = element_dof(element, position);
    for (int a = 0; a < element->dim; a++)
      if (!has_axis(element->r_axes[low.component], a) && low.index[a] == 1) low.index[a] = 0;
    const int low_slot = space->slot[element_position(element, low)];
    b->star_dof[i] = low_slot < i ? b->star_dof[low_slot] : -1;
    if (low_slot < i || !is_in_star(element, low, centre_dim, gauged)) continue;
    corner->position[corner->dof_count] = position;
    corner->entity_dim[corner->dof_count] = count_axes(entity_axes(element_entity(element, low)));
    b->star_dof[i] = corner->dof_count++;
  }
}

static void add_to_row(const Builder *b, Row *row, Rows rows, int index, double scale) {
  for (int term = index * rows.terms; term < (index + 1) * rows.terms; term++) {
    const int dof = b->star_dof[rows.dof[term]];
    if (dof < 0 || rows.coefficient[term] == 0) continue;
    int at = 0;
    while (at < row->count && row->dof[at] != dof) at++;
    if (at == row->count) row->count++;
    row->dof[at] = dof;
    row->coefficient[at] += scale * rows.coefficient[term];
  }
}

// The lower triangle of weight * left^T right.
static void add_product(Builder *b, const Row *left, const Row *right, int weight) {
  Share *corner = b->corner;
  for (int i = 0; i < left->count; i++)
    for (int j = 0; j < right->count; j++) {
      const int pair[2] = {left->dof[i], right->dof[j]};
      if (pair[0] < pair[1]) continue;
      const int entry = keymap_intern(b->entry_ids, pair);
      if (entry == corner->matrix.entry_count) {
        int *stored = *APPEND(b->pool, corner->entries, corner->matrix.entry_count);
        stored[0] = pair[0];
        stored[1] = pair[1];
      }
      *APPEND(b->scratch, b->terms, b->term_count) =
          (Term){entry, weight, left->coefficient[i] * right->coefficient[j]};
    }
}

static void add_blocks(Builder *b, const CellRows *shape) {
  for (int block = 0; block < shape->block_count; block++) {
    Row rows[MAX_COMPONENTS] = {{0}};
    for (int r = 0; r < shape->rows; r++)
      add_to_row(b, &rows[r], shape->block_rows, block * shape->rows + r, 1);
    for (int r = 0; r < shape->rows; r++)
      for (int s = 0; s < shape->rows; s++)
        add_product(b, &rows[r], &rows[s],
                    block * triangle(shape->rows) +
                        (r > s ? in_triangle(r, s) : in_triangle(s, r)));
  }
}

static void add_bundles(Builder *b, const CellRows *shape) {
  int weight = shape->block_count * triangle(shape->rows);
  for (const Bundles *bundles = shape->bundles; bundles < shape->bundles + shape->bundle_kinds;
       bundles++)
    for (int index = 0; index < bundles->count * bundles->size; index++) {
      const int member = index % bundles->size;
      Row row = {0};
      for (int other = 0; other < bundles->size; other++)
        add_to_row(b, &row, bundles->rows, index - member + other,
                   count_axes(member & other) % 2 ? -1 : 1);
      add_product(b, &row, &row, weight++);
    }
}

static void group_terms(const Builder *b, ShareMatrix *matrix) {
  int *start = matrix->term_start = NEW_ARRAY(b->pool, int, matrix->entry_count + 2);
  matrix->weight = NEW_ARRAY(b->pool, int, b->term_count);
  matrix->coefficient = NEW_ARRAY(b->pool, double, b->term_count);
  for (int t = 0; t < b->term_count; t++) start[b->terms[t].entry + 2]++;
  for (int e = 0; e < matrix->entry_count; e++) start[e + 2] += start[e + 1];
  for (int t = 0; t < b->term_count; t++) {
    const int at = start[b->terms[t].entry + 1]++;
    matrix->weight[at] = b->terms[t].weight;
    matrix->coefficient[at] = b->terms[t].coefficient;
  }
}

const Share *share_create(Pool *pool, const Space *space, const CellRows *shape, int centre_dim,
                          bool gauged) {
  Pool *scratch = pool_create(pool);
  Builder b = {.pool = pool,
               .scratch = scratch,
               .corner = NEW(pool, Share),
               .star_dof = NEW_ARRAY(scratch, int, space->interface_size),
               .entry_ids = keymap_create(scratch, 2 * sizeof(int))};
  select_dofs(&b, space, centre_dim, gauged);
  add_blocks(&b, shape);
  add_bundles(&b, shape);
  group_terms(&b, &b.corner->matrix);
  pool_destroy(scratch);
  return b.corner;
}
