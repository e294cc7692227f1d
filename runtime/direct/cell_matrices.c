#include "runtime/direct/cell_matrices.h"

#include "runtime/operators/batches.h"
#include "runtime/operators/fields.h"
#include "runtime/spaces/images.h"

#include <string.h>

typedef struct {
  Batches *batches; // their cells ascend
  double factor;
  int next_batch;
} Term;

struct CellMatrices {
  Pool *pool;
  const CellShape *shape;
  const double *row_scales;
  Term *terms;
  int term_count, lanes;
  int first_cell, end_cell; // those whose matrices are at hand
  Dense matrices[MAX_LANES];
};

CellShape cell_shape_create(const Layout *layout, bool is_complex) {
  CellShape shape = {.layout = layout, .width = is_complex ? 2 : 1};
  shape.block_count = layout_field_count(layout) / shape.width;
  for (int block = 0; block < shape.block_count; block++)
    shape.start[block + 1] = shape.start[block] + block_space(&shape, block)->element.size;
  return shape;
}

CellMatrices *cell_matrices_create(Pool *pool, const Discretisation *discretisation,
                                   const CellShape *shape, FormSum sum, const double *row_scales) {
  CellMatrices *m = NEW(pool, CellMatrices);
  *m = (CellMatrices){pool, shape, row_scales, .lanes = discretisation->module->simd->lanes};
  for (int i = 0; i < sum.count; i++)
    for (int on_facets = 0; on_facets < 2; on_facets++) {
      const KernelId id = {sum.forms[i], KERNEL_ACTION, 0};
      Batches *batches = batches_create(pool, discretisation, id, on_facets, false);
      if (batches) *APPEND(pool, m->terms, m->term_count) = (Term){batches, sum.factors[i], 0};
    }
  const int size = cell_shape_size(shape);
  for (int lane = 0; lane < PetscMin(m->lanes, discretisation->mesh->owned_cells); lane++)
    m->matrices[lane] = dense_create(pool, size, size, shape->width);
  return m;
}

// `input` is one of the batches' own.
static void apply_to_basis_function(const CellMatrices *m, Batches *b, int batch, double *input,
                                    int position) {
  const Layout *layout = m->shape->layout;
  for (int f = 0; f < layout_field_count(layout); f++)
    if (b->in[f])
      memset(b->in[f], 0, (size_t)(layout->spaces[f]->element.size * m->lanes) * sizeof(double));
  for (int lane = 0; lane < m->lanes; lane++) input[position * m->lanes + lane] = 1;
  batches_run(b, batch);
}

// A facet's kernel sees the cell in another frame, which permutes the DOFs and may change signs.
static void add_column(const CellMatrices *m, const Term *term, const LaneCell *cell, int lane,
                       int trial_block, int position) {
  const CellShape *shape = m->shape;
  const Signed column =
      reorientation(block_space(shape, trial_block)->reorientations, cell->frame)[position];
  for (int f = 0; f < shape->block_count * shape->width; f++) {
    if (!term->batches->out[f]) continue;
    const int block = f / shape->width, width = shape->width, lanes = m->lanes;
    const Space *space = block_space(shape, block);
    const Signed *rows = reorientation(space->reorientations, cell->frame);
    const double *values = term->batches->out[f] + lane,
                 factor = term->factor * signed_factor(column) *
                          m->row_scales[block_field(shape, block)];
    double *entries = dense_at(m->matrices[cell->cell - m->first_cell], shape->start[block],
                               shape->start[trial_block] + signed_index(column)) +
                      f % width;
    for (int i = 0; i < space->element.size; i++)
      entries[signed_index(rows[i]) * width] += factor * signed_factor(rows[i]) * values[i * lanes];
  }
}

static void add_batch(const CellMatrices *m, const Term *term, int batch) {
  Batches *b = term->batches;
  const LaneCell *cells = b->cells + (long)batch * m->lanes;
  for (int block = 0; block < m->shape->block_count; block++) {
    double *input = b->in[block_field(m->shape, block)];
    if (!input) continue;
    for (int position = 0; position < block_space(m->shape, block)->element.size; position++) {
      apply_to_basis_function(m, b, batch, input, position);
      for (int lane = 0; lane < batches_width(b, batch); lane++)
        if (cells[lane].cell >= m->first_cell && cells[lane].cell < m->end_cell)
          add_column(m, term, &cells[lane], lane, block, position);
    }
  }
}

// A batch of facets may reach past the cells at hand, and then runs again for the next ones.
static void add_term(const CellMatrices *m, Term *term) {
  const Batches *b = term->batches;
  for (; term->next_batch < b->batch_count; term->next_batch++) {
    const LaneCell *cells = b->cells + (long)term->next_batch * m->lanes;
    const int last = cells[batches_width(b, term->next_batch) - 1].cell;
    if (cells[0].cell >= m->end_cell) return;
    if (last >= m->first_cell) add_batch(m, term, term->next_batch);
    if (last >= m->end_cell) return;
  }
}

// A becomes T^H A T, with T the twists of the cell's periodic images.
static void untwist(const CellMatrices *m, int cell, Dense matrix) {
  const CellShape *shape = m->shape;
  Pool *scratch = pool_create(m->pool);
  const CellTwists *twists = cell_twists(scratch, shape->layout, cell, OWN_FRAME);
  for (int is_row = 0; is_row < 2 && twists; is_row++)
    for (int i = 0; i < matrix.rows; i++) {
      CellLine line = {.stride = dense_at(matrix, !is_row, is_row) - dense_at(matrix, 0, 0),
                       .is_conjugated = is_row && shape->width == 2};
      for (int f = 0; f < shape->block_count * shape->width; f++) {
        const int start = shape->start[f / shape->width];
        line.parts[f] = dense_at(matrix, is_row ? i : start, is_row ? start : i) + f % shape->width;
      }
      untwist_line(twists, &line);
    }
  pool_destroy(scratch);
}

Dense cell_matrix(CellMatrices *m, int cell) {
  if (cell >= m->end_cell) {
    const size_t size = (size_t)cell_shape_size(m->shape);
    m->first_cell = cell - cell % m->lanes;
    m->end_cell =
        PetscMin(m->first_cell + m->lanes, m->shape->layout->spaces[0]->mesh->owned_cells);
    for (int lane = 0; lane < m->end_cell - m->first_cell; lane++)
      memset(m->matrices[lane].entries, 0, size * size * (size_t)m->shape->width * sizeof(double));
    for (int i = 0; i < m->term_count; i++) add_term(m, &m->terms[i]);
  }
  untwist(m, cell, m->matrices[cell - m->first_cell]);
  return m->matrices[cell - m->first_cell];
}
