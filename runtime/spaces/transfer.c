#include "runtime/spaces/transfer.h"

#include "compiler/element/interval.h"
#include "runtime/spaces/images.h"

#include <math.h>

// Gives the row of one of a cell's DOFs, with columns numbered over all ranks.
typedef void (*RowSource)(const void *context, int cell, int position, SparseRow *row);

typedef struct {
  RowSource source;
  const void *context;
  PetscInt *row_start, *columns;
  int rows;
  double *values;
} Csr;

static void append_row(Csr *csr, int cell, Signed position) {
  SparseRow row;
  row.count = 0;
  csr->source(csr->context, cell, signed_index(position), &row);
  const PetscInt start = csr->row_start[csr->rows];
  for (int i = 0; i < row.count; i++) {
    csr->columns[start + i] = (PetscInt)row.column[i];
    csr->values[start + i] = signed_factor(position) * row.value[i];
  }
  csr->row_start[++csr->rows] = start + row.count;
}

static void append_rows(Csr *csr, const Space *to, Span span) {
  const Mesh *mesh = to->mesh;
  for (int i = 0; i < to->owned_entity_count; i++) {
    const Incidence home = entity_home(mesh, to->owned_entities[i]);
    const Signed *own = reorientation(to->reorientations, incidence_frame(mesh, home));
    const int m = count_axes(entity_axes(home.entity));
    for (int n = 0; n < to->entity_size[m]; n++)
      append_row(csr, home.cell, own[to->entity_positions[m][n]]);
  }
  if (span == SPAN_WHOLE)
    for (int batch = 0; batch < to->batch_count; batch++)
      for (int n = 0; n < to->interior_size; n++)
        for (int lane = 0; lane < batch_width(to, batch); lane++)
          append_row(csr, batch * to->simd->lanes + lane, (Signed)to->interior_position[n]);
}

// Room that the rows do not fill is never touched, and so takes no memory.
static Mat assemble(Pool *pool, const Space *from, const Space *to, Span span, int longest,
                    RowSource source, const void *context) {
  Team *team = to->mesh->team;
  const int rows = space_size(to, span), columns = space_size(from, span);
  if ((long)rows * longest > PETSC_MAX_INT)
    fail_input("a transfer matrix would outgrow PETSc's 32-bit indices; use more ranks");
  Pool *arrays = pool_create(pool);
  Csr csr = {source,
             context,
             NEW_ARRAY(arrays, PetscInt, rows + 1),
             NEW_ARRAY(arrays, PetscInt, rows * longest),
             0,
             NEW_ARRAY(arrays, double, rows *longest)};
  append_rows(&csr, to, span);
  team_checkpoint(team);
  Mat matrix;
  if (team->size == 1) {
    PETSC(MatCreateSeqAIJWithArrays(team->comm, rows, columns, csr.row_start, csr.columns,
                                    csr.values, &matrix));
  } else {
    PETSC(MatCreateMPIAIJWithArrays(team->comm, rows, columns, PETSC_DETERMINE, PETSC_DETERMINE,
                                    csr.row_start, csr.columns, csr.values, &matrix));
    pool_destroy(arrays);
  }
  return petsc_own(pool, matrix);
}

// A map that is the same on every cell.
typedef struct {
  const Space *from;
  Span span;
  const SparseRow *rows; // by position, with positions as columns
  int term;              // of the periodic images, which take one matrix for each
} CellMap;

static void cell_map_row(const void *context, int cell, int position, SparseRow *row) {
  const CellMap *map = context;
  const SparseRow *own = &map->rows[position];
  for (int i = 0; i < own->count; i++) {
    double sign;
    const PetscInt column = global_index(map->from, map->span, cell, (Signed)own->column[i], &sign);
    const DofTerms terms = dof_terms(map->from, cell, (int)own->column[i]);
    if (column >= 0 && map->term < terms.count)
      sparse_row_add(row, column + terms.offset[map->term],
                     terms.weight[map->term] * sign * own->value[i]);
  }
}

