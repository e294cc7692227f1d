// The small files of the fuzzers' corpus, whose measures are known, whole and with one edit each.
#include "compiler/support/file.h"
#include "runtime/mesh/readers/formats.h"
#include "runtime/mesh/readers/read.h"
#include "tests/support.h"

#include <string.h>

typedef struct {
  const char *file, *old, *new; // the first `old` in the file is replaced
  const char *refusal;
} Sample;

typedef struct {
  Sample sample;
  const BaseMesh *mesh;
} Trial;

static Text load_sample(void *context, Pool *owner, const char *path) {
  const Sample *sample = context;
  Text text = text_create(owner);
  if (string_ends_with(path, "origin.inp")) {
    text_printf(&text, "1, 0, 0, 0\n");
    return text;
  }
  const Text file = file_read(
      owner, string_format(owner, PROJECT_FOLDER "/tests/fuzz/corpus/%s", path), "sample", 1 << 20);
  if (!sample->old) return file;
  const char *at = memmem(file.bytes, file.length, sample->old, strlen(sample->old));
  assert_non_null(at);
  const char *rest = sample->new ? at + strlen(sample->old) : file.bytes + file.length;
  text_append(&text, file.bytes, (size_t)(at - file.bytes));
  text_printf(&text, "%s", sample->new ? sample->new : "");
  text_append(&text, rest, (size_t)(file.bytes + file.length - rest));
  return text;
}

static void read_sample(void *context) {
  Trial *trial = context;
  Sample *sample = &trial->sample;
  trial->mesh =
      mesh_file_read(pool, mesh_file_load(pool, sample->file, (Loader){load_sample, sample}),
                     &(MeshSpec){.scale = 1});
}

static const BaseMesh *mesh_of(const char *file) {
  Trial trial = {.sample.file = file};
  read_sample(&trial);
  return trial.mesh;
}

// By the midpoint rule, which is exact for the flat sides and the undistorted cells that are
// measured.
typedef struct {
  double size, centre[MAX_DIM], normal[MAX_DIM];
} Measure;

static void add_sample(Measure *sum, const BaseMesh *mesh, int cell, int facet) {
  const int dim = mesh->map.dim;
  double xi[MAX_DIM] = {0};
  if (facet >= 0) xi[facet / 2] = facet % 2 ? 1 : -1;
  const MappedPoint *point = map_grid_evaluate(
      map_grid_create(pool, mesh->map, (const double *[]){xi, xi + 1, xi + 2}, (int[]){1, 1, 1}),
      base_cell_map(mesh, cell));
  double normal[MAX_DIM] = {0};
  for (int c = 0; facet >= 0 && c < dim; c++) {
    MappedPoint replaced = *point;
    for (int i = 0; i < MAX_DIM; i++) replaced.jacobian[i][facet / 2] = i == c;
    normal[c] = ldexp(xi[facet / 2] * jacobian_determinant(&replaced), dim - 1);
  }
  const double size = facet < 0 ? ldexp(jacobian_determinant(point), dim)
                                : hypot(hypot(normal[0], normal[1]), normal[2]);
  sum->size += size;
  for (int c = 0; c < MAX_DIM; c++) {
    sum->centre[c] += size * point->x[c];
    sum->normal[c] += normal[c];
  }
}

static Measure measure(const BaseMesh *mesh, const char *name, bool is_volume) {
  const int group = find_group(pool, mesh, &(Region){name, false, "test"}, is_volume),
            facets = 2 * mesh->map.dim;
  Measure sum = {0};
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    if (is_volume && set_contains(mesh, mesh->cell_groups[cell], group))
      add_sample(&sum, mesh, cell, -1);
    for (int f = 0; !is_volume && f < facets; f++)
      if (set_contains(mesh, mesh->facets[cell * facets + f].leaving, group))
        add_sample(&sum, mesh, cell, f);
  }
  for (int c = 0; c < MAX_DIM; c++) sum.centre[c] /= sum.size;
  return sum;
}

static void assert_vector(const double *vector, double x, double y, double z) {
  assert_near(vector[0], x, 1e-12);
  assert_near(vector[1], y, 1e-12);
  assert_near(vector[2], z, 1e-12);
}

#define assert_volume(mesh, name, volume) assert_near(measure(mesh, name, true).size, volume, 1e-12)
#define assert_area(mesh, name, area) assert_near(measure(mesh, name, false).size, area, 1e-12)

