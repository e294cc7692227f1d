#include "runtime/preconditioners/condensation/cell_rows.h"

#include "compiler/element/interval.h"
#include "runtime/strategy/shifts.h"

#include <math.h>

typedef struct {
  Pool *pool;
  const Space *space;
  const Interval *interval;
  Element elements[2]; // of the values and of the derivative
  CellRows *c;
  bool *is_in_block; // by position in the derivative
} Builder;

static Rows allocate_rows(Pool *pool, int count, int terms) {
  return (Rows){terms, NEW_ARRAY(pool, int, count *terms), NEW_ARRAY(pool, double, count *terms)};
}

int end_axes(const Element *element, Dof dof) {
  int axes = 0;
  for (int a = 0; a < element->dim; a++)
    axes |= (!has_axis(element->r_axes[dof.component], a) && dof.index[a] < 2) << a;
  return axes;
}

// The interior DOF of a component that belongs to a block, or -1.
static int block_member(const Element *element, int component, int block) {
  Dof dof = {.component = component};
  for (int a = 0; a < element->dim; a++, block /= element->degree)
    dof.index[a] = block % element->degree + !has_axis(element->r_axes[component], a);
  return end_axes(element, dof) ? -1 : element_position(element, dof);
}

// A coefficient of du takes two coefficients of u for each axis: one of like index, one of the
// ends.
typedef struct {
  int component, position[2];
  double coefficient[2];
} AxisTerms;

static int derivative_terms(const Builder *b, Dof row, AxisTerms *terms) {
  const Element *element = &b->elements[0];
  const int axes = b->elements[1].r_axes[row.component];
  int count = 0;
  for (int a = 0; a < element->dim; a++) {
    if (!has_axis(axes, a)) continue;
    const int j = row.index[a], sign = wedge_sign(a, axes);
    Dof like = row;
    like.component = element_component(element, axes - (1 << a));
    Dof end = like;
    like.index[a] = j + 1;
    end.index[a] = 1 - j % 2;
    terms[count++] =
        (AxisTerms){like.component,
                    {element_position(element, like), element_position(element, end)},
                    {sign * b->interval->diagonal[j], sign * b->interval->from_ends[j]}};
  }
  return count;
}

static void set_term(const Builder *b, Rows rows, int term, int position, double coefficient) {
  rows.dof[term] = b->space->slot[position];
  rows.coefficient[term] = coefficient;
}

static void add_block(Builder *b, int block) {
  CellRows *c = b->c;
  const int n = c->block_count;
  bool has_unknown = false;
  for (int u = 0; u < c->unknowns; u++) {
    const int position = block_member(&b->elements[0], u, block);
    c->unknown_position[n * c->unknowns + u] = position;
    c->interior_dof[n * c->unknowns + u] = position < 0 ? -1 : ~b->space->slot[position];
    has_unknown |= position >= 0;
  }
  if (!has_unknown) return;
  c->block_count++;
  for (int r = 0, row = n * c->rows; r < c->rows; r++, row++) {
    const int position = c->row_position[row] = block_member(&b->elements[1], r, block);
    if (position < 0) continue;
    b->is_in_block[position] = true;
    AxisTerms terms[MAX_DIM];
    const int count = derivative_terms(b, element_dof(&b->elements[1], position), terms);
    for (int t = 0; t < count; t++) {
      c->coupling[row * c->unknowns + terms[t].component] = terms[t].coefficient[0];
      set_term(b, c->block_rows, row * count + t, terms[t].position[1], terms[t].coefficient[1]);
    }
  }
}

static void add_blocks(Builder *b) {
  CellRows *c = b->c;
  const int most = integer_power(b->elements[0].degree, b->elements[0].dim);
  c->unknowns = b->elements[0].components;
  c->rows = b->elements[1].components;
  c->interior_dof = NEW_ARRAY(b->pool, int, most * c->unknowns);
  c->unknown_position = NEW_ARRAY(b->pool, int, most * c->unknowns);
  c->row_position = NEW_ARRAY(b->pool, int, most * c->rows);
  c->coupling = NEW_ARRAY(b->pool, double, most * c->rows * c->unknowns);
  c->block_rows = allocate_rows(b->pool, most * c->rows, b->elements[0].k + 1);
  for (int block = 0; block < most; block++) add_block(b, block);
  c->weight_count = c->block_count * triangle(c->rows);
}

