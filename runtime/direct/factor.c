#include "runtime/direct/factor.h"

#include "runtime/direct/condensed_cell.h"
#include "runtime/direct/gathering.h"
#include "runtime/direct/sparse_factor.h"
#include "runtime/operators/fields.h"
#include "runtime/parallel/events.h"
#include "runtime/strategy/plan.h"

#include <math.h>

// The factor is of T A, where T scales each equation. The sparse matrix is scaled once more, on
// both sides, by `unknown_scales`.
struct Factor {
  Team *team;
  Layout layout;
  CellShape shape;
  double row_scales[MAX_FIELDS];
  CondensedCell *cells;
  int cell_count;
  Unknowns *unknowns;
  double *unknown_scales;
  Gathering *gathering;
  SparseFactor sparse; // has no `solve` if there are no unknowns
  double cell_nonzeros;
  long negative_count;
  Dense outer, work;
  double *load, *row_sizes; // vectors of the layout
  Mat inverse, scaling;
};

// ---- Solving

static void scale_equations(const Factor *f, double *vector) {
  for (int field = 0; field < layout_field_count(&f->layout); field++)
    for (int i = 0; i < space_size(f->layout.spaces[field], SPAN_WHOLE); i++)
      vector[f->layout.offset[field] + i] *= f->row_scales[field];
}

static void scale_unknowns(const Factor *f) {
  for (int i = 0; i < f->unknowns->count; i++)
    dense_set(f->outer, i, 0, f->unknown_scales[i] * dense_get(f->outer, i, 0));
}

// x = (T A)^-1 load.
static void solve_scaled(const Factor *f, double *x) {
  const VectorPlace *places = f->unknowns->places;
  const double *load = f->load;
  event_begin(EVENT_COARSE);
  for (int i = 0; i < f->unknowns->count; i++)
    dense_set(f->outer, i, 0,
              places[i].real < 0 ? 0 : CMPLX(load[places[i].real], load[places[i].imaginary]));
  for (int cell = 0; cell < f->cell_count; cell++)
    condensed_cell_eliminate(&f->cells[cell], load, f->outer, f->work);
  if (f->sparse.solve) {
    scale_unknowns(f);
    f->sparse.solve(f->sparse.context, gathering_sum(f->gathering, f->outer));
    gathering_spread(f->gathering, f->outer);
    scale_unknowns(f);
  }
  for (int i = 0; i < f->layout.size; i++) x[i] = 0;
  for (int i = 0; i < f->unknowns->count; i++) {
    if (places[i].real < 0) continue;
    x[places[i].imaginary] = dense_at(f->outer, i, 0)[f->shape.width - 1];
    x[places[i].real] = dense_at(f->outer, i, 0)[0];
  }
  for (int cell = 0; cell < f->cell_count; cell++)
    condensed_cell_substitute(&f->cells[cell], load, f->outer, f->work, x);
  event_end(EVENT_COARSE, 4 * f->shape.width * f->shape.width * factor_nonzeros(f) / f->team->size,
            0);
}

static void apply_inverse(void *factor, const double *load, double *x) {
  const Factor *f = factor;
  for (int i = 0; i < f->layout.size; i++) f->load[i] = load[i];
  scale_equations(f, f->load);
  solve_scaled(f, x);
}

static void apply_scaling(void *factor, const double *load, double *x) {
  const Factor *f = factor;
  for (int i = 0; i < f->layout.size; i++)
    x[i] = f->row_sizes[i] > 0 ? load[i] / f->row_sizes[i] : 0;
}

// ---- Factoring

static void condense_cells(Pool *pool, Pool *scratch, const Discretisation *discretisation,
                           FactorRequest request, Factor *f) {
  Pool *probing = pool_create(scratch);
  CellMatrices *matrices =
      cell_matrices_create(probing, discretisation, &f->shape, request.sum, f->row_scales);
  const Condensation condensation = {
      pool, scratch, f->unknowns, request.shift, request.counts_inertia, f->row_sizes};
  event_begin(EVENT_CONDENSE);
  for (int cell = 0; cell < f->cell_count; cell++) {
    const CondensedCell *c = &f->cells[cell];
    if (request.cells && !request.cells[cell]) {
      f->cells[cell].is_symmetric = true;
      continue;
    }
    f->cells[cell] = condense_cell(&condensation, cell, cell_matrix(matrices, cell));
    f->cell_nonzeros += (double)c->inner * (c->inner + (c->is_symmetric ? 1 : 2) * c->outer);
    f->negative_count += c->negative_count;
  }
  event_end(EVENT_CONDENSE, 0, 0);
  pool_destroy(probing);
  team_checkpoint(f->team);
  f->cell_nonzeros = team_sum(f->team, f->cell_nonzeros);
  f->negative_count = (long)team_sum(f->team, (double)f->negative_count);
}

