// Robin, impedance and penalty terms belong to the preconditioner, whatever their size.
// ranks: 1 2
#include "tests/multigrid.h"

static const char *const traces[] = {[FAMILY_H1] = "u*v",
                                     [FAMILY_HCURL] = "(inner(u, v) - dot(n, u)*dot(n, v))",
                                     [FAMILY_HDIV] = "dot(n, u)*dot(n, v)"};
static const char *const stiffnesses[] = {[FAMILY_H1] = "inner(grad(u), grad(v))",
                                          [FAMILY_HCURL] = "inner(curl(u), curl(v))",
                                          [FAMILY_HDIV] = "div(u)*div(v)"};

static void pose_map(Family family, int dim, int degree, const char *surface_term) {
  load_riesz_map(family);
  set_box(dim, 3, true);
  set("degree", "%d", degree);
  set("coefficients", "{'g': 1}");
  set("bilinear", "(%s + inner(u, v))*dx + g*(1 + x*y)*%s*ds(xmin, xmax, ymin)",
      stiffnesses[family], surface_term);
  set("linear", "{'random': 1}");
  set("functionals", "null");
  set("dirichlet.0.on", "['ymax']");
}

static void check_sizes(int most_iterations) {
  const char *const sizes[] = {"0", "1e-3", "10", "1e4", "1e14"};
  for (int i = 0; i < LENGTH(sizes); i++) {
    set("coefficients.g", "%s", sizes[i]);
    assert_in_range(solve_by_multigrid(), 1, most_iterations);
  }
}

TEST(terms_on_traces_cost_no_iterations) {
  for (int dim = 2; dim <= 3; dim++)
    for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++) {
      pose_map(family, dim, 4, traces[family]);
      check_sizes(20);
    }
}

TEST(every_relaxation_takes_a_penalty) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++)
    for (int i = 0; i < LENGTH(relaxation_names); i++) {
      pose_map(family, 3, 3, traces[family]);
      set("coefficients.g", "1e12");
      set("solver.relaxation", "%s", relaxation_names[i]);
      assert_in_range(solve_by_multigrid(), 1, 30);
    }
}

TEST(surface_terms_may_have_derivatives) {
  pose_map(FAMILY_H1, 3, 4, "inner(cross(n, grad(u)), cross(n, grad(v)))");
  check_sizes(30);
  pose_map(FAMILY_HCURL, 3, 4, "dot(n, curl(u))*dot(n, curl(v))");
  check_sizes(30);
}

// A slab between baths at 0 and 1, with the film coefficient g: u = (1 + g x) / (2 + g).
TEST(a_robin_term_needs_no_mass_beside_it) {
  pose_map(FAMILY_H1, 3, 4, "u*v");
  set("bilinear", "inner(grad(u), grad(v))*dx + g*u*v*ds(xmin, xmax)");
  set("linear", "g*v*ds(xmax)");
  set("dirichlet", "null");
  set("probes", "{'inside': {'at': [0.25, 0.5, 0.5], 'value': 'u'}}");
  for (int power = -2; power <= 6; power += 4) {
    const double g = pow(10, power);
    set("coefficients.g", "%g", g);
    assert_in_range(solve_by_multigrid(), 1, 20);
    assert_close(result("probes.inside"), (1 + g / 4) / (2 + g), 1e-4);
  }
}

RUN(CASE(terms_on_traces_cost_no_iterations), CASE(every_relaxation_takes_a_penalty),
    CASE(surface_terms_may_have_derivatives), CASE(a_robin_term_needs_no_mass_beside_it))