// Member m of a bundle takes the second end function on the axes that m's bits select.
static void add_bundle_member(const Builder *b, Bundles *bundles, Dof dof, int axes, int member) {
  const int row = bundles->count * bundles->size + member;
  double scale = 1;
  for (int a = 0; a < MAX_DIM; a++) {
    if (!has_axis(axes, a)) continue;
    dof.index[a] = member % 2;
    scale *= M_SQRT1_2 * b->interval->end_norm[member % 2];
    member /= 2;
  }
  bundles->position[row] = element_position(&b->elements[bundles->of_derivative], dof);
  if (!bundles->of_derivative) {
    set_term(b, bundles->rows, row, bundles->position[row], scale);
    return;
  }
  AxisTerms terms[MAX_DIM];
  const int count = derivative_terms(b, dof, terms);
  for (int t = 0; t < 2 * count; t++)
    set_term(b, bundles->rows, 2 * count * row + t, terms[t / 2].position[t % 2],
             scale * terms[t / 2].coefficient[t % 2]);
}

static bool leads_bundle(const Builder *b, bool of_derivative, int position, int size) {
  const Element *element = &b->elements[of_derivative];
  const Dof dof = element_dof(element, position);
  if (of_derivative ? b->is_in_block[position] : b->space->slot[position] < 0) return false;
  return 1 << count_axes(end_axes(element, dof)) == size &&
         entity_first_corner(element_entity(element, dof)) == 0;
}

static void add_bundles(Builder *b, bool of_derivative, int size) {
  const Element *element = &b->elements[of_derivative];
  int count = 0;
  for (int position = 0; position < element->size; position++)
    count += leads_bundle(b, of_derivative, position, size);
  if (count == 0) return;
  Bundles *bundles = &b->c->bundles[b->c->bundle_kinds++];
  *bundles = (Bundles){size, 0, of_derivative, NEW_ARRAY(b->pool, int, count *size),
                       allocate_rows(b->pool, count * size, of_derivative ? 2 * element->k : 1)};
  for (int position = 0; position < element->size; position++) {
    if (!leads_bundle(b, of_derivative, position, size)) continue;
    const Dof dof = element_dof(element, position);
    for (int member = 0; member < size; member++)
      add_bundle_member(b, bundles, dof, end_axes(element, dof), member);
    bundles->count++;
  }
  b->c->weight_count += count * size;
}

static void pair_ends(const Builder *b) {
  const Element *element = &b->elements[0];
  CellRows *c = b->c;
  for (int a = 0; a < element->dim; a++)
    for (int i = 0; i < c->interface_size; i++) {
      Dof dof = element_dof(element, b->space->interface_position[i]);
      if (!has_axis(end_axes(element, dof), a) || dof.index[a]++ == 1) continue;
      int *pair = *APPEND(b->pool, c->ends, c->end_count);
      pair[0] = i;
      pair[1] = b->space->slot[element_position(element, dof)];
    }
}

const CellRows *cell_rows_create(Pool *pool, const Space *space, Diagonals diagonals) {
  const Element *element = &space->element;
  Builder b = {pool,
               space,
               interval_create(pool, element->degree),
               {*element, element_create(element->dim, element->k + 1, element->degree)},
               NEW(pool, CellRows),
               NULL};
  b.is_in_block = NEW_ARRAY(pool, bool, b.elements[1].size);
  b.c->interface_size = space->interface_size;
  b.c->interior_size = space->interior_size;
  // Potentials have no mass, which leaves their blocks singular on gradients.
  b.c->least_mass = diagonals.cells[0] || element->k == 0 ? 0 : ROUNDING_SHIFT;
  add_blocks(&b);
  for (int of_derivative = 0; of_derivative < 2; of_derivative++)
    for (int size = 1; size <= 1 << element->dim; size *= 2) add_bundles(&b, of_derivative, size);
  pair_ends(&b);
  return b.c;
}

LaneDiagonals lane_diagonals_create(Pool *pool, const Space *space, Diagonals diagonals) {
  const Element *element = &space->element;
  LaneDiagonals batch = {diagonals, space->simd->lanes, {0}};
  for (int d = 0; d < 2; d++)
    batch.values[d] =
        NEW_ARRAY(pool, double,
                  element_create(element->dim, element->k + d, element->degree).size *batch.lanes);
  return batch;
}

void lane_diagonals_load(const LaneDiagonals *batch, const int *cells, int count) {
  const int lanes = batch->lanes;
  for (int d = 0; d < 2; d++) {
    if (!batch->diagonals.cells[d]) continue;
    for (int lane = 0; lane < lanes; lane++) {
      const int size = batch->diagonals.size[d];
      const double *from = batch->diagonals.cells[d] + (long)cells[lane < count ? lane : 0] * size;
      for (int i = 0; i < size; i++) batch->values[d][i * lanes + lane] = from[i];
    }
  }
}
