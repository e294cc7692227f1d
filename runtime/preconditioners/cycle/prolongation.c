#include "runtime/preconditioners/cycle/prolongation.h"

#include "runtime/parallel/events.h"
#include "runtime/spaces/entity_map.h"
#include "runtime/spaces/transfer.h"

struct Prolongation {
  const EntityMap *by_entities; // NULL for a matrix, which takes the cells' interiors too
  Mat matrix;
  Vec coarse, fine;
  double flops, bytes; // PETSc counts a matrix's flops itself
};

double *level_array(Pool *pool, const Space *space, Span span) {
  const int whole = space_size(space, span);
  return NEW_ARRAY(pool, double, whole > space->local_size ? whole : space->local_size);
}

static double vector_bytes(const Space *from, const Space *to, Span span) {
  return 8.0 * space_size(from, span) + 12.0 * space_size(to, span);
}

Prolongation *interface_prolongation(Pool *pool, const Space *from, const Space *to, Span span,
                                     const SparseRow *rows, const bool *is_reached) {
  Prolongation *p = NEW(pool, Prolongation);
  p->by_entities = entity_map_create(pool, from, to, span, rows, is_reached);
  p->flops = entity_map_flops(p->by_entities);
  p->bytes = vector_bytes(from, to, span);
  return p;
}

static Prolongation *matrix_prolongation(Pool *pool, const Space *from, const Space *to,
                                         const SparseRow *rows) {
  const Team *team = to->mesh->team;
  MatInfo info;
  Prolongation *p = NEW(pool, Prolongation);
  p->matrix = cell_map_matrix(pool, from, to, SPAN_WHOLE, rows);
  p->coarse = array_view_create(pool, team, space_size(from, SPAN_WHOLE));
  p->fine = array_view_create(pool, team, space_size(to, SPAN_WHOLE));
  PETSC(MatGetInfo(p->matrix, MAT_LOCAL, &info));
  p->bytes =
      vector_bytes(from, to, SPAN_WHOLE) + (sizeof(double) + sizeof(PetscInt)) * info.nz_used;
  return p;
}

Prolongation *derivative_prolongation(Pool *pool, const Space *from, const Space *to, Span span) {
  Pool *scratch = pool_create(pool);
  const SparseRow *rows = derivative_rows(scratch, from, to, span);
  Prolongation *p = span == SPAN_WHOLE ? matrix_prolongation(pool, from, to, rows)
                                       : interface_prolongation(pool, from, to, span, rows, NULL);
  pool_destroy(scratch);
  return p;
}

Prolongation *degree_prolongation(Pool *pool, const Space *from, const Space *to, Span span) {
  Pool *scratch = pool_create(pool);
  Prolongation *p = interface_prolongation(pool, from, to, span,
                                           degree_embedding_rows(scratch, from, to, span), NULL);
  pool_destroy(scratch);
  return p;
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
  if (p->by_entities) entity_map_add(p->by_entities, coarse, fine);
  else multiply(p, coarse, fine, false);
  event_end(EVENT_TRANSFER, p->flops, p->bytes);
}

void restrict_to(const Prolongation *p, const double *fine, double *coarse) {
  event_begin(EVENT_TRANSFER);
  if (p->by_entities) entity_map_transposed(p->by_entities, fine, coarse);
  else multiply(p, coarse, fine, true);
  event_end(EVENT_TRANSFER, p->flops, p->bytes);
}