// The integral of the normal.
static void assert_normal(const BaseMesh *mesh, const char *name, double x, double y, double z) {
  const Measure surface = measure(mesh, name, false);
  assert_vector(surface.normal, x, y, z);
}

TEST(an_abaqus_assembly_places_its_instances_and_names_their_sets) {
  const BaseMesh *mesh = mesh_of("abaqus/assembly.inp");
  assert_int_equal(mesh->cell_count, 2);
  assert_int_equal(mesh->labels[1], 70);
  assert_volume(mesh, "Steel", 12);
  assert_volume(mesh, "Left", 6);
  assert_volume(mesh, "Right.Steel", 6);
  const Measure turned = measure(mesh, "Hot one", true);
  assert_vector(turned.centre, -1, 5.5, 1.5);
  assert_area(mesh, "Skin", 44);
  assert_area(mesh, "Left.Skin", 22);
  assert_normal(mesh, "Lid", 0, 0, 2);
  assert_normal(mesh, "End", 6, 0, 0);
}

TEST(an_abaqus_surface_leaves_the_element_that_it_names_even_a_mirrored_one) {
  const BaseMesh *mesh = mesh_of("abaqus/plane.inp");
  assert_volume(mesh, "both", 2.5);
  assert_normal(mesh, "base", 0, -3, 0);
  assert_normal(mesh, "from_plate", 1, 0, 0);
  assert_normal(mesh, "from_tip", -1, 0, 0);
}

TEST(abaqus_includes_files_and_warns_of_constraints) {
  const BaseMesh *mesh = mesh_of("abaqus/curved.inp");
  assert_int_equal(mesh->map.degree, 2);
  assert_true(measure(mesh, "under", false).normal[2] < -0.5);
  assert_non_null(strstr(mesh->warnings[0], "*TIE"));
}

TEST(abaqus_takes_short_words_a_blank_shift_and_names_with_dots) {
  const BaseMesh *mesh = mesh_of("abaqus/short-words.inp");
  assert_int_equal(mesh->element_count, 2);
  assert_volume(mesh, "range", 2);
  assert_volume(mesh, "v1.0.set.1", 1);
  const Measure turned = measure(mesh, "turned", true);
  assert_vector(turned.centre, -0.5, 0.5, 0.5);
  assert_normal(mesh, "lids", 0, 0, 2);
}

TEST(a_cell_array_of_a_vtk_file_gives_the_groups) {
  static const char *const files[] = {"vtk/plane-20.vtk", "vtu/plane.vtu"};
  for (int i = 0; i < LENGTH(files); i++) {
    const BaseMesh *mesh = mesh_of(files[i]);
    assert_volume(mesh, "1", 2);
    assert_volume(mesh, "material_2", 0.5);
    assert_normal(mesh, "7", 0, -2, 0);
  }
}

TEST(mfem_attributes_and_their_sets_are_groups) {
  const BaseMesh *mesh = mesh_of("mfem/sets.mesh");
  assert_volume(mesh, "5", 0.5);
  assert_volume(mesh, "tip", 0.5);
  assert_volume(mesh, "both parts", 2.5);
  assert_area(mesh, "base", 3);
  assert_normal(mesh, "7", 1, 0, 0);
}

// MFEM wrote both from one mixed mesh under a quadratic map. A node out of place would show in the
// degree, or as a difference between the two.
TEST(mfem_nodes_are_found_whether_shared_or_not) {
  const BaseMesh *shared = mesh_of("mfem/quartic.mesh"),
                 *own = mesh_of("mfem/broken-quadratic.mesh");
  assert_int_equal(shared->map.degree, 2);
  for (const char *const *name = (const char *[]){"1", "2", "3", NULL}; *name; name++) {
    const Measure a = measure(shared, *name, true), b = measure(own, *name, true);
    assert_near(a.size, 1, 0.05);
    assert_near(a.size, b.size, 1e-10);
    assert_near(a.centre[0], b.centre[0], 1e-10);
  }
}

TEST(an_mfem_mesh_with_merged_vertices_is_periodic) {
  const BaseMesh *mesh = mesh_of("mfem/periodic.mesh");
  int exterior = 0;
  for (int side = 0; side < 4 * mesh->cell_count; side++)
    exterior += mesh->facets[side].is_exterior;
  assert_int_equal(exterior, 2 * 3 * 2);
  assert_volume(mesh, "1", 3);
}

