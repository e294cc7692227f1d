#include "runtime/mesh/readers/read.h"

#include "compiler/support/file.h"
#include "runtime/mesh/building/from_list.h"
#include "runtime/mesh/readers/abaqus.h"
#include "runtime/mesh/readers/exodus.h"
#include "runtime/mesh/readers/formats.h"
#include "runtime/mesh/readers/gmsh.h"
#include "runtime/mesh/readers/mfem.h"
#include "runtime/mesh/readers/vtk_legacy.h"
#include "runtime/mesh/readers/vtu.h"

struct MeshFile {
  const char *path;
  Format format;
  Text text;
  const Deck *deck; // of an Abaqus file
};

const MeshFile *mesh_file_load(Pool *pool, const char *path, Loader loader) {
  MeshFile *file = NEW(pool, MeshFile);
  file->path = path;
  file->text = text_as_utf8(loader.load(loader.context, pool, path), path);
  file->format = format_of(file->text, path);
  if (file->format == FORMAT_ABAQUS) file->deck = deck_load(pool, file->text, path, loader);
  return file;
}

const BaseMesh *mesh_file_read(Pool *pool, const MeshFile *file, const MeshSpec *spec) {
  Pool *scratch = pool_create(pool);
  ElementList *list = list_create(scratch, file->path);
  list->ignores_periodicity = spec->ignores_periodicity;
  list->group_array = spec->group_array;
  if (spec->group_array && file->format != FORMAT_VTU && file->format != FORMAT_VTK)
    fail_input("%s: mesh.groups names a cell array, but this is no VTK file", file->path);
  switch (file->format) {
  case FORMAT_GMSH: gmsh_read(list, file->text); break;
  case FORMAT_EXODUS: exodus_read(list, file->text); break;
  case FORMAT_ABAQUS: abaqus_read(list, file->deck); break;
  case FORMAT_MFEM: mfem_read(list, file->text); break;
  case FORMAT_VTU: vtu_read(list, file->text); break;
  case FORMAT_VTK: vtk_legacy_read(list, file->text); break;
  }
  list_scale(list, spec->scale);
  const BaseMesh *mesh = mesh_from_list(pool, list);
  pool_destroy(scratch);
  return mesh;
}