Mat cell_map_matrix(Pool *pool, const Space *from, const Space *to, Span span,
                    const SparseRow *rows) {
  int longest = 0;
  for (int position = 0; position < to->element.size; position++)
    if (rows[position].count > longest) longest = rows[position].count;
  Mat sum = assemble(pool, from, to, span, longest, cell_map_row, &(CellMap){from, span, rows, 0});
  for (int term = 1; term < mesh_copies(from->mesh); term++) {
    Pool *scratch = pool_create(pool);
    const CellMap map = {from, span, rows, term};
    PETSC(MatAXPY(sum, 1, assemble(scratch, from, to, span, longest, cell_map_row, &map),
                  DIFFERENT_NONZERO_PATTERN));
    pool_destroy(scratch);
  }
  return sum;
}

static bool is_in_span(const Space *space, int position, Span span) {
  return span == SPAN_WHOLE || space->slot[position] >= 0;
}

SparseRow *derivative_rows(Pool *pool, const Space *from, const Space *to, Span span) {
  const int p = to->element.degree;
  const Matrix d = interval_derivative(pool, interval_create(pool, p)),
               same = identity_matrix(pool, p + 1);
  SparseRow *rows = NEW_ARRAY(pool, SparseRow, to->element.size);
  for (int position = 0; position < to->element.size; position++)
    if (is_in_span(to, position, span))
      rows[position] = derivative_row(&from->element, &to->element, position,
                                      (Matrix[]){same, same, same}, d, same);
  return rows;
}

Mat derivative_matrix(Pool *pool, const Space *from, const Space *to, Span span) {
  Pool *scratch = pool_create(pool);
  Mat matrix = cell_map_matrix(pool, from, to, span, derivative_rows(scratch, from, to, span));
  pool_destroy(scratch);
  return matrix;
}

Matrix hats_in_s_basis(Pool *pool, int degree) {
  const Interval *interval = interval_create(pool, degree);
  const Matrix hats = matrix_create(pool, degree + 1, 2);
  for (int end = 0; end < 2; end++) {
    *matrix_at(hats, end, end) = 1;
    for (int i = 2; i <= degree; i++)
      *matrix_at(hats, i, end) = *matrix_at(interval->parity, 0, i) +
                                 (end ? 1 : -1) * *matrix_at(interval->parity, 1, i) / 3;
  }
  return hats;
}

SparseRow *degree_embedding_rows(Pool *pool, const Space *from, const Space *to, Span span) {
  const Matrix hats = hats_in_s_basis(pool, to->element.degree),
               constant = matrix_create(pool, to->element.degree, 1);
  constant.entry[0] = 1;
  SparseRow *rows = NEW_ARRAY(pool, SparseRow, to->element.size);
  for (int position = 0; position < to->element.size; position++)
    if (is_in_span(to, position, span))
      rows[position] = embedding_row(&from->element, &to->element, position,
                                     (Matrix[]){hats, hats, hats}, constant);
  return rows;
}

// For each cell of the finer mesh, its parent's DOFs as sign * (1 + row), or 0 where
// constrained. The two meshes are partitioned apart, so they meet in a vector in the order of the
// undivided mesh. On a cover, the rows are those of the first copy.
static const double *fetch_parents(Pool *pool, const Space *coarse, const Mesh *fine) {
  const Mesh *mesh = coarse->mesh;
  const int size = coarse->element.size, copies = mesh_copies(mesh);
  Vec table = vector_create(pool, mesh->team, mesh->owned_cells / copies * size), parents;
  for (int cell = 0; cell < mesh->owned_cells; cell += copies)
    for (int position = 0; position < size; position++) {
      double sign;
      const PetscInt row = global_index(coarse, SPAN_WHOLE, cell, (Signed)position, &sign);
      PETSC(VecSetValue(table, mesh->serial[cell] * size + position, sign * (double)(1 + row),
                        INSERT_VALUES));
    }
  PETSC(VecAssemblyBegin(table));
  PETSC(VecAssemblyEnd(table));
  PetscInt *wanted = NEW_ARRAY(pool, PetscInt, fine->cell_count * size);
  for (int i = 0; i < fine->cell_count * size; i++)
    wanted[i] = (fine->serial[i / size] >> fine->dim) * size + i % size;
  double *result = NEW_ARRAY(pool, double, fine->cell_count *size);
  IS indices;
  VecScatter scatter;
  PETSC(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, fine->cell_count * size, result, &parents));
  petsc_own(pool, parents);
  PETSC(ISCreateGeneral(PETSC_COMM_SELF, fine->cell_count * size, wanted, PETSC_USE_POINTER,
                        &indices));
  petsc_own(pool, indices);
  PETSC(VecScatterCreate(table, indices, parents, NULL, &scatter));
  petsc_own(pool, scatter);
  PETSC(VecScatterBegin(scatter, table, parents, INSERT_VALUES, SCATTER_FORWARD));
  PETSC(VecScatterEnd(scatter, table, parents, INSERT_VALUES, SCATTER_FORWARD));
  return result;
}

