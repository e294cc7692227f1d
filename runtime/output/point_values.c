#include "runtime/output/point_values.h"

#include "runtime/mesh/search/locate.h"
#include "runtime/mesh/search/z_order.h"
#include "runtime/output/scattered.h"

#include <math.h>
#include <string.h>

static CellPoint locate_point(const BaseMesh *base, int refinements, const double *x) {
  const int dim = base->map.dim;
  CellPoint at = {0};
  at.cell = locate_in_base(base, x, at.xi);
  for (int level = 0; at.cell >= 0 && level < refinements; level++) {
    at.cell <<= dim;
    for (int a = 0; a < dim; a++) {
      const int half = at.xi[a] > 0;
      at.cell |= half << a;
      at.xi[a] = 2 * at.xi[a] + (half ? -1 : 1);
    }
  }
  return at;
}

const CellPoint *locate_points(Pool *pool, Team *team, const BaseMesh *base, int refinements,
                               const double *points, int count) {
  const int dim = base->map.dim, share = (count + team->size - 1) / team->size,
            first = share * team->rank, own = count - first < share ? count - first : share;
  CellPoint *found = NEW_ARRAY(pool, CellPoint, (long)share * team->size);
  const int *order = own > 0 ? z_order(pool, points + (long)first * dim, dim, own) : NULL;
  for (int i = 0; i < own; i++)
    found[first + order[i]] =
        locate_point(base, refinements, points + (long)(first + order[i]) * dim);
  team_checkpoint(team);
  MPI_Allgather(MPI_IN_PLACE, 0, MPI_BYTE, found, share * (int)sizeof *found, MPI_BYTE, team->comm);
  return found;
}

// The points in each of this rank's cells, as linked lists of their numbers from 1.
typedef struct {
  int *first, *next; // by cell, and by point; 0 ends a list
} PointLists;

static PointLists list_by_cell(Pool *pool, const Mesh *mesh, const CellPoint *points, int count) {
  const PointLists lists = {NEW_ARRAY(pool, int, mesh->owned_cells), NEW_ARRAY(pool, int, count)};
  for (int i = count; i-- > 0;) {
    const int cell = points[i].cell < 0 ? -1 : owned_cell_with_serial(mesh, points[i].cell);
    if (cell < 0) continue;
    lists.next[i] = lists.first[cell];
    lists.first[cell] = i + 1;
  }
  return lists;
}

static void fill_cell(ScatteredSampler *sampler, const CellPoint *points, const int *next,
                      int number, int size, double *values) {
  while (number) {
    const double *xi[SCATTERED_STRIP];
    int strip[SCATTERED_STRIP], count = 0;
    for (; number && count < SCATTERED_STRIP; number = next[number - 1]) {
      strip[count] = number - 1;
      xi[count++] = points[number - 1].xi;
    }
    const double *results = scattered_run(sampler, xi, count);
    for (int i = 0; i < count; i++)
      memcpy(values + (long)strip[i] * size, results + i * size, (size_t)size * sizeof *values);
  }
}

void values_at_points(Pool *pool, const Discretisation *discretisation, const State *state,
                      const Quantity *quantity, const CellPoint *points, int count,
                      double *values) {
  const Mesh *mesh = discretisation->mesh;
  const int size = quantity_size(quantity);
  Pool *scratch = pool_create(pool);
  for (int i = 0; i < count * size; i++) values[i] = points[i / size].cell < 0 ? NAN : 0;
  const PointLists lists = list_by_cell(scratch, mesh, points, count);
  ScatteredSampler *sampler = scattered_create(
      scratch, discretisation, quantity_roots(scratch, discretisation->model, quantity), size);
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    if (!lists.first[cell]) continue;
    scattered_enter_cell(sampler, state, cell);
    fill_cell(sampler, points, lists.next, lists.first[cell], size, values);
  }
  pool_destroy(scratch);
  team_checkpoint(mesh->team);
  MPI_Allreduce(MPI_IN_PLACE, values, count * size, MPI_DOUBLE, MPI_SUM, mesh->team->comm);
}
