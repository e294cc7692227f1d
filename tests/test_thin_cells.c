// Plates, layers and needles cost no more iterations than cubes, in any units.
// ranks: 1 2
#include "tests/support.h"

// At degree 7 and aspect 1e4, rounding shows in the true residual and a second round of CG follows.
enum { MOST_ITERATIONS = 18, MOST_ITERATIONS_AT_DEGREE_7 = 25 };

static void pose_map(Family family, int degree, bool is_clamped) {
  load_riesz_map(family);
  set("degree", "%d", degree);
  set("coefficients", "{'alpha': 1, 'beta': 1}");
  set("linear", "{'random': 1}");
  set("functionals", "null");
  if (!is_clamped) set("dirichlet", "null");
}

static void check_all_spaces(int degree, const char *mesh) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++)
    for (int is_clamped = 0; is_clamped < 2; is_clamped++) {
      pose_map(family, degree, is_clamped);
      set("mesh", "%s", mesh);
      assert_in_range(solve(), 1, degree == 7 ? MOST_ITERATIONS_AT_DEGREE_7 : MOST_ITERATIONS);
    }
}

TEST(plates_of_one_layer_or_several) {
  check_all_spaces(7, "{'box': {'cells': [2, 2, 1], 'upper': [2, 2, 1e-4]}}");
  check_all_spaces(3, "{'box': {'cells': [4, 3, 5], 'upper': [4, 3, 5e-4]}}");
  check_all_spaces(3, "{'box': {'cells': [3, 3, 2], 'upper': [3, 3, 0.1]}}");
  check_all_spaces(7, "{'box': {'cells': [4, 3], 'upper': [4, 3e-4]}}");
}

TEST(a_stack_of_layers_inside_a_box) {
  check_all_spaces(4, "{'box': {'cells': [3, 2, 5], 'upper': [3, 2, 5], 'map': "
                      "'[x, y, min(z, 1) + 1e-4*max(0, min(z - 1, 3)) + max(0, z - 4)]'}}");
}

// Where two graded walls meet, the cells are needles.
TEST(cells_graded_towards_an_edge) {
  check_all_spaces(3, "{'box': {'cells': [2, 4, 4], 'upper': [2, 4, 4], 'map': "
                      "'[x, (20^y - 1)/20^4, (20^z - 1)/20^4]'}}");
  check_all_spaces(3, "{'box': {'cells': [3, 3, 3], 'upper': [3, 3e-3, 3e-3]}}");
}

// The auxiliary operator leaves out the shear, but the correction on needles does not.
TEST(slanted_needles) {
  const int most[] = {[FAMILY_H1] = 20, [FAMILY_HCURL] = 50, [FAMILY_HDIV] = 50};
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++) {
    pose_map(family, 3, true);
    set("mesh", "{'box': {'cells': [3, 3, 3], 'upper': [3, 3, 3], "
                "'map': '[x + y/1e3, y/1e3, z/1e3]'}}");
    set("dirichlet.0.on", "xmin");
    assert_in_range(solve(), 1, most[family]);
  }
}

// In the innermost cells, the mass is under 1e-20 of the stiffness.
TEST(rings_of_needles_round_an_edge_at_any_depth) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++) {
    load_riesz_map(family);
    set("degree", "2");
    set("mesh", "{'box': {'cells': [2, 2, 1]}, 'grade': {'layers': 12}}");
    set("dirichlet.0.on", "xmin");
    set("coefficients.beta", "1e-5");
    set("solver.strategy", "multigrid");
    assert_in_range(solve(), 1, 65);
  }
}

TEST(an_anisotropic_coefficient_makes_cubes_thin) {
  pose_map(FAMILY_H1, 4, false);
  set_box(3, 3, false);
  set("bilinear", "(inner(grad(u), grad(v)) + 1e8*grad(u)[1]*grad(v)[1] + u*v)*dx");
  assert_in_range(solve(), 1, MOST_ITERATIONS);
}

TEST(every_relaxation_merges_its_stars) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++)
    for (int i = 0; i < LENGTH(relaxation_names); i++) {
      pose_map(family, 3, false);
      set("mesh", "{'box': {'cells': [3, 2, 2], 'upper': [3, 2, 2e-4]}}");
      set("solver.relaxation", "%s", relaxation_names[i]);
      assert_in_range(solve(), 1, 25);
    }
}

RUN(CASE(plates_of_one_layer_or_several), CASE(a_stack_of_layers_inside_a_box),
    CASE(cells_graded_towards_an_edge), CASE(an_anisotropic_coefficient_makes_cubes_thin),
    CASE(every_relaxation_merges_its_stars), CASE(slanted_needles),
    CASE(rings_of_needles_round_an_edge_at_any_depth))
