#include "runtime/preconditioners/condensation/facet_rows.h"

#include "compiler/element/interval.h"
#include "runtime/spaces/entity_map.h"

#include <math.h>

typedef struct {
  const Space *space;
  Diagonals diagonals;
  SparseRow *reference[2]; // by trace coefficient, with positions in the facet's frame as columns
  FacetRows *rows;
  int row_count, term_count;
} Builder;

// From the s basis to the broken one, which differ in their two end functions.
static Matrix to_broken_basis(Pool *pool, const Interval *interval) {
  const Matrix matrix = identity_matrix(pool, interval->degree + 1);
  for (int i = 0; i < 2; i++)
    for (int j = 0; j < 2; j++)
      *matrix_at(matrix, i, j) =
          M_SQRT1_2 * (interval->end_norm[0] + (i == j ? 1 : -1) * interval->end_norm[1]);
  return matrix;
}

static void tabulate_rows(Pool *pool, Builder *b) {
  const Element *values = &b->space->element,
                derivative = element_create(values->dim, values->k + 1, values->degree);
  const Interval *interval = interval_create(pool, values->degree);
  const Matrix broken = to_broken_basis(pool, interval),
               slope = interval_derivative(pool, interval),
               same = identity_matrix(pool, values->degree + 1);
  Matrix along_s[MAX_DIM] = {broken, broken, broken};
  along_s[values->dim - 1] = same;
  for (int d = 0; d < 2; d++) {
    b->reference[d] = NEW_ARRAY(pool, SparseRow, b->diagonals.trace_size[d]);
    for (int i = 0; i < b->diagonals.trace_size[d]; i++) {
      const int position = b->diagonals.trace_position[d][i];
      b->reference[d][i] = d ? derivative_row(values, &derivative, position, along_s, slope, same)
                             : embedding_row(values, values, position, along_s, same);
    }
  }
}

static double facet_weight(const Builder *b, int d, int facet, int i) {
  return b->diagonals.traces[d][(long)facet * b->diagonals.trace_size[d] + i];
}

static void allocate_rows(Pool *pool, Builder *b) {
  long rows = 0, terms = 0;
  for (int facet = 0; facet < b->diagonals.facet_count; facet++)
    for (int d = 0; d < 2; d++)
      for (int i = 0; i < b->diagonals.trace_size[d]; i++) {
        if (facet_weight(b, d, facet, i) <= 0) continue;
        rows++;
        terms += b->reference[d][i].count;
      }
  b->rows = NEW(pool, FacetRows);
  *b->rows = (FacetRows){.first_row = NEW_ARRAY(pool, int, b->space->mesh->cell_count + 1),
                         .first_term = NEW_ARRAY(pool, int, rows + 1),
                         .weight = NEW_ARRAY(pool, double, rows),
                         .terms = NEW_ARRAY(pool, FacetTerm, terms)};
}

static void add_row(Builder *b, CellFacet facet, const SparseRow *reference, double weight) {
  const Space *space = b->space;
  const Signed *own = reorientation(space->reorientations, facet.frame),
               *interface = cell_interface(space, facet.cell);
  for (int t = 0; t < reference->count; t++) {
    const Signed dof = interface_dof(space, interface, own[reference->column[t]]);
    if (signed_index(dof) < space->free_interface)
      b->rows->terms[b->term_count++] =
          (FacetTerm){signed_index(dof), signed_factor(dof) * reference->value[t]};
  }
  b->rows->weight[b->row_count++] = weight;
  b->rows->first_term[b->row_count] = b->term_count;
}

static void add_facet(Builder *b, int facet) {
  for (int d = 0; d < 2; d++)
    for (int i = 0; i < b->diagonals.trace_size[d]; i++)
      if (facet_weight(b, d, facet, i) > 0)
        add_row(b, b->diagonals.facets[facet], &b->reference[d][i], facet_weight(b, d, facet, i));
}

const FacetRows *facet_rows_create(Pool *pool, const Space *space, Diagonals diagonals) {
  if (diagonals.facet_count == 0) return NULL;
  const int cells = space->mesh->cell_count;
  Builder b = {.space = space, .diagonals = diagonals};
  Pool *scratch = pool_create(pool);
  tabulate_rows(scratch, &b);
  allocate_rows(pool, &b);
  // A list of each cell's facets, by their numbers plus one.
  int *last = NEW_ARRAY(scratch, int, cells),
      *earlier = NEW_ARRAY(scratch, int, diagonals.facet_count);
  for (int facet = 0; facet < diagonals.facet_count; facet++) {
    earlier[facet] = last[diagonals.facets[facet].cell];
    last[diagonals.facets[facet].cell] = facet + 1;
  }
  for (int cell = 0; cell < cells; cell++) {
    for (int link = last[cell]; link; link = earlier[link - 1]) add_facet(&b, link - 1);
    b.rows->first_row[cell + 1] = b.row_count;
  }
  pool_destroy(scratch);
  return b.rows;
}

void facet_rows_subtract(const FacetRows *rows, int end_cell, const double *x, double *r) {
  for (int row = 0; row < rows->first_row[end_cell]; row++) {
    const FacetTerm *first = rows->terms + rows->first_term[row],
                    *end = rows->terms + rows->first_term[row + 1];
    double value = 0;
    for (const FacetTerm *t = first; t < end; t++) value += t->coefficient * x[t->dof];
    value *= rows->weight[row];
    for (const FacetTerm *t = first; t < end; t++) r[t->dof] -= t->coefficient * value;
  }
}
