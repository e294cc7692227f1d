#include "runtime/mesh/readers/read.h"

#include "compiler/support/file.h"
#include "runtime/mesh/building/from_list.h"
#include "runtime/mesh/readers/abaqus.h"
#include "runtime/mesh/readers/exodus.h"
#include "runtime/mesh/readers/gmsh.h"
#include "runtime/mesh/readers/mfem.h"

#include <string.h>

typedef enum { FORMAT_GMSH, FORMAT_EXODUS, FORMAT_ABAQUS, FORMAT_MFEM, FORMAT_OTHER } Format;

struct MeshFile {
  const char *path;
  Format format;
  Text text;
  const Deck *deck; // of an Abaqus file
};

// How files begin. Those of other formats are listed so that the refusal can name them.
static const struct {
  const char *opening;
  Format format;
  const char *remark;
} openings[] = {
    {"$", FORMAT_GMSH, NULL},
    {"CDF", FORMAT_EXODUS, NULL},
    {"\x89HDF", FORMAT_EXODUS, NULL},
    {"*", FORMAT_ABAQUS, NULL},
    {"MFEM", FORMAT_MFEM, NULL},
    {"ISO-10303", FORMAT_OTHER, "it is a STEP model, which Gmsh can mesh"},
    {"solid", FORMAT_OTHER, "it is an STL surface, whose inside Gmsh can mesh"},
    {"# vtk", FORMAT_OTHER, "it is a VTK file, which Gmsh or meshio can convert"},
    {"<", FORMAT_OTHER, "it is an XML file, which meshio may convert"},
    {"MeshVersionFormatted", FORMAT_OTHER, "it is a Medit file, which Gmsh can convert"},
    {"\x1f\x8b", FORMAT_OTHER, "it is compressed, and gunzip unpacks it"},
    {"version https://git-lfs", FORMAT_OTHER, "it is a pointer, which git lfs pull replaces"},
};

static Format format_of(Text text, const char *path) {
  const char *start = text.bytes + strspn(text.bytes, " \t\r\n"), *remark = NULL;
  for (int i = 0; i < LENGTH(openings); i++) {
    if (strncmp(start, openings[i].opening, strlen(openings[i].opening)) != 0) continue;
    if (openings[i].format != FORMAT_OTHER) return openings[i].format;
    remark = openings[i].remark;
  }
  if (start == text.bytes + text.length) remark = "it is empty";
  fail_input("%s: not a Gmsh mesh, nor an Exodus II, Abaqus or MFEM one%s%s", path,
             remark ? ": " : "", remark ? remark : "");
}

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
  if (file->format == FORMAT_GMSH) gmsh_read(list, file->text);
  else if (file->format == FORMAT_EXODUS) exodus_read(list, file->text);
  else if (file->format == FORMAT_ABAQUS) abaqus_read(list, file->deck);
  else mfem_read(list, file->text);
  list_scale(list, spec->scale);
  const BaseMesh *mesh = mesh_from_list(pool, list);
  pool_destroy(scratch);
  return mesh;
}