TEST(exodus_blocks_and_sets_are_groups) {
#ifndef RIESZ_NETCDF
  skip();
#endif
  const BaseMesh *mesh = mesh_of("exodus/blocks.exo");
  assert_int_equal(mesh->labels[0], 11);
  assert_int_equal(mesh->labels[mesh->cell_count - 1], 22);
  assert_volume(mesh, "plate", 6);
  assert_volume(mesh, "0", 6);
  assert_volume(mesh, "7", 1.5);
  assert_volume(mesh, "block_7", 1.5);
  assert_volume(mesh, "both", 7.5);
  assert_normal(mesh, "0", 0, 0, -2.5);
  assert_normal(mesh, "cut", 3, 0, 0);
  assert_normal(mesh, "2", 3, 0, 0);
  assert_normal(mesh, "surface_3", -3, 0, 0);
  assert_normal(mesh, "foil", -3, 0, 0);
}

// With no `new`, the file is cut off at `old`.
static const Sample broken[] = {
    {"abaqus/plane.inp", "CPE3", "U1", "plane.inp:10: elements of type U1 are not supported"},
    {"abaqus/plane.inp", "2, 2, 3, 5", "2, 2, 3, 9", "element 2 uses node 9, which is missing"},
    {"abaqus/plane.inp", "2, 2, 3, 5", "1, 2, 3, 5", "element 1 is defined twice"},
    {"abaqus/plane.inp", "2, 2, 3, 5", "2, 2, 3, 5, 1", "does not have the 3 nodes"},
    {"abaqus/plane.inp", "2, 2, 3, 5", "2, 2, 3, 3", "element 2 is flat"},
    {"abaqus/plane.inp", " 3, 5", NULL, "element 2 has only 1 of its 3 nodes"},
    {"abaqus/plane.inp", "5, 3, 0", "5, 3, 0, 1", "shells are not supported"},
    {"abaqus/plane.inp", "5, 3, 0", "5, 1, 0", "elements 1 and 2 are tangled"},
    {"abaqus/plane.inp", "5, 3, 0", "5, 3, <width>", "plane.inp:6: expected a finite number"},
    {"abaqus/plane.inp", "plate, 2", "plaet, 2", "no element set \"plaet\""},
    {"abaqus/plane.inp", "tip, S1", "tip, S4", "element 2 has no side \"S4\""},
    {"abaqus/plane.inp", "*ELSET", "*NGEN", "*NGEN is not supported"},
    {"abaqus/plane.inp", "NSET=all", "SYSTEM=C", "Cartesian"},
    {"abaqus/plane.inp", "NSET=all", "syst=C", "Cartesian"},
    {"abaqus/plane.inp", "*ELSET", "*NGE", "*NGEN is not supported"},
    {"abaqus/plane.inp", "*ELSET", "*EL", "short for several words"},
    {"abaqus/short-words.inp", "1, 90", "1", "a rotation of 7"},
    {"abaqus/plane.inp", "*ELSET", "*INCLUDE, INPUT=plane.inp", "include itself"},
    {"abaqus/assembly.inp", "*Elset", NULL, "no *END ASSEMBLY"},
    {"abaqus/assembly.inp", "part=brick", "part=stone", "no part \"stone\""},
    {"mfem/sets.mesh", "MFEM mesh", "MFEM NURBS mesh", "NURBS meshes are not supported"},
    {"mfem/sets.mesh", "MFEM mesh", "MFEM NC mesh", "nonconforming"},
    {"mfem/sets.mesh", "vertices", "vertex_parents", "nonconforming"},
    {"mfem/sets.mesh", "1 4 2", "1 5 2", "element 1 uses vertex 5"},
    {"mfem/sets.mesh", "3 0\n", NULL, "truncated"},
    {"mfem/sets.mesh", "mfem_mesh_end",
     "mfem_serial_mesh_end communication_groups number_of_groups 2", "one rank's piece"},
    {"mfem/quartic.mesh", "H1_3D_P4", "H1Pos_3D_P4", "\"H1Pos_3D_P4\" are not supported"},
    {"mfem/quartic.mesh", "H1_3D_P4", "H1_3D_P3", "holds more than the mesh needs"},
    {"mfem/sets.mesh", "MFEM", "ISO-10303-21;", "a STEP model"},
    {"mfem/sets.mesh", "MFEM", NULL, "it is empty"},
    {"vtk/plane-20.vtk", "UNSTRUCTURED_GRID", "POLYDATA", "holds POLYDATA"},
    {"vtk/plane-20.vtk", "3 1 4 2", "3 1 5 2", "cell 1 uses point 5"},
    {"vtk/plane-20.vtk", "\n2 0 1", "\n3 0 1", "cell 2 runs past"},
    {"vtk/plane-20.vtk", "9 5 3", "42 5 3", "cell 0 has VTK's type 42"},
    {"vtk/plane-20.vtk", "POINTS 5", "POINTS 4", "expected a keyword"},
    {"vtk/plane-20.vtk", "CELL_TYPES", NULL, "3 cells, but 0 cell types"},
    {"vtk/plane-20.vtk", " 7\n", NULL, "truncated"},
    {"vtu/plane.vtu", "4 7 9", "4 7 10", "the offset of cell 2"},
    {"vtu/plane.vtu", "4 7 9", "4 7", "plane.vtu:10: this array has 2 numbers"},
    {"vtu/plane.vtu", "4 7 9", "4,7,9", "which is no number"},
    {"vtu/plane.vtu", "</Cells>", NULL, "truncated"},
    {"vtu/plane.vtu", "IH<", NULL, "truncated"},
    {"vtu/raw-zlib.vtu", "ZLib", "LZMA", "compressed by vtkLZMADataCompressor"},
#ifdef RIESZ_NETCDF
    {"exodus/blocks.exo", "wedge", "BEX_H", "type \"BEX_H\" with 6 nodes"},
    {"exodus/blocks.exo", "num_dim", "num_dog", "no Exodus II mesh"},
    {"exodus/blocks.exo", "side_ss2", NULL, "truncated"},
    {"exodus/blocks.exo", "\n", "\n\x7f", "truncated or damaged"},
    {"exodus/blocks.exo", "both", NULL, "truncated"},
#endif
};

