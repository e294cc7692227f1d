// Tiny masses, springs and conductivities that still decide the answer.
// ranks: 1 2
#include "tests/support.h"

#include <string.h>

static void use_multigrid(void) { set("solver.strategy", "multigrid"); }

// Two layers in series, 4 mm wide. Their fields are in the inverse ratio of their permittivities.
static void pose_capacitor(void) {
  pose("{'mesh': {'box': {'cells': [1, 1, 2], 'upper': [0.004, 0.004, 0.001]}}, 'degree': 2, "
       "'fields': {'E': {'space': 'Hcurl', 'test': 'F'}}, 'coefficients': {'w': 6.28, 'mu': "
       "1.2566e-6, "
       "'low': 10, 'eps': '8.854e-12*conditional(z < 0.0005, low, 1)'}, 'bilinear': "
       "'(inner(curl(E), "
       "curl(F))/mu - w^2*eps*inner(E, F))*dx', 'linear': 'w^2*8.854e-12*F[2]*dx', 'dirichlet': "
       "[{'field': 'E', 'on': "
       "['zmin', 'zmax']}], 'probes': {'low': {'at': [0.003, 0.002, 0.0002], 'value': "
       "'real(E[2])'}, "
       "'high': {'at': [0.003, 0.002, 0.0008], 'value': 'real(E[2])'}}}");
}

TEST(a_capacitor_at_one_hertz_has_its_permittivities) {
  const char *const strategies[] = {"multigrid", "direct"};
  for (int i = 0; i < LENGTH(strategies); i++) {
    pose_capacitor();
    set("solver.strategy", "%s", strategies[i]);
    solve_quietly();
    assert_close(result("probes.low"), -0.1, 1e-8);
    assert_close(result("probes.high"), -1, 1e-8);
  }
}

TEST(so_does_one_whose_layers_differ_in_phase_and_by_nine_orders) {
  pose_capacitor();
  use_multigrid();
  set("coefficients.low", "1e9*(1 - 1j)");
  set("linear", "w^2*8.854e-12*inner([0, 0, 1], F)*dx");
  solve_quietly();
  assert_close(result("probes.low"), -0.5e-9, 1e-5);
  assert_close(result("probes.high"), -1, 1e-8);
}

TEST(an_equation_that_reads_the_field_sees_its_potentials) {
  pose_capacitor();
  use_multigrid();
  set("fields.T", "{'space': 'L2', 'test': 's'}");
  set("bilinear", "(inner(curl(E), curl(F))/mu - w^2*eps*inner(E, F) + (T - E[2])*s)*dx");
  set("probes.low.value", "T");
  solve_quietly();
  assert_close(result("probes.low"), -0.1, 1e-7);
}

// The applied field passes through a cube of side a unchanged. No current leaves the cube, so A
// there is that of a twisted square bar, and the integral of its square is 0.1406 a^5 / 4.
TEST(a_weak_conductor_beside_copper_keeps_its_currents_inside) {
  pose(
      "{'mesh': {'box': {'cells': [3, 1, 1], 'upper': [0.3, 0.1, 0.1]}}, 'degree': 4, 'fields': "
      "{'A': {'space': 'Hcurl', 'test': 'v'}}, 'coefficients': {'s': 0.01}, 'bilinear': "
      "'(inner(curl(A), curl(v))/1.2566e-6 + 1e-3j*(s*(x < 0.1) + 6e7*(x > 0.2))*inner(A, v))*dx', "
      "'linear': '-inner(cross(n, [0, 0, 1]), v)/1.2566e-6*ds', 'functionals': {'square': "
      "'(x < 0.1)*real(inner(A, A))*dx'}}");
  use_multigrid();
  assert_in_range(solve_quietly(), 1, 60);
  assert_close(result("functionals.square"), 0.1406e-5 / 4, 2e-3);
}

TEST(time_steps_keep_a_tiny_conductivity) {
  pose_capacitor();
  use_multigrid();
  set("bilinear", "null");
  set("linear", "null");
  set("residual", "(inner(curl(E), curl(F))/mu + eps*inner(Dt(E), F) - 8.854e-12*F[2])*dx");
  set("time", "{'step': 0.5, 'end': 1}");
  solve();
  assert_close(result("probes.low"), 0.1, 1e-7);
}

static void pose_steel_bar(double width, const char *bed, const char *load) {
  pose(
      "{'mesh': {'box': {'cells': [4, 1], 'upper': [1, %g]}}, 'degree': 2, 'fields': {'u': "
      "{'space': "
      "'H1', 'test': 'v', 'components': 2}}, 'bilinear': '2e11*inner(sym(grad(u)), grad(v))*dx%s', "
      "'linear': '%s', 'probes': {'u': {'at': [1, 0], 'value': 'u[0]'}}}",
      width, bed, load);
  use_multigrid();
}

TEST(a_soft_spring_is_no_null_mode) {
  pose_steel_bar(0.2, " + 1e3*u[0]*v[0]*ds(xmin)", "5*v[0]*ds(xmax)");
  solve_quietly();
  assert_close(result("probes.u"), 5e-3, 1e-6);
}

