#include "runtime/mesh/readers/formats.h"

#include <string.h>
#include <strings.h>

#define HDF5 "\x89HDF"

// A file has a signature if it begins with `opening` and holds `mark` anywhere.
typedef struct {
  const char *opening, *mark;
} Signature;

static const struct {
  Signature signature;
  Format format;
} own_formats[] = {
    {{"$", "$MeshFormat"}, FORMAT_GMSH}, {{"$NOD", ""}, FORMAT_GMSH}, {{"CDF", ""}, FORMAT_EXODUS},
    {{HDF5, "num_dim"}, FORMAT_EXODUS},  {{"*", ""}, FORMAT_ABAQUS},  {{"MFEM", ""}, FORMAT_MFEM},
    {{"<", "<VTKFile"}, FORMAT_VTU},     {{"# vtk", ""}, FORMAT_VTK},
};

#define BY_GMSH(ending) "which `gmsh FILE" ending " -save -o mesh.msh` converts"
#define BY_MESHIO(ending) "which `meshio convert FILE" ending " mesh.vtk` converts"

// The ending of the file's name serves only if no signature is found.
static const struct {
  Signature signatures[3];
  const char *endings, *remark;
} other_formats[] = {
    {{{"version https://git-lfs", ""}}, "", "a pointer, which git lfs pull replaces"},
    {{{"\x1f\x8b", ""}}, "", "compressed, and gunzip unpacks it"},
    {{{HDF5, "ENS_MAA"}, {HDF5, "INFOS_GENERALES"}},
     ".med .rmed ",
     "a MED file, " BY_MESHIO(".med") ". So does gmsh, if it was built with MED"},
    {{{HDF5, "CGNSLibraryVersion"}},
     ".cgns ",
     "a CGNS file, " BY_GMSH(".cgns") ", if it was built with CGNS"},
    {{{"<", "<Xdmf"}}, ".xdmf .xmf ", "an XDMF file, " BY_MESHIO(".xdmf")},
    {{{"<", ""}}, "", "an XML file, which meshio may convert"},
    {{{"ISO-10303", ""}}, "", "a STEP model, which Gmsh can mesh"},
    {{{"solid", ""}}, ".stl ", "an STL surface, whose inside Gmsh can mesh"},
    {{{"MeshVersionFormatted", ""}}, "", "a Medit file, " BY_GMSH(".mesh")},
    {{{"-1\n", ""}, {"-1\r", ""}, {"-1 ", " 2411"}},
     ".unv ",
     "an I-DEAS universal (UNV) file, " BY_GMSH(".unv")},
    {{{"#", "COMSOL"}, {"", "Mesh # class"}},
     ".mphtxt .mphbin .mph ",
     "a COMSOL file. In COMSOL, export the mesh as a Nastran file, " BY_GMSH(".bdf")},
    {{{"mesh3d", ""}, {"#", "\nmesh3d"}},
     ".vol ",
     "a Netgen file, " BY_MESHIO(".vol") ". Netgen's own export to Gmsh2 Format serves too"},
    {{{"", "BEGIN BULK"}, {"", "\nGRID"}, {"GRID", ""}},
     ".bdf .nas .fem ",
     "a Nastran file, " BY_GMSH(".bdf")},
};

static bool has_signature(Text file, Signature signature) {
  const char *start = file.bytes + strspn(file.bytes, " \t\r\n");
  return signature.opening &&
         strncasecmp(start, signature.opening, strlen(signature.opening)) == 0 &&
         memmem(file.bytes, file.length, signature.mark, strlen(signature.mark));
}

static bool has_ending(const char *path, const char *endings) {
  const char *dot = strrchr(path, '.'), *found = dot ? strcasestr(endings, dot) : NULL;
  return found && found[strlen(dot)] == ' ';
}

static const char *remark_on(Text file, const char *path) {
  if (strspn(file.bytes, " \t\r\n") == file.length) return "empty";
  for (int i = 0; i < LENGTH(other_formats); i++)
    for (int j = 0; j < LENGTH(other_formats[i].signatures); j++)
      if (has_signature(file, other_formats[i].signatures[j])) return other_formats[i].remark;
  for (int i = 0; i < LENGTH(other_formats); i++)
    if (has_ending(path, other_formats[i].endings)) return other_formats[i].remark;
  return NULL;
}

// A damaged file may have lost its mark, and its reader then says best what is wrong.
Format format_of(Text file, const char *path) {
  for (int i = 0; i < LENGTH(own_formats); i++)
    if (has_signature(file, own_formats[i].signature)) return own_formats[i].format;
  const char *remark = remark_on(file, path);
  if (!remark && has_signature(file, (Signature){"$", ""})) return FORMAT_GMSH;
  if (!remark && has_signature(file, (Signature){HDF5, ""})) return FORMAT_EXODUS;
  fail_input("%s: not a Gmsh mesh, nor an Exodus II, Abaqus, MFEM or VTK one%s%s", path,
             remark ? ": it is " : "", remark ? remark : "");
}
