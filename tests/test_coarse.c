// ranks: 1 2
// The solvers at degree 1, on meshes large enough to show their own behaviour.
#include "tests/support.h"

static void pose_at_degree_one(Family family, int cells, const char *coarse) {
  load_riesz_map(family);
  set_box(3, cells, true);
  set("degree", "1");
  set("solver.coarse", "%s", coarse);
}

// These factors are stored in single precision, and that of H(curl) is ordered by dissection.
TEST(a_large_factor_inverts_its_matrix_in_any_units) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++) {
    pose_at_degree_one(family, 17, "cholesky");
    assert_in_range(solve(), 1, 2);
    const double work = result("functionals.work");
    set("coefficients.alpha", "1e-90");
    set("coefficients.beta", "1e-90");
    assert_in_range(solve(), 1, 2);
    assert_close(result("functionals.work"), 1e90 * work, 1e-9);
  }
}

// In single precision, this one would leave a residual of some 1e-5.
TEST(an_ill_conditioned_factor_keeps_double_precision) {
  pose_at_degree_one(FAMILY_HCURL, 14, "cholesky");
  set("coefficients.beta", "1e-4");
  set("solver.rtol", "1e-7");
  assert_int_equal(solve(), 1);
}

// Between close conductors the field is normal to them. If hypre's nodal spaces lack the
// conductors' vertices, this takes 14 iterations.
TEST(algebraic_multigrid_reaches_the_field_between_conductors) {
  pose_at_degree_one(FAMILY_HCURL, 2, "amg");
  set("mesh", "{'box': {'cells': [12, 12, 2], 'upper': [1, 1, 0.02]}}");
  set("dirichlet.0.on", "['zmin', 'zmax']");
  set("coefficients.beta", "1e-4");
  assert_in_range(solve(), 1, 11);
}

RUN(CASE(a_large_factor_inverts_its_matrix_in_any_units),
    CASE(an_ill_conditioned_factor_keeps_double_precision),
    CASE(algebraic_multigrid_reaches_the_field_between_conductors))
