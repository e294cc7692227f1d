#include "runtime/preconditioners/coupled/galerkin.h"

#include "runtime/operators/batches.h"
#include "runtime/operators/fields.h"
#include "runtime/spaces/images.h"

#include <math.h>
#include <string.h>

// On rectangular cells most entries are rounding. Those this far below their row's and their
// column's largest are left out.
#define DROPPED_ENTRY 1e-14

typedef struct {
  Pool *pool;
  const DegreeTransfer *transfer;
  int field_count, lanes;
  int size, start[MAX_FIELDS + 1]; // of a cell's matrix, and each field's rows in it
  bool is_complex_linear;
  const double *row_scales;
  PetscInt *rank_start; // of the whole coarse vector
  double *columns;      // [column][row][lane]
  double *entries, *largest, *signs, *kept;
  PetscInt *indices, *kept_indices;
  Mat matrix;
} Assembler;

static double *column_part(const Assembler *a, int column, int field) {
  return a->columns + ((long)column * a->size + a->start[field]) * a->lanes;
}

static size_t part_bytes(const Assembler *a, int field) {
  return (size_t)((a->start[field + 1] - a->start[field]) * a->lanes) * sizeof(double);
}

static void probe_column(const Assembler *a, Batches *b, int batch, int field, int position) {
  const ElementTransfer *const *elements = a->transfer->elements;
  for (int f = 0; f < a->field_count; f++) {
    if (!b->in[f]) continue;
    if (f == field) element_prolong_basis(elements[f], position, b->in[f]);
    else memset(b->in[f], 0, (size_t)(elements[f]->fine.size * a->lanes) * sizeof(double));
  }
  batches_run(b, batch);
  for (int f = 0; f < a->field_count; f++) {
    double *part = column_part(a, a->start[field] + position, f);
    if (b->out[f]) element_restrict(elements[f], b->out[f], part);
    else memset(part, 0, part_bytes(a, f));
  }
}

// The column of an imaginary part is i times that of the real part before it.
static void rotate_column(const Assembler *a, int field, int position) {
  const int column = a->start[field] + position, real_column = a->start[field - 1] + position;
  for (int f = 0; f < a->field_count; f += 2) {
    double *real = column_part(a, column, f);
    const double *imaginary = column_part(a, real_column, f + 1);
    for (size_t i = 0; i < part_bytes(a, f) / sizeof(double); i++) real[i] = -imaginary[i];
    memcpy(column_part(a, column, f + 1), column_part(a, real_column, f), part_bytes(a, f));
  }
}

// A rank's rows hold its share of one field after another.
static PetscInt row_among_fields(const Assembler *a, int field, PetscInt row) {
  const Layout *layout = &a->transfer->coarse;
  const PetscInt *starts = layout->spaces[field]->rank_start[SPAN_WHOLE];
  int rank = layout->spaces[field]->mesh->team->rank;
  while (row < starts[rank]) rank--;
  while (row >= starts[rank + 1]) rank++;
  row += a->rank_start[rank] - starts[rank];
  for (int f = 0; f < field; f++) {
    const PetscInt *own = layout->spaces[f]->rank_start[SPAN_WHOLE];
    row += own[rank + 1] - own[rank];
  }
  return row;
}

static void number_cell(const Assembler *a, const LaneCell *cell) {
  for (int f = 0; f < a->field_count; f++) {
    const Space *space = a->transfer->coarse.spaces[f];
    const Signed *own = reorientation(space->reorientations, cell->frame);
    for (int i = a->start[f]; i < a->start[f + 1]; i++) {
      const PetscInt row =
          global_index(space, SPAN_WHOLE, cell->cell, own[i - a->start[f]], &a->signs[i]);
      a->indices[i] = row < 0 ? -1 : row_among_fields(a, f, row);
    }
  }
}

// A lane's matrix A becomes T^T A T, with T the twists of the cell's periodic images.
static void untwist(const Assembler *a, const LaneCell *cell, int lane) {
  Pool *scratch = pool_create(a->pool);
  const CellTwists *twists = cell_twists(scratch, &a->transfer->coarse, cell->cell, cell->frame);
  const long strides[] = {a->lanes, (long)a->lanes * a->size};
  for (int is_row = 0; is_row < 2 && twists; is_row++)
    for (int i = 0; i < a->size; i++) {
      CellLine line = {.stride = strides[is_row]};
      for (int f = 0; f < a->field_count; f++)
        line.parts[f] = a->columns + lane + i * strides[!is_row] + a->start[f] * line.stride;
      untwist_line(twists, &line);
    }
  pool_destroy(scratch);
}

static void read_lane(const Assembler *a, int lane, double factor) {
  const long n = a->size;
  memset(a->largest, 0, (size_t)n * sizeof(double));
  for (int j = 0; j < n; j++)
    for (int f = 0; f < a->field_count; f++)
      for (int i = a->start[f]; i < a->start[f + 1]; i++) {
        const double entry = factor * a->row_scales[f] * a->signs[i] * a->signs[j] *
                             a->columns[(j * n + i) * a->lanes + lane];
        a->entries[i * n + j] = entry;
        a->largest[i] = PetscMax(a->largest[i], fabs(entry));
      }
  for (int i = 0; i < n; i++) a->largest[i] = sqrt(a->largest[i] * DROPPED_ENTRY);
}

