// ranks: 1 2
#include "tests/support.h"

static double eigenvalue(int i) { return result(string_format(pool, "eigenvalues.%d", i)); }

static void check_spectrum(double unit, const double *expected, int count, double tolerance) {
  set("eigenproblem.count", "%d", count);
  assert_in_range(solve(), 1, 40);
  for (int i = 0; i < count; i++) {
    assert_near(eigenvalue(i), unit * expected[i], tolerance);
    assert_between(result(string_format(pool, "eigen_residuals.%d", i)), 0, 1e-8);
  }
}

static void load_cavity(int dim, int cells, int degree) {
  load("pillbox");
  set_box(dim, cells, true);
  set("degree", "%d", degree);
  set("dirichlet.0.on", "boundary");
}

TEST(the_cube_has_its_maxwell_eigenvalues) {
  load_cavity(3, 3, 8);
  check_spectrum(M_PI * M_PI, (double[]){2, 2, 2, 3, 3}, 5, 1e-7);
}

// The distortion splits each multiple eigenvalue into a tight cluster.
TEST(the_wanted_modes_may_end_inside_a_cluster) {
  const double expected[] = {2, 2, 2, 3, 3, 5, 5, 5, 5, 5, 5, 6, 6, 6, 6, 6, 6, 8};
  load_cavity(3, 3, 3);
  for (int count = 6; count <= 18; count += 6) check_spectrum(M_PI * M_PI, expected, count, 0.3);
}

TEST(the_square_has_its_own_at_any_degree_and_in_any_unit) {
  for (int degree = 8; degree <= 15; degree += 7) {
    load_cavity(2, 3, degree);
    check_spectrum(M_PI * M_PI, (double[]){1, 1, 2, 4, 4}, 5, 1e-7);
  }
  set("mesh", "{'box': {'cells': [2, 2], 'upper': [1e-6, 1e-6]}}");
  check_spectrum(1e12 * M_PI * M_PI, (double[]){1, 1, 2}, 3, 1e5);
}

// By Monique Dauge.
TEST(the_l_shape_matches_the_benchmark) {
  load("l-shape");
  check_spectrum(
      1, (double[]){1.47562182408, 3.53403136678, 9.86960440109, 9.86960440109, 11.3894793979}, 5,
      1e-6);
}

// TM010 and the pair TE111, from the first zeros of J0 and J1'.
TEST(the_pillbox_converges_to_the_bessel_zeros) {
  const double tm = pow(2.404825557695773, 2), te = pow(1.841183781340659, 2) + M_PI * M_PI;
  load("pillbox");
  for (int degree = 2; degree <= 4; degree++) {
    set("degree", "%d", degree);
    check_spectrum(1, (double[]){tm, te, te}, 3, degree == 2 ? 1e-1 : degree == 3 ? 2e-3 : 3e-5);
  }
}

TEST(zero_modes_are_left_out) {
  load_cavity(2, 3, 8);
  set("fields.E.space", "H1");
  set("bilinear", "inner(grad(E), grad(F))*dx");
  check_spectrum(M_PI * M_PI, (double[]){2, 5, 5}, 3, 1e-6);
  set("dirichlet", "null");
  check_spectrum(M_PI * M_PI, (double[]){1, 1, 2}, 3, 1e-7);

  // The torus has a harmonic field besides its gradients.
  load("pillbox");
  set_mesh_file("wire.msh");
  set("degree", "1");
  set("dirichlet", "null");
  set("eigenproblem.count", "2");
  solve();
  assert_between(eigenvalue(0), 5, 30);
}

TEST(a_mass_term_shifts_the_spectrum_or_is_refused) {
  load_cavity(2, 2, 8);
  set("bilinear", "(curl(E)*curl(F) + pi^2*inner(E, F))*dx");
  check_spectrum(M_PI * M_PI, (double[]){2, 2, 3}, 3, 1e-7);
  set("bilinear", "(curl(E)*curl(F) + x*inner(E, F))*dx");
  assert_refused(riesz_solve(problem), "a multiple of the mass");
}

TEST(a_preconditioner_of_any_size_and_a_tight_tolerance_give_the_same_modes) {
  for (int has_target = 0; has_target < 2; has_target++) {
    load_cavity(2, 2, 8);
    if (has_target) set("eigenproblem.target", "10");
    for (int power = -20; power <= 20; power += 40) {
      set("preconditioner", "1e%d*curl(E)*curl(F)*dx", power);
      check_spectrum(M_PI * M_PI, (double[]){1, 1, 2}, 3, 1e-7);
      set("preconditioner", "1e%d*(curl(E)*curl(F) + inner(E, F))*dx", power);
      check_spectrum(M_PI * M_PI, (double[]){1, 1, 2}, 3, 1e-7);
    }
  }
  load_cavity(2, 2, 8);
  set("solver.rtol", "1e-12");
  check_spectrum(M_PI * M_PI, (double[]){1, 1, 2}, 3, 1e-7);
}

