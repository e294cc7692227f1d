// Probes: values at a point or along a line, which must lie in the mesh and be finite.
#pragma once

#include "runtime/output/point_values.h"

typedef struct {
  int count, outside_count; // a line may cross a hole, or reach past the mesh
  const CellPoint *points;
  const double *entries; // [point][number]
} ProbeValues;

// Locates the points, and reads no value. Fails if all are outside the mesh.
ProbeValues probe_locate(Pool *pool, Team *team, const BaseMesh *base, int refinements,
                         const Probe *probe);

ProbeValues probe_read(Pool *pool, const Discretisation *discretisation, const State *state,
                       const Probe *probe, const Quantity *quantity);

// Fails on a value in the mesh that is not finite, naming the coefficient or else `place`.
void probe_require_finite(Pool *pool, const Discretisation *discretisation, const State *state,
                          const Quantity *quantity, ProbeValues values, const char *place);
