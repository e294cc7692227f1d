#include "runtime/operators/assemble.h"

#include "runtime/operators/batches.h"
#include "runtime/parallel/events.h"

#include <math.h>
#include <string.h>

enum { LARGEST_COARSE_ELEMENT = 12 };

// Returns the sum of all that it adds.
static double add_batch(const Batches *b, int batch, const double *from, Reorientations *frames,
                        double *cells) {
  const int size = frames->element.size, lanes = b->lanes;
  double total = 0;
  for (int lane = 0; lane < batches_width(b, batch); lane++) {
    const Seat *seat = &b->seats[batch * lanes + lane];
    const Signed *own = reorientation(frames, seat->frame);
    double *cell = cells + (long)seat->cell * size, sum = 0;
    for (int i = 0; i < size; i++) {
      cell[signed_index(own[i])] += from[i * lanes + lane];
      sum += from[i * lanes + lane];
    }
    total += sum;
  }
  return total;
}

static _Noreturn void fail_not_finite(Pool *pool, const Setting *setting, int field) {
  const Form *form = setting->model->form;
  const char *place = (form->preconditioner ? form->preconditioner : form->bilinear)->place;
  blame_coefficients(pool, setting->constants, setting->model->blocks[field].whole,
                     model_rule(setting->model, setting->program->geometry_degree), place);
  fail_input("%s: a coefficient is not finite (NaN or infinite) at a quadrature point, or a cell "
             "is flat there",
             place);
}

Diagonals assemble_diagonals(Pool *pool, const Setting *setting, Subject subject, int field) {
  const Model *model = setting->model;
  event_begin(EVENT_DIAGONALS);
  Diagonals diagonals = {0};
  Reorientations *frames[2];
  double *cells[2], total = 0, flops = 0;
  for (int d = 0; d < 2; d++) {
    frames[d] = reorientations_create(
        pool, element_create(model->dim, field_form_degree(model, field) + d, model->form->degree));
    diagonals.size[d] = frames[d]->element.size;
    diagonals.cells[d] = cells[d] =
        NEW_ARRAY(pool, double, (long)setting->mesh->cell_count *diagonals.size[d]);
  }
  for (int on_facets = 0; on_facets < 2; on_facets++) {
    Pool *scratch = pool_create(pool);
    Batches *b = batches_create(scratch, setting, (KernelId){subject, PRODUCT_DIAGONALS, field},
                                on_facets, true);
    for (int batch = 0; b && batch < b->batch_count; batch++) {
      batches_run(b, batch);
      for (int d = 0; d < 2; d++) total += add_batch(b, batch, b->out[d], frames[d], cells[d]);
    }
    flops += batches_flops(b);
    pool_destroy(scratch);
  }
  event_end(EVENT_DIAGONALS, flops,
            (double)sizeof(double) * setting->mesh->cell_count *
                (diagonals.size[0] + diagonals.size[1]));
  if (!isfinite(total)) fail_not_finite(pool, setting, field);
  team_checkpoint(setting->mesh->team);
  return diagonals;
}

typedef struct {
  int *rows, *columns;
  double *values;
  long count;
} Triplets;

// The kernel's action on each unit vector is a column of every cell's matrix.
static void add_element_matrices(Batches *b, int batch, int field, const Space *space,
                                 Triplets *t) {
  const int size = space->element.size, lanes = b->lanes, width = batches_width(b, batch);
  int index[MAX_LANES][LARGEST_COARSE_ELEMENT] = {{0}};
  double sign[MAX_LANES][LARGEST_COARSE_ELEMENT] = {{0}};
  for (int lane = 0; lane < width; lane++) {
    const Seat *seat = &b->seats[batch * lanes + lane];
    const Signed *own = reorientation(space->reorientations, seat->frame);
    for (int i = 0; i < size; i++)
      index[lane][i] = global_index(space, SPAN_WHOLE, seat->cell, own[i], &sign[lane][i]);
  }
  for (int j = 0; j < size; j++) {
    for (int i = 0; i < size * lanes; i++) b->in[field][i] = i / lanes == j;
    batches_run(b, batch);
    for (int lane = 0; lane < width; lane++)
      for (int i = 0; i < size; i++) {
        if (index[lane][i] < 0 || index[lane][j] < 0) continue;
        t->rows[t->count] = index[lane][i];
        t->columns[t->count] = index[lane][j];
        t->values[t->count++] = sign[lane][i] * sign[lane][j] * b->out[field][i * lanes + lane];
      }
  }
}

Mat assemble_coarse_matrix(Pool *pool, const Setting *setting, Subject subject, int field,
                           const Space *space) {
  const KernelId id = {subject, PRODUCT_COARSE_ACTION, field};
  Pool *scratch = pool_create(pool);
  Batches *parts[] = {batches_create(scratch, setting, id, false, false),
                      batches_create(scratch, setting, id, true, false)};
  const long most = (long)space->element.size * space->element.size *
                    ((parts[0] ? parts[0]->seat_count : 0) + (parts[1] ? parts[1]->seat_count : 0));
  Triplets t = {NEW_ARRAY(scratch, int, most), NEW_ARRAY(scratch, int, most),
                NEW_ARRAY(scratch, double, most), 0};
  for (int part = 0; part < 2; part++)
    for (int batch = 0; parts[part] && batch < parts[part]->batch_count; batch++)
      add_element_matrices(parts[part], batch, field, space, &t);
  double total = 0;
  for (long i = 0; i < t.count; i++) total += t.values[i];
  if (!isfinite(total)) fail_not_finite(scratch, setting, field);
  team_checkpoint(setting->mesh->team);

  Mat matrix;
  const int rows = space_size(space, SPAN_WHOLE);
  PETSC(MatCreate(setting->mesh->team->comm, &matrix));
  petsc_own(scratch, matrix);
  PETSC(MatSetSizes(matrix, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PETSC(MatSetType(matrix, MATAIJ));
  PETSC(MatSetPreallocationCOO(matrix, t.count, t.rows, t.columns));
  PETSC(MatSetValuesCOO(matrix, t.values, ADD_VALUES));
  // The copy sheds the triplets' bookkeeping.
  PETSC(MatDuplicate(matrix, MAT_COPY_VALUES, &matrix));
  petsc_own(pool, matrix);
  pool_destroy(scratch);
  return matrix;
}
