// This folder reads mesh files. Each format has a reader that fills an ElementList, and this header
// leads from a file to its mesh. The format is told by content, and never by name.
#pragma once

#include "runtime/mesh/base.h"
#include "runtime/mesh/readers/loader.h"

#define MAX_MESH_BYTES ((size_t)2000 << 20)

typedef struct MeshFile MeshFile;

// Loads the file and all that it includes, which is quick beside reading them.
const MeshFile *mesh_file_load(Pool *pool, const char *path, Loader loader);

// Takes `scale`, `group_array` and `ignores_periodicity` from the spec.
const BaseMesh *mesh_file_read(Pool *pool, const MeshFile *file, const MeshSpec *spec);