TEST(a_slender_free_bar_keeps_its_centre) {
  pose_steel_bar(0.005, "", "2e8*n[0]*v[0]*ds(xmin, xmax)");
  solve_quietly();
  assert_close(result("probes.u"), 5e-4, 1e-7);
}

TEST(no_balanced_load_hides_a_net_force) {
  pose_steel_bar(0.2, "", "1e9*div(v)*dx + 1e3*v[0]*ds(xmax)");
  assert_refused(riesz_solve(problem), "must balance");
  set("linear", "1e9*n[0]*v[0]*ds(xmin, xmax) + 1e5*v[0]*ds(xmax)");
  solve();
  assert_non_null(strstr(riesz_warning(problem, 0), "was dropped"));
}

// The two gaps divide the voltage as 1 to 3.
TEST(a_floating_plate_takes_the_potential_of_its_surroundings) {
  pose("{'mesh': {'box': {'cells': [3, 2]}}, 'degree': 3, 'fields': {'V': {'space': 'H1', 'test': "
       "'q'}}, 'bilinear': 'conditional(x < 1/3, 3e-10, conditional(x < 2/3, 6e7, "
       "1e-10))*inner(grad(V), "
       "grad(q))*dx', 'linear': 0, 'dirichlet': [{'on': ['xmin']}, {'on': ['xmax'], 'value': 1}], "
       "'probes': {'V': {'at': [0.5, 0.5], 'value': 'V'}}}");
  use_multigrid();
  solve();
  assert_close(result("probes.V"), 0.25, 1e-6);
}

// The sheet has no divergence, so only the rounding of its load reaches the potentials. Between the
// sheet and the wall, A grows as mu K x.
TEST(the_rounding_of_a_sheet_of_current_drives_no_potentials) {
  pose(
      "{'mesh': {'box': {'cells': [3, 1, 1], 'upper': [0.007, 0.008, 0.002]}}, 'degree': 4, "
      "'fields': {'A': {'space': 'Hcurl', 'test': 'v'}}, 'bilinear': '(8e5*inner(curl(A), curl(v)) "
      "+ 5e-4j*inner(A, v))*dx', 'linear': 'inner([0, 8, 0], v)*ds(xmax)', 'dirichlet': [{'on': "
      "['ymin', 'ymax', 'xmin']}], 'probes': {'miss': {'at': [0.0062, 0.0077, 0.001], 'value': "
      "'(abs(A[0]) + abs(A[1] - 1e-5*x))/(1e-5*x)'}}}");
  solve_quietly();
  assert_between(result("probes.miss"), 0, 1e-6);
}

TEST(a_divergence_that_is_dropped_is_named) {
  pose("{'mesh': {'box': {'cells': [2, 2]}}, 'degree': 3, 'fields': {'A': {'space': 'Hcurl', "
       "'test': 'v'}}, 'bilinear': '(curl(A)*curl(v) + 1e-14*inner(A, v))*dx', 'linear': "
       "'inner([y + 1e-4*x, 0], v)*dx', 'dirichlet': [{'on': 'boundary'}]}");
  solve_quietly();
  set("functionals.square", "inner(A, A)*dx");
  solve();
  assert_non_null(strstr(riesz_warning(problem, 0), "dropped, which changes \"A\""));
}

TEST(a_tiny_mass_between_two_real_fields_is_named) {
  pose("{'mesh': {'box': {'cells': [2, 2]}}, 'degree': 2, 'fields': {'A': {'space': 'Hcurl', "
       "'test': 'v'}, 'B': {'space': 'Hcurl', 'test': 'w'}}, 'coefficients': {'s': 1e-3}, "
       "'bilinear': '(curl(A)*curl(v) + curl(B)*curl(w) + s*(inner(A, w) - inner(B, v)))*dx', "
       "'linear': 'curl(v)*dx'}");
  use_multigrid();
  solve_quietly();
  set("coefficients.s", "1e-13");
  solve();
  assert_non_null(strstr(riesz_warning(problem, 0), "joins \"A\" and \"B\""));
}

RUN(CASE(a_divergence_that_is_dropped_is_named), CASE(a_tiny_mass_between_two_real_fields_is_named),
    CASE(the_rounding_of_a_sheet_of_current_drives_no_potentials),
    CASE(a_capacitor_at_one_hertz_has_its_permittivities),
    CASE(so_does_one_whose_layers_differ_in_phase_and_by_nine_orders),
    CASE(an_equation_that_reads_the_field_sees_its_potentials),
    CASE(a_weak_conductor_beside_copper_keeps_its_currents_inside),
    CASE(time_steps_keep_a_tiny_conductivity), CASE(a_soft_spring_is_no_null_mode),
    CASE(a_slender_free_bar_keeps_its_centre), CASE(no_balanced_load_hides_a_net_force),
    CASE(a_floating_plate_takes_the_potential_of_its_surroundings))
