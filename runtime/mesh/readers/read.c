#include "runtime/mesh/readers/read.h"

#include "compiler/support/file.h"
#include "runtime/mesh/from_list.h"
#include "runtime/mesh/readers/gmsh.h"

const BaseMesh *mesh_read(Pool *pool, Text file, const char *name, double scale) {
  Pool *scratch = pool_create(pool);
  ElementList *list = list_create(scratch, name);
  gmsh_read(list, text_as_utf8(file, name));
  list_scale(list, scale);
  const BaseMesh *mesh = mesh_from_list(pool, list);
  pool_destroy(scratch);
  return mesh;
}