TEST(a_preconditioner_out_of_proportion_passes_no_wrong_mode) {
  const char *const forms[] = {"(curl(E)*curl(F) + 1e20*inner(E, F))*dx",
                               "conditional(x < 0.5, 1e20, 1)*(curl(E)*curl(F) + inner(E, F))*dx"};
  for (int i = 0; i < 2 * LENGTH(forms); i++) {
    load_cavity(2, 2, 5);
    set("eigenproblem.count", "1");
    set("solver.max_iterations", "60");
    set("preconditioner", "%s", forms[i / 2]);
    if (i % 2) set("eigenproblem.target", "10");
    const riesz_status status = riesz_solve(problem);
    if (status == RIESZ_OK) assert_close(eigenvalue(0), M_PI * M_PI, 1e-5);
    else assert_int_equal(status, RIESZ_NOT_CONVERGED);
  }
}

// The field between two plates is harmonic, and its value must not pass for a mode's.
TEST(a_loose_tolerance_lets_no_zero_mode_through) {
  load_cavity(2, 3, 4);
  set("dirichlet.0.on", "['xmin', 'xmax']");
  set("eigenproblem.count", "1");
  set("solver.rtol", "0.1");
  solve();
  assert_close(eigenvalue(0), M_PI * M_PI, 0.02);
}

static void assert_spectrum(double first, double second, double third, double relative) {
  solve_quietly();
  assert_close(result("eigenvalues.0"), first, relative);
  assert_close(result("eigenvalues.1"), second, relative);
  assert_close(result("eigenvalues.2"), third, relative);
}

TEST(long_guides_and_thin_films_have_their_modes) {
  const double pi2 = M_PI * M_PI;
  load_case("long-strip-modes");
  assert_spectrum(pi2 * 1.0001, pi2 * 1.0004, pi2 * 1.0009, 5e-6);
  load_case("thin-film-modes");
  assert_spectrum(pi2 / 0.01, pi2 / 0.0064, pi2 / 0.01 + pi2 / 0.0064, 1e-6);
}

TEST(a_form_need_not_be_positive) {
  const double pi2 = M_PI * M_PI;
  load_case("shifted-modes");
  assert_spectrum(2 * pi2 - 10, 5 * pi2 - 10, 5 * pi2 - 10, 1e-7);
  set("bilinear", "(inner(grad(u), grad(v)) - 1e4*u*v)*dx");
  assert_spectrum(2 * pi2 - 1e4, 5 * pi2 - 1e4, 5 * pi2 - 1e4, 1e-9);
  set("fields.u.space", "Hcurl");
  set("bilinear", "(curl(u)*curl(v) - 15*inner(u, v))*dx");
  set("eigenproblem.mass", "inner(u, v)*dx");
  assert_spectrum(pi2 - 15, pi2 - 15, 2 * pi2 - 15, 1e-7);
}

// A wall that attracts binds exp(-h x), below every cell's own potential.
TEST(nor_need_its_boundary_terms) {
  load_case("shifted-modes");
  set("mesh.box.cells", "[8, 3]");
  set("dirichlet", "null");
  set("bilinear", "inner(grad(u), grad(v))*dx - 12*u*v*ds(xmin)");
  assert_spectrum(-144, M_PI * M_PI - 144, 4 * M_PI * M_PI - 144, 1e-7);
}

TEST(a_mass_that_is_not_symmetric_is_bad_input) {
  load_case("long-strip-modes");
  set("eigenproblem.mass", "(inner(u, v) + 0.5*u[0]*v[1])*dx");
  assert_refused(riesz_solve(problem), "the mass must be symmetric");
}

RUN(CASE(a_preconditioner_out_of_proportion_passes_no_wrong_mode),
    CASE(a_preconditioner_of_any_size_and_a_tight_tolerance_give_the_same_modes),
    CASE(a_loose_tolerance_lets_no_zero_mode_through),
    CASE(long_guides_and_thin_films_have_their_modes), CASE(a_form_need_not_be_positive),
    CASE(nor_need_its_boundary_terms), CASE(a_mass_that_is_not_symmetric_is_bad_input),
    CASE(the_cube_has_its_maxwell_eigenvalues), CASE(the_wanted_modes_may_end_inside_a_cluster),
    CASE(the_square_has_its_own_at_any_degree_and_in_any_unit),
    CASE(the_l_shape_matches_the_benchmark), CASE(the_pillbox_converges_to_the_bessel_zeros),
    CASE(zero_modes_are_left_out), CASE(a_mass_term_shifts_the_spectrum_or_is_refused))
