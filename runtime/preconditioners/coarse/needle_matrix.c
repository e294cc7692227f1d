#include "runtime/preconditioners/coarse/needle_matrix.h"

#include "runtime/operators/batches.h"
#include "runtime/spaces/images.h"
#include "runtime/strategy/shifts.h"

#include <math.h>
#include <string.h>

// The unknowns of one cell, in the order of their rows, in which PETSc inserts entries fastest.
typedef struct {
  int count;
  PetscInt *rows, *modes;
  double *signs;   // by mode
  double *entries; // [unknown][unknown]
} CellUnknowns;

typedef struct {
  Pool *pool;
  const NeedleSpace *needles;
  SparseRows functions; // by mode: what the kernel acts on
  int field, input_size;
  CellUnknowns cells[MAX_LANES];
  double *products; // [mode][lane]
  Mat matrix;
} Assembler;

static void list_unknowns(const NeedleSpace *needles, LaneCell cell, CellUnknowns *unknowns) {
  const Signed *own = reorientation(needles->space->reorientations, cell.frame);
  unknowns->count = 0;
  for (int m = 0; m < needles->mode_count; m++) {
    const PetscInt row =
        needle_row(needles, cell.cell, own[needles->positions[m]], 0, &unknowns->signs[m]);
    if (row < 0) continue;
    unknowns->rows[unknowns->count] = row;
    unknowns->modes[unknowns->count++] = m;
  }
  PETSC(PetscSortIntWithArray(unknowns->count, unknowns->rows, unknowns->modes));
}

// Applies the kernel to the j-th unknown of each lane that has so many, and tests the result.
static void probe_column(const Assembler *a, Batches *b, int batch, int j) {
  const SparseRows *functions = &a->functions;
  const int lanes = b->lanes, width = batches_width(b, batch);
  memset(b->in[a->field], 0, (size_t)(a->input_size * lanes) * sizeof(double));
  for (int lane = 0; lane < width; lane++) {
    if (j >= a->cells[lane].count) continue;
    const int *range = &functions->start[a->cells[lane].modes[j]];
    for (int t = range[0]; t < range[1]; t++)
      b->in[a->field][functions->column[t] * lanes + lane] = functions->coefficient[t];
  }
  batches_run(b, batch);
  a->needles->space->simd->interface->multiply(functions, b->out[a->field], a->products);
  for (int lane = 0; lane < width; lane++) {
    const CellUnknowns *c = &a->cells[lane];
    if (j >= c->count) continue;
    for (int i = 0; i < c->count; i++)
      c->entries[j * c->count + i] =
          c->signs[c->modes[i]] * c->signs[c->modes[j]] * a->products[c->modes[i] * lanes + lane];
  }
}

// On a rectangular cell the modes of different degrees do not couple, but for rounding. An entry
// that is dropped goes to the diagonal, which keeps the matrix positive. A periodic cell can hold
// an unknown twice, and its entries can then cancel, so each cell shifts its own diagonal.
static void drop_rounding(const CellUnknowns *c, double *roots) {
  const long n = c->count;
  double *entries = c->entries;
  for (long i = 0; i < n; i++) {
    roots[i] = sqrt(entries[i * n + i]);
    entries[i * n + i] *= 1 + ROUNDING_SHIFT;
    for (long j = 0; j < i; j++) {
      double entry = (entries[i * n + j] + entries[j * n + i]) / 2;
      if (fabs(entry) < ROUNDING_SHIFT * roots[i] * roots[j]) {
        entries[i * n + i] += fabs(entry) * roots[i] / roots[j];
        entries[j * n + j] += fabs(entry) * roots[j] / roots[i];
        entry = 0;
      }
      entries[i * n + j] = entries[j * n + i] = entry;
    }
  }
}

// On a cover, the cell's i-th mode is a sum of unknowns. Returns their number.
static int list_terms(const NeedleSpace *needles, LaneCell cell, int mode, PetscInt *rows,
                      double *weights) {
  const Signed position =
      reorientation(needles->space->reorientations, cell.frame)[needles->positions[mode]];
  const DofTerms terms = dof_terms(needles->space, cell.cell, signed_index(position));
  for (int t = 0; t < terms.count; t++) {
    double sign;
    rows[t] = needle_row(needles, cell.cell, position, terms.offset[t], &sign);
    weights[t] = terms.weight[t];
  }
  return terms.count;
}

static void add_twisted_cell(const Assembler *a, LaneCell cell, const CellUnknowns *c) {
  Pool *scratch = pool_create(a->pool);
  const int most = c->count * LARGEST_GROUP;
  PetscInt *rows = NEW_ARRAY(scratch, PetscInt, most);
  double *weights = NEW_ARRAY(scratch, double, most), *row = NEW_ARRAY(scratch, double, most);
  int *unknown_of = NEW_ARRAY(scratch, int, most), count = 0;
  for (int i = 0; i < c->count; i++) {
    const int terms = list_terms(a->needles, cell, (int)c->modes[i], rows + count, weights + count);
    for (int t = 0; t < terms; t++) unknown_of[count++] = i;
  }
  for (int s = 0; s < count; s++) {
    for (int t = 0; t < count; t++)
      row[t] = weights[s] * c->entries[unknown_of[s] * c->count + unknown_of[t]] * weights[t];
    PETSC(MatSetValues(a->matrix, 1, &rows[s], count, rows, row, ADD_VALUES));
  }
  pool_destroy(scratch);
}

