#include "runtime/preconditioners/coarse/assemble.h"

#include "runtime/operators/batches.h"
#include "runtime/spaces/images.h"
#include "runtime/strategy/shifts.h"

#include <math.h>
#include <string.h>

// The most DOFs that a cell has at degree 1: one on each edge of a cube.
enum { LARGEST_COARSE_ELEMENT = 12 };

// A cell of a periodic mesh can hold a DOF twice, and its entries can then cancel. No shift of the
// assembled diagonal would keep that DOF positive, so the cell's own is scaled.
static void shift_repeated(int size, const PetscInt *index, double *entries) {
  for (int i = 0; i < size; i++) {
    bool is_repeated = false;
    for (int j = 0; j < size; j++) is_repeated |= j != i && index[j] == index[i];
    if (is_repeated) entries[i * size + i] *= 1 + ROUNDING_SHIFT;
  }
}

// A cell's free DOFs in the order of their rows, in which PETSc inserts entries fastest.
typedef struct {
  int count, position[LARGEST_COARSE_ELEMENT];
  PetscInt index[LARGEST_COARSE_ELEMENT];
  double sign[LARGEST_COARSE_ELEMENT]; // by position
} CellRowList;

static CellRowList list_rows(const Space *space, const LaneCell *lane_cell) {
  const Signed *own = reorientation(space->reorientations, lane_cell->frame);
  CellRowList rows = {0};
  for (int i = 0; i < space->element.size; i++) {
    const PetscInt index = global_index(space, SPAN_WHOLE, lane_cell->cell, own[i], &rows.sign[i]);
    if (index < 0) continue;
    int at = rows.count++;
    for (; at && rows.index[at - 1] > index; at--) {
      rows.index[at] = rows.index[at - 1];
      rows.position[at] = rows.position[at - 1];
    }
    rows.index[at] = index;
    rows.position[at] = i;
  }
  return rows;
}

// The kernel's action on each unit vector is a column of every cell's matrix. Returns the sum of
// all that it adds.
static double add_element_matrices(Batches *b, int batch, int field, const Space *space,
                                   Mat matrix) {
  const int size = space->element.size, lanes = b->lanes;
  double columns[LARGEST_COARSE_ELEMENT][LARGEST_COARSE_ELEMENT * MAX_LANES], total = 0;
  for (int j = 0; j < size; j++) {
    for (int i = 0; i < size * lanes; i++) b->in[field][i] = i / lanes == j;
    batches_run(b, batch);
    memcpy(columns[j], b->out[field], (size_t)(size * lanes) * sizeof(double));
  }
  for (int lane = 0; lane < batches_width(b, batch); lane++) {
    const CellRowList rows = list_rows(space, &b->cells[batch * lanes + lane]);
    double entries[LARGEST_COARSE_ELEMENT * LARGEST_COARSE_ELEMENT], *next = entries;
    for (const int *i = rows.position; i < rows.position + rows.count; i++)
      for (const int *j = rows.position; j < rows.position + rows.count; j++)
        total += *next++ = rows.sign[*i] * rows.sign[*j] * columns[*j][*i * lanes + lane];
    shift_repeated(rows.count, rows.index, entries);
    const LaneCell *cell = &b->cells[batch * lanes + lane];
    add_cell_entries(
        matrix, space,
        (CellEntries){cell->cell, cell->frame, rows.count, rows.position, rows.index, entries});
  }
  return total;
}

// At degree 1 an entity has one DOF, whose row reaches no further than the cells around it.
static Mat allocate_matrix(Pool *pool, const Space *space) {
  const Mesh *mesh = space->mesh;
  const int rows = space_size(space, SPAN_WHOLE);
  const PetscInt others = space_global_size(space, SPAN_WHOLE) - rows;
  PetscInt *own = NEW_ARRAY(pool, PetscInt, rows), *foreign = NEW_ARRAY(pool, PetscInt, rows);
  for (int row = 0; row < rows; row++) {
    const int *star =
        row < space->owned_interface ? &mesh->star_start[space->owned_entities[row]] : NULL;
    const int most = mesh_copies(mesh) * space->element.size * (star ? star[1] - star[0] : 1);
    own[row] = most < rows ? most : rows;
    foreign[row] = most < others ? most : others;
  }
  team_checkpoint(mesh->team);
  Mat matrix;
  PETSC(MatCreate(mesh->team->comm, &matrix));
  petsc_own(pool, matrix);
  PETSC(MatSetSizes(matrix, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PETSC(MatSetType(matrix, MATAIJ));
  PETSC(MatXAIJSetPreallocation(matrix, 1, own, foreign, NULL, NULL));
  return matrix;
}

Mat assemble_coarse_matrix(Pool *pool, const Discretisation *discretisation, FormKind form_kind,
                           int field, const Space *space) {
  if (space->element.size > LARGEST_COARSE_ELEMENT)
    fail_environment("only a space of degree 1 can be assembled");
  Pool *scratch = pool_create(pool);
  Mat matrix = allocate_matrix(scratch, space);
  double total = 0;
  for (int on_facets = 0; on_facets < 2; on_facets++) {
    Batches *b =
        batches_create(scratch, discretisation, (KernelId){form_kind, KERNEL_COARSE_ACTION, field},
                       on_facets, false);
    if (!b) continue;
    for (int batch = 0; batch < b->batch_count; batch++)
      total += add_element_matrices(b, batch, field, space, matrix);
  }
  if (!isfinite(total)) fail_block_not_finite(scratch, discretisation, field);
  team_checkpoint(discretisation->mesh->team);
  PETSC(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PETSC(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  // The copy sheds the room that was not used.
  PETSC(MatDuplicate(matrix, MAT_COPY_VALUES, &matrix));
  petsc_own(pool, matrix);
  pool_destroy(scratch);
  return matrix;
}