static void add_cell(const Assembler *a) {
  const long n = a->size;
  for (int i = 0; i < n; i++) {
    if (a->indices[i] < 0) continue;
    int count = 0;
    for (int j = 0; j < n; j++) {
      if (a->indices[j] < 0) continue;
      if (i != j && fabs(a->entries[i * n + j]) <= a->largest[i] * a->largest[j]) continue;
      a->kept[count] = a->entries[i * n + j];
      a->kept_indices[count++] = a->indices[j];
    }
    PETSC(PetscSortIntWithScalarArray(count, a->kept_indices, a->kept));
    if (count)
      PETSC(
          MatSetValues(a->matrix, 1, &a->indices[i], count, a->kept_indices, a->kept, ADD_VALUES));
  }
}

static void add_batches(const Assembler *a, Batches *b, double factor) {
  if (!b) return;
  for (int batch = 0; batch < b->batch_count; batch++) {
    for (int f = 0; f < a->field_count; f++)
      for (int position = 0; position < a->start[f + 1] - a->start[f]; position++) {
        if (a->is_complex_linear && f % 2) rotate_column(a, f, position);
        else probe_column(a, b, batch, f, position);
      }
    for (int lane = 0; lane < batches_width(b, batch); lane++) {
      number_cell(a, &b->cells[batch * b->lanes + lane]);
      untwist(a, &b->cells[batch * b->lanes + lane], lane);
      read_lane(a, lane, factor);
      add_cell(a);
    }
  }
}

// A row reaches no further than the cells that have its DOF. Room that is not filled is not
// touched.
static Mat allocate_matrix(Pool *pool, const Assembler *a, Team *team) {
  const Layout *layout = &a->transfer->coarse;
  PetscInt *own = NEW_ARRAY(pool, PetscInt, layout->size),
           *foreign = NEW_ARRAY(pool, PetscInt, layout->size);
  for (int f = 0; f < a->field_count; f++) {
    const Space *space = layout->spaces[f];
    for (int cell = 0; cell < space->mesh->cell_count; cell++)
      for (int i = 0; i < space->interface_size; i++) {
        const int dof = signed_index(cell_interface(space, cell)[i * a->lanes]);
        if (dof < space->owned_interface) own[layout->offset[f] + dof] += a->size;
      }
  }
  for (int row = 0; row < layout->size; row++) {
    const PetscInt most = PetscMax(own[row], a->size);
    own[row] = PetscMin(most, layout->size);
    foreign[row] = PetscMin(most, a->rank_start[team->size] - layout->size);
  }
  team_checkpoint(team);
  Mat matrix;
  PETSC(MatCreate(team->comm, &matrix));
  petsc_own(pool, matrix);
  PETSC(MatSetSizes(matrix, layout->size, layout->size, PETSC_DETERMINE, PETSC_DETERMINE));
  PETSC(MatSetType(matrix, MATAIJ));
  PETSC(MatXAIJSetPreallocation(matrix, 1, own, foreign, NULL, NULL));
  return matrix;
}

static Assembler create_assembler(Pool *pool, const Form *form, const DegreeTransfer *transfer,
                                  const double *row_scales) {
  const Layout *layout = &transfer->coarse;
  const int ranks = layout->spaces[0]->mesh->team->size;
  Assembler a = {.pool = pool,
                 .transfer = transfer,
                 .field_count = layout_field_count(layout),
                 .lanes = layout->spaces[0]->simd->lanes,
                 .is_complex_linear = form->is_complex && !form->residual,
                 .row_scales = row_scales,
                 .rank_start = NEW_ARRAY(pool, PetscInt, ranks + 1)};
  for (int f = 0; f < a.field_count; f++) {
    a.size = a.start[f + 1] = a.start[f] + layout->spaces[f]->element.size;
    for (int rank = 0; rank <= ranks; rank++)
      a.rank_start[rank] += layout->spaces[f]->rank_start[SPAN_WHOLE][rank];
  }
  const long n = a.size;
  a.columns = NEW_ARRAY(pool, double, n *n *a.lanes);
  a.entries = NEW_ARRAY(pool, double, n *n);
  a.largest = NEW_ARRAY(pool, double, n);
  a.signs = NEW_ARRAY(pool, double, n);
  a.kept = NEW_ARRAY(pool, double, n);
  a.indices = NEW_ARRAY(pool, PetscInt, n);
  a.kept_indices = NEW_ARRAY(pool, PetscInt, n);
  return a;
}

Mat galerkin_matrix(Pool *pool, const Discretisation *discretisation, FormSum sum,
                    const DegreeTransfer *transfer, const double *row_scales) {
  Team *team = discretisation->mesh->team;
  Pool *scratch = pool_create(pool);
  Assembler a = create_assembler(scratch, discretisation->model->form, transfer, row_scales);
  a.matrix = allocate_matrix(scratch, &a, team);
  for (int i = 0; i < sum.count; i++)
    for (int on_facets = 0; on_facets < 2; on_facets++) {
      Pool *own = pool_create(scratch);
      const KernelId id = {sum.forms[i], KERNEL_ACTION, 0};
      add_batches(&a, batches_create(own, discretisation, id, on_facets, false), sum.factors[i]);
      pool_destroy(own);
    }
  team_checkpoint(team);
  PETSC(MatAssemblyBegin(a.matrix, MAT_FINAL_ASSEMBLY));
  PETSC(MatAssemblyEnd(a.matrix, MAT_FINAL_ASSEMBLY));
  PETSC(MatDuplicate(a.matrix, MAT_COPY_VALUES, &a.matrix)); // which sheds the room left over
  petsc_own(pool, a.matrix);
  pool_destroy(scratch);
  return a.matrix;
}
