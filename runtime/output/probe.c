#include "runtime/output/probe.h"

#include "runtime/operators/sampler.h"

#include <math.h>

// Each half is measured from its own end, so that the ends are exact.
static const double *points_of_probe(Pool *pool, const Probe *probe, int dim) {
  if (probe->count < 2) return probe->at;
  double *points = NEW_ARRAY(pool, double, probe->count *dim);
  const int last = probe->count - 1;
  for (int i = 0; i <= last; i++)
    for (int c = 0; c < dim; c++) {
      const double span = probe->to[c] - probe->at[c];
      points[i * dim + c] =
          2 * i <= last ? probe->at[c] + span * i / last : probe->to[c] - span * (last - i) / last;
    }
  return points;
}

static const char *point_in_words(Pool *pool, const double *x, int dim) {
  return string_format(pool, "(%.9g, %.9g%s)", x[0], x[1],
                       dim == 3 ? string_format(pool, ", %.9g", x[2]) : "");
}

ProbeValues probe_locate(Pool *pool, Team *team, const BaseMesh *base, int refinements,
                         const Probe *probe) {
  const int dim = base->map.dim;
  ProbeValues values = {.count = probe->count ? probe->count : 1};
  values.points =
      locate_points(pool, team, base, refinements, points_of_probe(pool, probe, dim), values.count);
  for (int i = 0; i < values.count; i++) values.outside_count += values.points[i].cell < 0;
  if (values.outside_count < values.count) return values;
  const char *start = point_in_words(pool, probe->at, dim);
  if (!probe->count) fail_input("%s: the point %s is outside the mesh", probe->place, start);
  fail_input("%s: every point of the line from %s to %s is outside the mesh", probe->place, start,
             point_in_words(pool, probe->to, dim));
}

ProbeValues probe_read(Pool *pool, const Discretisation *discretisation, const State *state,
                       const Probe *probe, const Quantity *quantity) {
  const Mesh *mesh = discretisation->mesh;
  ProbeValues values = probe_locate(pool, mesh->team, mesh->base, mesh->refinements, probe);
  double *entries = NEW_ARRAY(pool, double, values.count *quantity_size(quantity));
  values_at_points(pool, discretisation, state, quantity, values.points, values.count, entries);
  values.entries = entries;
  return values;
}

void probe_require_finite(Pool *pool, const Discretisation *discretisation, const State *state,
                          const Quantity *quantity, ProbeValues values, const char *place) {
  const int size = quantity_size(quantity);
  for (int i = 0; i < values.count * size; i++) {
    const CellPoint *at = &values.points[i / size];
    if (isfinite(values.entries[i]) || at->cell < 0) continue;
    const int cell = owned_cell_with_serial(discretisation->mesh, at->cell);
    if (cell < 0) break; // its owner tells the others
    Sampler *sampler =
        sampler_create(pool, discretisation, quantity_roots(pool, discretisation->model, quantity),
                       size, (const double *[]){at->xi, at->xi + 1, at->xi + 2}, (int[]){1, 1, 1});
    sampler_run(sampler, state, cell, -1);
    sampler_blame(sampler, 0, quantity_number(quantity, i % size), place);
  }
  team_checkpoint(discretisation->mesh->team);
}
