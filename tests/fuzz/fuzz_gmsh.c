#include "runtime/mesh/readers/read.h"
#include "runtime/mesh/refine.h"
#include "tests/fuzz/harness.h"

void exercise_input(Pool *pool, Text input) {
  const BaseMesh *mesh = mesh_read(pool, input, "fuzz", 1);
  double counts[MAX_DIM + 1];
  count_entities(pool, mesh, 1, counts);
  refine_topology(pool, mesh, 1);
}