// The size is NaN from then on, on all ranks.
static void hold_unknowns(const Factor *f, int cell) {
  for (int block = 0; block < f->shape.block_count; block++) {
    const Space *space = block_space(&f->shape, block);
    for (int i = 0; i < space->interface_size; i++) {
      const int dof = signed_index(cell_interface(space, cell)[i * space->simd->lanes]);
      if (dof < space->free_interface)
        *dense_at(f->outer, f->unknowns->start[block] + dof, 0) = NAN;
    }
  }
}

// An unknown's size is the sum of those that its cells give it.
static void size_unknowns(Factor *f, const bool *cells) {
  for (int cell = 0; cell < f->cell_count; cell++)
    if (cells && !cells[cell]) hold_unknowns(f, cell);
  for (const CondensedCell *c = f->cells; c < f->cells + f->cell_count; c++)
    for (int i = 0; i < c->outer; i++) *dense_at(f->outer, c->unknowns[i], 0) += c->sizes[i];
  gathering_sum(f->gathering, f->outer);
  gathering_spread(f->gathering, f->outer);
  for (int i = 0; i < f->unknowns->count; i++) {
    const double size = *dense_at(f->outer, i, 0);
    const VectorPlace place = f->unknowns->places[i];
    f->unknown_scales[i] = size > 0 ? 1 / sqrt(size) : 0;
    if (place.real >= 0) f->row_sizes[place.real] = f->row_sizes[place.imaginary] = size;
  }
  for (int field = 0; field < layout_field_count(&f->layout); field++)
    for (int i = 0; i < space_size(f->layout.spaces[field], SPAN_WHOLE); i++)
      f->row_sizes[f->layout.offset[field] + i] /= fabs(f->row_scales[field]);
}

// With no arrays yet, the entry is only counted.
static void add_entry(SparseMatrix *matrix, int row, int column, double factor,
                      const double *value) {
  if (matrix->values) {
    matrix->rows[matrix->count] = row + 1;
    matrix->columns[matrix->count] = column + 1;
    double *entry = matrix->values + matrix->count * matrix->width;
    entry[0] = factor * value[0];
    if (matrix->width == 2) entry[1] = factor * value[1];
  }
  matrix->count++;
}

static void add_schur_complement(const Factor *f, const CondensedCell *c, SparseMatrix *matrix) {
  const int *rows = f->unknowns->rows;
  const double *scales = c->scales + c->inner;
  for (int j = 0; j < c->outer; j++) {
    const int column = rows[c->unknowns[j]];
    const double column_scale = f->unknown_scales[c->unknowns[j]] / scales[j];
    for (int i = 0; i < c->outer; i++) {
      const int row = rows[c->unknowns[i]];
      const double *value = dense_at(c->schur, i, j);
      if (column_scale == 0 || f->unknown_scales[c->unknowns[i]] == 0 ||
          (matrix->is_symmetric && row < column) ||
          (value[0] == 0 && value[matrix->width - 1] == 0))
        continue;
      add_entry(matrix, row, column, f->unknown_scales[c->unknowns[i]] / scales[i] * column_scale,
                value);
    }
  }
}

// An unknown that no term touches gets the equation x = 0.
static void add_entries(const Factor *f, SparseMatrix *matrix) {
  matrix->count = 0;
  for (int cell = 0; cell < f->cell_count; cell++) add_schur_complement(f, &f->cells[cell], matrix);
  for (int i = 0; i < f->unknowns->count; i++)
    if (f->unknowns->places[i].real >= 0)
      add_entry(matrix, f->unknowns->rows[i], f->unknowns->rows[i], f->unknown_scales[i] == 0,
                (double[]){1, 0});
}

