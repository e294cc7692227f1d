// A field that lives in some volumes behaves as it does on a mesh of those volumes alone.
// ranks: 1 2
#include "compiler/support/file.h"
#include "tests/support.h"

#include <unistd.h>

enum { SIDE = 4, NODES = SIDE + 1 };

// By cell: 1 for "metal", 2 for "air".
typedef int (*VolumeOf)(int i, int j, int k);

static int bracket(int i, int j, int k) { return j < 3 && (k == 0 || i == 1) ? 1 : 2; }
static int two_bars(int i, int j, int k) { return (i == 0 || i == 2) && j == 1 && k < 3 ? 1 : 2; }
static int bar_and_island(int i, int j, int k) { return k > 0 || i == 0 ? two_bars(i, j, k) : 2; }
static int ring(int i, int j, int k) {
  return k == 1 && i < 3 && j < 3 && !(i == 1 && j == 1) ? 1 : 2;
}

static int node(int i, int j, int k) { return 1 + i + NODES * (j + NODES * k); }

static void write_square(Text *out, int i, int j, int k) {
  text_printf(out, " %d %d %d %d", node(i, j, k), node(i + 1, j, k), node(i + 1, j + 1, k),
              node(i, j + 1, k));
}

static int write_elements(Text *out, VolumeOf volume, bool has_air) {
  int count = 0;
  for (int cell = 0; cell < SIDE * SIDE * SIDE; cell++) {
    const int i = cell % SIDE, j = cell / SIDE % SIDE, k = cell / (SIDE * SIDE);
    if (volume(i, j, k) == 2 && !has_air) continue;
    text_printf(out, "\n%d 5 2 %d 1", ++count, volume(i, j, k));
    write_square(out, i, j, k);
    write_square(out, i, j, k + 1);
    if (k > 0) continue;
    text_printf(out, "\n%d 3 2 3 1", ++count);
    write_square(out, i, j, 0);
  }
  return count;
}

static void remove_file(void *path) { unlink(path); }

// Skewed cells in a block of 4 cm, whose bottom is the surface "base".
static void set_block_mesh(VolumeOf volume, bool has_air) {
  Text out = text_create(pool), elements = text_create(pool);
  text_printf(&out,
              "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n3\n3 1 \"metal\"\n3 2 "
              "\"air\"\n2 3 \"base\"\n$EndPhysicalNames\n$Nodes\n%d\n",
              NODES * NODES * NODES);
  for (int n = 0; n < NODES * NODES * NODES; n++) {
    const int i = n % NODES, j = n / NODES % NODES, k = n / (NODES * NODES);
    text_printf(&out, "%d %.17g %.17g %.17g\n", n + 1, 0.01 * (i + 0.15 * sin(j + 2 * k)),
                0.01 * (j + 0.15 * sin(k + 2 * i)), 0.01 * (k + 0.15 * sin(i + 2 * j)));
  }
  const int count = write_elements(&elements, volume, has_air);
  text_printf(&out, "$EndNodes\n$Elements\n%d%s\n$EndElements\n", count, elements.bytes);
  char *path = string_format(pool, "/tmp/riesz-volumes-%d-%d.msh", (int)getpid(), has_air);
  file_write(pool, path, out.bytes, out.length);
  pool_defer(pool, remove_file, path);
  set("mesh", "{'file': '%s'}", path);
}

// The coefficients have no value in the air.
static void pose_in_metal(const char *space, const char *bilinear, const char *linear,
                          const char *dirichlet) {
  load_riesz_map(FAMILY_H1);
  set("degree", "3");
  set("fields.u.space", "%s", space);
  set("coefficients", "{'sigma': {'metal': 5.8e7}, 'f': {'metal': ['y', '100*x*z', 'x + z']}}");
  set("bilinear", "%s", bilinear);
  set("linear", "%s", linear);
  set("dirichlet", "%s", dirichlet);
  set("functionals", "{'square': 'sigma*inner(u, u)*dx'}");
  set("solver.rtol", "1e-11");
  set("solver.strategy", "multigrid");
}

static void compare_with_metal_alone(VolumeOf volume, int refine, const char *key) {
  set_block_mesh(volume, false);
  set("mesh.refine", "%d", refine);
  const int iterations = solve();
  const double expected = result(key), dofs = result("dofs");
  assert_true(expected > 0);
  set_block_mesh(volume, true);
  set("mesh.refine", "%d", refine);
  set("fields.u.in", "['metal']");
  if (json_object_get(json_object_get(problem->document, "fields"), "p"))
    set("fields.p.in", "['metal']");
  assert_between(solve(), 1, 1.3 * iterations + 3);
  assert_close(result(key), expected, 1e-8);
  assert_near(result("dofs"), dofs, 0);
}

static void compare(VolumeOf volume) { compare_with_metal_alone(volume, 0, "functionals.square"); }

