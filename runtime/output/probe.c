#include "runtime/output/probe.h"

#include "compiler/model/pullback.h"
#include "runtime/mesh/locate.h"
#include "runtime/operators/sampler.h"

#include <math.h>

CellPoint locate_point(Pool *pool, const BaseMesh *base, int refinements, const double *x,
                       const char *place) {
  const int dim = base->map.dim;
  CellPoint at = {0};
  at.cell = locate_in_base(base, x, at.xi);
  if (at.cell < 0)
    fail_input("%s: the point (%.9g, %.9g%s) is outside the mesh", place, x[0], x[1],
               dim == 3 ? string_format(pool, ", %.9g", x[2]) : "");
  for (int level = 0; level < refinements; level++) {
    at.cell <<= dim;
    for (int a = 0; a < dim; a++) {
      const int half = at.xi[a] > 0;
      at.cell |= half << a;
      at.xi[a] = 2 * at.xi[a] + (half ? -1 : 1);
    }
  }
  return at;
}

void probe_value(Pool *pool, const Discretisation *discretisation, const State *state,
                 const Tensor *value, CellPoint at, const char *place, double *entries) {
  const Mesh *mesh = discretisation->mesh;
  const int size = tensor_size(value);
  Pool *scratch = pool_create(pool);
  Expr roots[LENGTH(value->entry)];
  for (int i = 0; i < size; i++) {
    roots[i] = pull_back(discretisation->model, value->entry[i]);
    entries[i] = 0;
  }
  const int cell = owned_cell_with_serial(mesh, at.cell);
  if (cell >= 0) {
    Sampler *sampler =
        sampler_create(scratch, discretisation, roots, size,
                       (const double *[]){at.xi, at.xi + 1, at.xi + 2}, (int[]){1, 1, 1});
    const double *results = sampler_run(sampler, state, cell, -1);
    for (int i = 0; i < size; i++) {
      if (!isfinite(results[i])) sampler_blame(sampler, 0, value->entry[i], place);
      entries[i] = results[i];
    }
  }
  pool_destroy(scratch);
  team_checkpoint(mesh->team);
  MPI_Allreduce(MPI_IN_PLACE, entries, size, MPI_DOUBLE, MPI_SUM, mesh->team->comm);
}