TEST(what_is_broken_or_unsupported_is_named) {
  for (int i = 0; i < LENGTH(broken); i++) {
    Trial trial = {.sample = broken[i]};
    Failure failure = {0};
    if (attempt(read_sample, &trial, &failure) || failure.kind != FAILURE_INPUT ||
        !strstr(failure.message, broken[i].refusal))
      fail_msg("expected \"%s\", but got \"%s\"", broken[i].refusal, failure.message);
  }
}

static void tell_format(void *context) {
  const char *const *file = context;
  Text text = text_create(pool);
  text_printf(&text, "%s", file[1]);
  format_of(text, file[0]);
}

TEST(other_formats_are_named_with_a_way_to_convert_them) {
  const char *files[][4] = {
      {"a", "$ Created by Gmsh\nGRID,1,0,0.,0.,0.\n", "Nastran", "gmsh"},
      {"a", "SOL 101\nCEND\nBEGIN BULK\n", "Nastran", "gmsh"},
      {"a", "\x89HDF\r\n ENS_MAA", "MED", "gmsh"},
      {"a", "    -1\r\n  2411\r\n", "UNV", "gmsh"},
      {"a", "<?xml version=\"1.0\"?>\n<Xdmf Version=\"3.0\">", "XDMF", "meshio"},
      {"a", "# Created by COMSOL Multiphysics.\n0 1\n", "COMSOL", "export"},
      {"a.MPHBIN", "\1\2", "COMSOL", "export"},
      {"a", "# Generated by NETGEN\n\nmesh3d\ndimension\n", "Netgen", "meshio"},
  };
  for (int i = 0; i < LENGTH(files); i++) {
    Failure failure;
    assert_false(attempt(tell_format, (void *)files[i], &failure));
    if (!strstr(failure.message, files[i][2]) || !strstr(failure.message, files[i][3]))
      fail_msg("%s", failure.message);
  }
}

RUN(CASE(abaqus_takes_short_words_a_blank_shift_and_names_with_dots),
    CASE(a_cell_array_of_a_vtk_file_gives_the_groups),
    CASE(other_formats_are_named_with_a_way_to_convert_them),
    CASE(an_abaqus_assembly_places_its_instances_and_names_their_sets),
    CASE(an_abaqus_surface_leaves_the_element_that_it_names_even_a_mirrored_one),
    CASE(abaqus_includes_files_and_warns_of_constraints),
    CASE(mfem_attributes_and_their_sets_are_groups),
    CASE(mfem_nodes_are_found_whether_shared_or_not),
    CASE(an_mfem_mesh_with_merged_vertices_is_periodic), CASE(exodus_blocks_and_sets_are_groups),
    CASE(what_is_broken_or_unsupported_is_named))