#define ON_BASE "[{'on': ['base']}]"
#define LAPLACIAN "sigma*inner(grad(u), grad(v))*dx"

TEST(a_potential_with_dirichlet_values) {
  pose_in_metal("H1", LAPLACIAN, "sigma*f[0]*v*dx", "[{'on': ['base'], 'value': 'x*y'}]");
  compare(bracket);
  pose_in_metal("H1", LAPLACIAN, "sigma*f[0]*v*dx", ON_BASE);
  set("degree", "2");
  set("solver.coarse", "gmg");
  compare_with_metal_alone(bracket, 1, "functionals.square");
}

TEST(each_floating_piece_has_a_constant_of_its_own) {
  pose_in_metal("H1", LAPLACIAN, "sigma*dot(f, grad(v))*dx", "null");
  compare(two_bars);
  pose_in_metal("H1", LAPLACIAN, "sigma*dot(f, grad(v))*dx", ON_BASE);
  compare(bar_and_island);
}

TEST(vector_fields_under_every_relaxation) {
  static const char *const relaxations[] = {"auto", "ph", "sc-pafw"};
  for (int i = 0; i < LENGTH(relaxations); i++) {
    pose_in_metal("Hcurl", "(inner(curl(u), curl(v))/1.2e-6 + 50*sigma*inner(u, v))*dx",
                  "dot(f, v)*dx", ON_BASE);
    set("solver.relaxation", "%s", relaxations[i]);
    compare(bracket);
    pose_in_metal("Hdiv", "sigma*(div(u)*div(v) + inner(u, v))*dx", "dot(f, v)*dx", ON_BASE);
    set("solver.relaxation", "%s", relaxations[i]);
    compare(bracket);
  }
}

TEST(the_gauge_and_the_harmonic_field_of_a_ring) {
  pose_in_metal("Hcurl", "sigma*inner(curl(u), curl(v))*dx", "dot(f, curl(v))*dx", "null");
  compare(ring);
}

TEST(a_mixed_system) {
  pose_in_metal("Hdiv", "(inner(u, v)/sigma - p*div(v) - q*div(u))*dx", "f[0]*q*dx", ON_BASE);
  set("fields.p", "{'space': 'L2', 'test': 'q'}");
  set("dirichlet.0.field", "u");
  compare(bracket);
}

TEST(forms_with_a_coupled_coarse_solve) {
  pose_in_metal("H1", "sigma*(inner(sym(grad(u)), sym(grad(v))) + div(u)*div(v))*dx",
                "dot(f, v)*dx", ON_BASE);
  set("fields.u.components", "3");
  compare(bracket);
  pose_in_metal("Hcurl", "(inner(curl(u), curl(v)) - (3e4 - 2e3j)*inner(u, v))*dx",
                "inner(f, v)*dx", ON_BASE);
  set("functionals.square", "real(inner(u, u))*dx");
  compare(bracket);
}

TEST(modes) {
  pose_in_metal("H1", LAPLACIAN, "null", ON_BASE);
  set("eigenproblem", "{'mass': 'sigma*u*v*dx', 'count': 3}");
  set("solver.rtol", "1e-7");
  compare_with_metal_alone(bracket, 0, "eigenvalues.2");
}

// The current heats the metal, which warms the air.
TEST(beside_a_field_on_the_whole_mesh) {
  pose_in_metal("H1", LAPLACIAN " + (inner(grad(T), grad(s)) - 1e4*u*s)*dx", "0",
                "[{'field': 'u', 'on': ['base'], 'value': 2}, {'field': 'T', 'on': ['base']}]");
  set_block_mesh(bracket, true);
  set("fields.u.in", "['metal']");
  set("fields.T", "{'space': 'H1', 'test': 's'}");
  set("functionals", "{'heat': 'T*dx', 'u': 'u*dx', 'metal': '1*dx(metal)'}");
  set("probes.air", "{'at': [0.035, 0.035, 0.035], 'value': 'u'}");
  solve();
  const double heat = result("functionals.heat");
  assert_close(result("functionals.u"), 2 * result("functionals.metal"), 1e-9);
  assert_near(result("probes.air"), 0, 0);

  pose_in_metal("H1", "inner(grad(u), grad(v))*dx", "2e4*v*dx(metal)", ON_BASE);
  set_block_mesh(bracket, true);
  set("functionals", "{'heat': 'u*dx'}");
  solve();
  assert_close(heat, result("functionals.heat"), 1e-8);
}

RUN(CASE(a_potential_with_dirichlet_values), CASE(each_floating_piece_has_a_constant_of_its_own),
    CASE(vector_fields_under_every_relaxation), CASE(the_gauge_and_the_harmonic_field_of_a_ring),
    CASE(a_mixed_system), CASE(forms_with_a_coupled_coarse_solve), CASE(modes),
    CASE(beside_a_field_on_the_whole_mesh))