static void add_cell(const Assembler *a, LaneCell cell, const CellUnknowns *c) {
  drop_rounding(c, a->products);
  if (a->needles->space->mesh->cover) add_twisted_cell(a, cell, c);
  else PETSC(MatSetValues(a->matrix, c->count, c->rows, c->count, c->rows, c->entries, ADD_VALUES));
}

static void add_batch(Assembler *a, Batches *b, int batch) {
  int most = 0;
  for (int lane = 0; lane < batches_width(b, batch); lane++) {
    list_unknowns(a->needles, b->cells[batch * b->lanes + lane], &a->cells[lane]);
    most = PetscMax(most, a->cells[lane].count);
  }
  for (int j = 0; j < most; j++) probe_column(a, b, batch, j);
  for (int lane = 0; lane < batches_width(b, batch); lane++)
    add_cell(a, b->cells[batch * b->lanes + lane], &a->cells[lane]);
}

// A row reaches no further than the modes of the cells around it. Room that is not filled is not
// touched.
static Mat allocate_matrix(Pool *pool, const NeedleSpace *needles) {
  const Space *space = needles->space;
  const Mesh *mesh = space->mesh;
  PetscInt *own = NEW_ARRAY(pool, PetscInt, needles->size),
           *foreign = NEW_ARRAY(pool, PetscInt, needles->size);
  for (int i = 0, e = 0; i < needles->size; i++) {
    const int place = needles->places[i];
    int cells = mesh_copies(mesh);
    if (place < space->owned_interface) {
      while (e + 1 < space->owned_entity_count &&
             space->entity_start[space->owned_entities[e + 1]] <= place)
        e++;
      const int *star = &mesh->star_start[space->owned_entities[e]];
      cells = mesh_copies(mesh) * (star[1] - star[0]);
    }
    own[i] = PetscMin(cells * needles->mode_count, needles->size);
    foreign[i] = PetscMin(cells * needles->mode_count, needles->total - needles->size);
  }
  team_checkpoint(mesh->team);
  Mat matrix;
  PETSC(MatCreate(mesh->team->comm, &matrix));
  petsc_own(pool, matrix);
  PETSC(MatSetSizes(matrix, needles->size, needles->size, needles->total, needles->total));
  PETSC(MatSetType(matrix, MATAIJ));
  PETSC(MatXAIJSetPreallocation(matrix, 1, own, foreign, NULL, NULL));
  for (PetscInt row = needles->first_row; row < needles->first_row + needles->size; row++)
    PETSC(MatSetValue(matrix, row, row, 0, ADD_VALUES));
  PETSC(MatSetOption(matrix, MAT_IGNORE_ZERO_ENTRIES, PETSC_TRUE));
  return matrix;
}

Mat assemble_needle_matrix(Pool *pool, const NeedleSpace *needles, BlockKernel kernel) {
  const Space *space = needles->space;
  const long modes = needles->mode_count;
  Pool *scratch = pool_create(pool);
  Assembler a = {.pool = scratch,
                 .needles = needles,
                 .functions = expand_modes(scratch, needles, kernel.space),
                 .field = kernel.id.index,
                 .input_size = kernel.space->element.size,
                 .products = NEW_ARRAY(scratch, double, modes * space->simd->lanes),
                 .matrix = allocate_matrix(scratch, needles)};
  for (int lane = 0; lane < MAX_LANES; lane++)
    a.cells[lane] =
        (CellUnknowns){0, NEW_ARRAY(scratch, PetscInt, modes), NEW_ARRAY(scratch, PetscInt, modes),
                       NEW_ARRAY(scratch, double, modes), NEW_ARRAY(scratch, double, modes *modes)};
  const Discretisation *discretisation = discretisation_on(scratch, kernel.discretisation, space);
  for (int on_facets = 0; on_facets < 2; on_facets++) {
    Batches *b = batches_create(scratch, discretisation, kernel.id, on_facets, false);
    if (!b) continue;
    for (int batch = 0; batch < b->batch_count; batch++) add_batch(&a, b, batch);
  }
  team_checkpoint(space->mesh->team);
  PETSC(MatAssemblyBegin(a.matrix, MAT_FINAL_ASSEMBLY));
  PETSC(MatAssemblyEnd(a.matrix, MAT_FINAL_ASSEMBLY));
  PETSC(MatDuplicate(a.matrix, MAT_COPY_VALUES, &a.matrix)); // which sheds the room left over
  petsc_own(pool, a.matrix);
  pool_destroy(scratch);
  return a.matrix;
}
