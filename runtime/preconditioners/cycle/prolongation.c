#include "runtime/preconditioners/cycle/prolongation.h"

#include "runtime/parallel/events.h"
#include "runtime/spaces/entity_map.h"
#include "runtime/spaces/transfer.h"

struct Prolongation {
  const EntityMap *on_interface; // NULL when the span is whole
  Mat matrix;
  Vec coarse, fine;
  double flops, bytes; // PETSc counts a matrix's flops itself
};

double *level_array(Pool *pool, const Space *space, Span span) {
  const int whole = space_size(space, span);
  return NEW_ARRAY(pool, double, whole > space->local_size ? whole : space->local_size);
}

static Prolongation *prolongation_create(Pool *pool, const Space *from, const Space *to, Span span,
                                         SparseRow *(*tabulate)(Pool *, const Space *,
                                                                const Space *, Span)) {
  Pool *scratch = pool_create(pool);
  const SparseRow *rows = tabulate(scratch, from, to, span);
  Prolongation *p = NEW(pool, Prolongation);
  p->bytes = 8.0 * space_size(from, span) + 12.0 * space_size(to, span);
  if (span == SPAN_INTERFACE) {
    p->on_interface = entity_map_create(pool, from, to, rows);
    p->flops = entity_map_flops(p->on_interface);
  } else {
    MatInfo info;
    p->matrix = cell_map_matrix(pool, from, to, span, rows);
    p->coarse = array_view_create(pool, to->mesh->team, space_size(from, span));
    p->fine = array_view_create(pool, to->mesh->team, space_size(to, span));
    PETSC(MatGetInfo(p->matrix, MAT_LOCAL, &info));
    p->bytes += (sizeof(double) + sizeof(PetscInt)) * info.nz_used;
  }
  pool_destroy(scratch);
  return p;
}

Prolongation *derivative_prolongation(Pool *pool, const Space *from, const Space *to, Span span) {
  return prolongation_create(pool, from, to, span, derivative_rows);
}

Prolongation *degree_prolongation(Pool *pool, const Space *from, const Space *to, Span span) {
  return prolongation_create(pool, from, to, span, degree_embedding_rows);
}

static void multiply(const Prolongation *p, const double *coarse, const double *fine,
                     bool is_transposed) {
  array_view_open(p->coarse, coarse);
  array_view_open(p->fine, fine);
  if (is_transposed) PETSC(MatMultTranspose(p->matrix, p->fine, p->coarse));
  else PETSC(MatMultAdd(p->matrix, p->coarse, p->fine, p->fine));
  array_view_close(p->coarse);
  array_view_close(p->fine);
}

void prolong_add(const Prolongation *p, double *coarse, double *fine) {
  event_begin(EVENT_TRANSFER);
  if (p->on_interface) entity_map_add(p->on_interface, coarse, fine);
  else multiply(p, coarse, fine, false);
  event_end(EVENT_TRANSFER, p->flops, p->bytes);
}

void restrict_to(const Prolongation *p, const double *fine, double *coarse) {
  event_begin(EVENT_TRANSFER);
  if (p->on_interface) entity_map_transposed(p->on_interface, fine, coarse);
  else multiply(p, coarse, fine, true);
  event_end(EVENT_TRANSFER, p->flops, p->bytes);
}
