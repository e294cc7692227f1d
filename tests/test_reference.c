// Against values computed with MFEM by benchmarks/peers/mfem_lor.cpp.
// ranks: 1 2 3
#include "tests/support.h"

#include <stdlib.h>

enum { MESH, REFINE, SPACE, DEGREE, POINTS, DIRICHLET, BETA2, DOFS, WORK };

static void check_table(const char *kernels) {
  int count;
  char ***rows = read_table("reference-values", &count);
  assert_int_equal(count, 12);
  assert_ok(riesz_set_kernels(problem, kernels));
  for (int i = 0; i < count; i++) {
    char **row = rows[i];
    load_riesz_map((Family)string_find(row[SPACE], family_names, LENGTH(family_names)));
    set_mesh_file(row[MESH]);
    set("mesh.refine", "%s", row[REFINE]);
    set("degree", "%s", row[DEGREE]);
    set("quadrature.points", "%s", row[POINTS]);
    set("coefficients.beta", "{'1': 1, 'default': %s}", row[BETA2]);
    if (string_equal(row[DIRICHLET], "none")) set("dirichlet", "null");
    else set("dirichlet.0.on", "%s", row[DIRICHLET]);
    solve();
    assert_string_equal(backend_names[problem->job->discretisation.module->backend], kernels);
    assert_near(result("dofs"), strtod(row[DOFS], NULL), 0);
    assert_close(result("functionals.work"), strtod(row[WORK], NULL), 1e-8);
  }
}

TEST(libtcc_kernels_match) { check_table("tcc"); }
TEST(native_kernels_match) { check_table("native"); }

RUN(CASE(libtcc_kernels_match), CASE(native_kernels_match))