static SparseMatrix assemble(Pool *pool, const Factor *f, const SolverPlan *plan,
                             FactorRequest request) {
  bool is_symmetric = uses_mumps();
  for (int cell = 0; cell < f->cell_count; cell++) is_symmetric &= f->cells[cell].is_symmetric;
  is_symmetric = !team_any(f->team, !is_symmetric);
  SparseMatrix matrix = {.size = f->unknowns->total,
                         .width = f->shape.width,
                         .is_symmetric = is_symmetric,
                         .is_positive = is_symmetric && plan->is_positive && request.shift > 0 &&
                                        request.sum.count == 1 && f->shape.width == 1,
                         .counts_inertia = is_symmetric && request.counts_inertia,
                         .run_starts = f->unknowns->entity_starts,
                         .run_count = f->unknowns->entity_count};
  add_entries(f, &matrix);
  matrix.rows = NEW_ARRAY(pool, int, matrix.count);
  matrix.columns = NEW_ARRAY(pool, int, matrix.count);
  matrix.values = NEW_ARRAY(pool, double, matrix.count *matrix.width);
  add_entries(f, &matrix);
  team_checkpoint(f->team);
  return matrix;
}

static Factor *allocate(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                        FactorRequest request) {
  const Form *form = discretisation->model->form;
  Factor *f = NEW(pool, Factor);
  f->team = discretisation->mesh->team;
  f->layout = *layout;
  // A residual may conjugate its unknowns, and its Jacobian is then linear over the reals alone.
  f->shape = cell_shape_create(&f->layout, form->is_complex && !form->residual &&
                                               !request.counts_inertia && uses_mumps());
  for (int field = 0; field < layout_field_count(layout); field++)
    f->row_scales[field] = request.counts_inertia
                               ? 1
                               : discretisation->plan->row_scales[field - field % f->shape.width];
  f->cell_count = discretisation->mesh->owned_cells;
  f->cells = NEW_ARRAY(pool, CondensedCell, f->cell_count);
  f->unknowns = unknowns_create(pool, &f->shape);
  f->work = dense_create(pool, cell_shape_size(&f->shape), 1, f->shape.width);
  f->load = NEW_ARRAY(pool, double, layout->size);
  f->row_sizes = NEW_ARRAY(pool, double, layout->size);
  return f;
}

const Factor *factor_create(Pool *parent, const Discretisation *discretisation,
                            const Layout *layout, FactorRequest request) {
  Pool *pool = pool_create(parent), *complements = pool_create(pool), *entries = pool_create(pool);
  Factor *f = allocate(pool, discretisation, layout, request);
  condense_cells(pool, complements, discretisation, request, f);
  unknowns_number(f->unknowns);
  f->outer = dense_create(pool, f->unknowns->count, 1, f->shape.width);
  f->unknown_scales = NEW_ARRAY(pool, double, f->unknowns->count);
  f->gathering = gathering_create(pool, f->team, f->unknowns);
  size_unknowns(f, request.cells);
  const SparseMatrix matrix = assemble(entries, f, discretisation->plan, request);
  pool_destroy(complements);
  team_heed_interrupt(f->team);
  event_begin(EVENT_COARSE_SETUP);
  if (matrix.size) f->sparse = (uses_mumps() ? mumps_factor : petsc_factor)(pool, f->team, matrix);
  event_end(EVENT_COARSE_SETUP, f->sparse.flops / f->team->size, 0);
  pool_destroy(entries);
  if (f->sparse.has_zero_pivot) {
    pool_destroy(pool);
    return NULL;
  }
  f->negative_count = request.counts_inertia && f->sparse.negative_count >= 0
                          ? f->negative_count + f->sparse.negative_count
                          : -1;
  f->inverse = shell_matrix(pool, f->team, layout->size, apply_inverse, f);
  f->scaling = shell_matrix(pool, f->team, layout->size, apply_scaling, f);
  return f;
}

Mat factor_inverse(const Factor *f) { return f->inverse; }
Mat factor_scaling(const Factor *f) { return f->scaling; }
long factor_negative_count(const Factor *f) { return f->negative_count; }
double factor_nonzeros(const Factor *f) { return f->cell_nonzeros + f->sparse.nonzeros; }

const char *factor_describe(Pool *pool, const Factor *f) {
  return string_format(pool, "a %s factor by %s of %d unknowns, with %.3g nonzeros in all",
                       f->shape.width == 2 ? "complex" : "real",
                       f->sparse.package ? f->sparse.package : "LAPACK", f->unknowns->total,
                       factor_nonzeros(f));
}