typedef struct {
  const Space *fine;
  const double *parents;
  int copy; // of the parents' DOFs; each takes one matrix
} Refinement;

// The weight of that copy in the value which a cell's parent has at a position.
static double parent_weight(const Refinement *r, int cell, int position) {
  const Mesh *mesh = r->fine->mesh;
  const Element *element = &r->fine->element;
  const Twists *twists = r->fine->constraints.twists;
  if (!twists) return 1;
  const int twist =
      incidence_twist(twists, mesh->dim, mesh->refinements - 1, mesh->serial[cell] >> mesh->dim,
                      element_entity(element, element_dof(element, position)));
  return twists->table.items[twist].entry[cell % mesh_copies(mesh)][r->copy];
}

static void refinement_row(const void *context, int cell, int position, SparseRow *row) {
  const Refinement *r = context;
  const Element *element = &r->fine->element;
  double halves[2][4] = {{1, 0, 0.5, 0.5}, {0.5, 0.5, 0, 1}}, half = 0.5;
  Matrix along_s[MAX_DIM];
  for (int a = 0; a < MAX_DIM; a++)
    along_s[a] = (Matrix){2, 2, halves[has_axis(r->fine->mesh->serial[cell], a)]};
  const SparseRow own = embedding_row(element, element, position, along_s, (Matrix){1, 1, &half});
  for (int i = 0; i < own.count; i++) {
    const double code = r->parents[(long)cell * element->size + own.column[i]];
    const double value = own.value[i] * parent_weight(r, cell, (int)own.column[i]);
    if (code != 0) sparse_row_add(row, (long)fabs(code) - 1 + r->copy, code < 0 ? -value : value);
  }
}

Mat refinement_embedding(Pool *pool, const Space *from, const Space *to) {
  Pool *scratch = pool_create(pool);
  const int longest = 1 << (to->element.dim - to->element.k);
  Refinement r = {to, fetch_parents(scratch, from, to->mesh), 0};
  Mat matrix = assemble(pool, from, to, SPAN_WHOLE, longest, refinement_row, &r);
  for (r.copy = 1; r.copy < mesh_copies(to->mesh); r.copy++)
    PETSC(MatAXPY(matrix, 1, assemble(scratch, from, to, SPAN_WHOLE, longest, refinement_row, &r),
                  DIFFERENT_NONZERO_PATTERN));
  pool_destroy(scratch);
  return matrix;
}

typedef struct {
  const Space *scalars, *to;
  int axis;
  MapGrid *middles; // of the entities
} Interpolation;

// The pulled-back unit vector at the middle of the edge or face, shared among its vertices.
static void interpolation_row(const void *context, int cell, int position, SparseRow *row) {
  const Interpolation *c = context;
  const Element *element = &c->to->element;
  const int entity = element_entity(element, element_dof(element, position)),
            along = entity_axes(entity);
  const int first = __builtin_ctz((unsigned)along), second = along >= 4 ? 2 : 1;
  const double(*jacobian)[MAX_DIM] =
      map_grid_evaluate(c->middles, cell_map(c->to->mesh, cell))[entity].jacobian;
  const double *u = jacobian[(c->axis + 1) % 3], *v = jacobian[(c->axis + 2) % 3];
  const double value = element->k == 1 ? M_SQRT2 * jacobian[c->axis][first] / 2
                                       : 2 * (u[first] * v[second] - u[second] * v[first]) / 4;
  for (int corner = 0; corner < 1 << element->dim; corner++) {
    double sign;
    if (entity_contains(entity, entity_through(corner, 0)))
      sparse_row_add(row, global_index(c->scalars, SPAN_WHOLE, cell, (Signed)corner, &sign), value);
  }
}

Mat vector_interpolation(Pool *pool, const Space *scalars, const Space *to, int axis) {
  const Interpolation interpolation = {
      scalars, to, axis, map_grid_uniform(pool, to->mesh->base->map, (double[]){-1, 1, 0}, 3)};
  return assemble(pool, scalars, to, SPAN_WHOLE, 1 << to->element.k, interpolation_row,
                  &interpolation);
}
