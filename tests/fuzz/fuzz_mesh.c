#include "runtime/mesh/readers/read.h"
#include "runtime/mesh/refine.h"
#include "tests/fuzz/harness.h"

// Whatever the input includes is one line of data, so the disk is never touched.
static Text load_input(void *input, Pool *pool, const char *path) {
  if (string_equal(path, "fuzz")) return *(Text *)input;
  Text included = text_create(pool);
  text_printf(&included, "1, 0, 0, 0\n");
  return included;
}

void exercise_input(Pool *pool, Text input) {
  const MeshFile *file = mesh_file_load(pool, "fuzz", (Loader){load_input, &input});
  const BaseMesh *mesh = mesh_file_read(pool, file, &(MeshSpec){.scale = 1});
  double counts[MAX_DIM + 1];
  count_refined_entities(mesh, 1, counts);
  RefinedCell cell;
  refine_topology(&mesh->topology, 1, 0, &cell);
}
