// ranks: 1 2
#include "tests/support.h"

static const char *const strategies[] = {"multigrid", "direct"};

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
  set("solver.strategy", "multigrid");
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
  const double expected[] = {1.47562182408, 3.53403136678, 9.86960440109, 9.86960440109,
                             11.3894793979};
  load("l-shape");
  for (int i = 0; i < LENGTH(strategies); i++) {
    set("solver.strategy", "%s", strategies[i]);
    check_spectrum(1, expected, 5, 1e-6);
  }
}

// TM010 and the pair TE111, from the first zeros of J0 and J1'.
TEST(the_pillbox_converges_to_the_bessel_zeros) {
  const double tm = pow(2.404825557695773, 2), te = pow(1.841183781340659, 2) + M_PI * M_PI;
  load("pillbox");
  set("solver.strategy", "multigrid");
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

static void assert_values(const double *expected, int count, double relative) {
  set("eigenproblem.count", "%d", count);
  solve_quietly();
  for (int i = 0; i < count; i++) assert_close(eigenvalue(i), expected[i], relative);
}

static void assert_spectrum(double first, double second, double third, double relative) {
  for (int i = 0; i < LENGTH(strategies); i++) {
    set("solver.strategy", "%s", strategies[i]);
    assert_values((double[]){first, second, third}, 3, relative);
  }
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

static void assert_choice(const char *name, const char *value) {
  json_t *report = json_loads(riesz_report(problem), 0, NULL), *choice;
  size_t i;
  bool is_there = false;
  json_array_foreach(json_object_get(report, "plan"), i, choice) {
    is_there |= string_equal(json_string_value(json_object_get(choice, "choice")), name) &&
                string_equal(json_string_value(json_object_get(choice, "value")), value);
  }
  json_decref(report);
  if (!is_there) fail_msg("the plan does not give %s as %s", name, value);
}

static void pose_scalar(const char *box, int degree, const char *bilinear, const char *mass) {
  pose("{'mesh': {'box': %s}, 'degree': %d, 'fields': {'u': {'space': 'H1', 'test': 'v'}}, "
       "'bilinear': '%s', 'eigenproblem': {'mass': '%s'}}",
       box, degree, bilinear, mass);
}

// The levels are pi^2 (100 + k^2 / 100), which differ by a few parts in a thousand.
TEST(a_target_in_a_dense_spectrum_gets_its_neighbours) {
  const double unit = M_PI * M_PI;
  pose_scalar("{'cells': [1, 8], 'upper': [0.1, 10]}", 8, "inner(grad(u), grad(v))*dx", "u*v*dx");
  set("dirichlet", "[{'on': 'boundary'}]");
  set("eigenproblem.target", "%.17g", 101.22 * unit);
  assert_spectrum(101 * unit, 101.21 * unit, 101.44 * unit, 1e-6);
  assert_choice("census", "complete");
}

// The potential is thousands of times the levels' spacing, as at the edge of a band.
TEST(a_target_may_be_a_multiple_eigenvalue_itself) {
  const double a = 9e-38, side = 2e-7, unit = a * pow(M_PI / side, 2), edge = 2e-19;
  pose_scalar("{'cells': [2, 2], 'upper': [2e-7, 2e-7]}", 8,
              "(9e-38*inner(grad(u), grad(v)) + 2e-19*u*v)*dx", "u*v*dx");
  set("dirichlet", "[{'on': 'boundary'}]");
  set("eigenproblem.target", "%.17g", edge + 10 * unit);
  assert_spectrum(edge + 8 * unit, edge + 10 * unit, edge + 10 * unit, 1e-8);
}

// The pole magnifies the mode at the target, beside which the gradients in a vector seem small.
TEST(so_may_a_target_among_gradients) {
  pose("{'mesh': {'box': {'cells': [2, 2, 2]}}, 'degree': 2, 'fields': {'E': {'space': 'Hcurl', "
       "'test': 'F'}}, 'bilinear': 'inner(curl(E), curl(F))*dx', 'eigenproblem': {'mass': "
       "'inner(E, F)*dx', 'count': 5}}");
  solve();
  const double triple = eigenvalue(0), twin = eigenvalue(4);
  assert_close(twin, 3 * M_PI * M_PI, 0.01);
  set("eigenproblem.target", "%.17g", twin);
  assert_spectrum(triple, twin, twin, 1e-10);
}

TEST(each_mode_has_its_functionals_and_probes) {
  pose_scalar("{'cells': [3, 1], 'upper': [1, 0.1]}", 7, "inner(grad(u), grad(v))*dx", "u*v*dx");
  set("dirichlet", "[{'on': ['xmin', 'xmax']}]");
  set("eigenproblem.count", "2");
  set("functionals", "{'energy': 'inner(grad(u), grad(u))*dx'}");
  set("probes", "{'square': {'at': [0.25, 0.05], 'value': 'u^2'}}");
  solve_quietly();
  for (int i = 0; i < 2; i++) {
    const double k = (i + 1) * M_PI;
    assert_close(result(string_format(pool, "modes.%d.functionals.energy", i)), k * k, 1e-7);
    assert_close(result(string_format(pool, "modes.%d.probes.square", i)), 20 * pow(sin(k / 4), 2),
                 1e-5);
  }
}

// A chain of 12 wells has bands of 12 close levels. The lowest 13 show where the first band ends.
TEST(a_target_in_a_band_gap_gets_the_edge_of_the_nearer_band) {
  pose_scalar("{'cells': [24, 1], 'upper': [12, 0.01]}", 5,
              "(inner(grad(u), grad(v)) + 200*cos(pi*x)^2*u*v)*dx", "u*v*dx");
  set("dirichlet", "[{'on': ['xmin', 'xmax']}]");
  set("solver.strategy", "direct");
  set("eigenproblem.count", "13");
  solve();
  const double edge[] = {eigenvalue(9), eigenvalue(10), eigenvalue(11)}, above = eigenvalue(12);
  assert_between(edge[2] - eigenvalue(0), 0, 0.01 * (above - edge[2]));
  set("eigenproblem.target", "%.17g", 0.55 * edge[2] + 0.45 * above);
  assert_values(edge, 3, 1e-10);
}

// The potential has no lower bound, so the first pole is far below the levels -1 / (2 n^2).
TEST(hydrogen_has_its_shells) {
  pose_scalar("{'cells': [4, 8], 'lower': [0, -1], 'map': '[24*x^3, 24*y^3]'}", 5,
              "x*(0.5*inner(grad(u), grad(v)) - u*v/sqrt(x^2 + y^2))*dx", "x*u*v*dx");
  set("dirichlet", "[{'on': ['xmax', 'ymin', 'ymax']}]");
  set("solver.strategy", "direct");
  assert_values((double[]){-0.5, -0.125, -0.125}, 3, 2e-3);
  assert_choice("census", "complete");
}

// A plate capacitor with a sheet of inductance at one side resonates at 1 / (L C). With 1 H, that
// is 1e-11 times its lowest cavity mode.
TEST(a_tiny_eigenvalue_is_not_taken_for_zero) {
  const double capacitance = 1e-10 * 4e-3 * 4e-3 / 1e-4;
  for (int power = -6; power <= 0; power += 3) {
    const double inductance = pow(10, power), expected = 1 / (inductance * capacitance);
    pose("{'mesh': {'box': {'cells': [2, 2, 1], 'upper': [4e-3, 4e-3, 1e-4]}}, 'degree': 2, "
         "'fields': {'E': {'space': 'Hcurl', 'test': 'F'}}, 'bilinear': 'inner(curl(E), curl(F))"
         "/(4e-7*pi)*dx + inner(cross(n, E), cross(n, F))/%g*ds(xmin)', 'eigenproblem': {'mass': "
         "'1e-10*inner(E, F)*dx'}, 'dirichlet': [{'on': ['zmin', 'zmax']}]}",
         40 * inductance);
    set("solver.strategy", "multigrid");
    const riesz_status status = riesz_solve(problem);
    if (status == RIESZ_OK) assert_close(eigenvalue(0), expected, 1e-4);
    else assert_int_equal(status, RIESZ_NOT_CONVERGED);
    set("solver", "{'coarse': 'cholesky'}"); // which begins with the multigrid
    assert_values(&expected, 1, 1e-4);
    set("solver", "{'strategy': 'direct'}");
    set("eigenproblem.target", "%g", 1.1 * expected);
    assert_values(&expected, 1, 1e-4);
  }
}

// With a weak spring h on one side, the constant is a true mode, of the value h.
TEST(a_constant_is_a_zero_mode_only_if_nothing_holds_it) {
  pose_scalar("{'cells': [2, 2]}", 6, "inner(grad(u), grad(v))*dx + 1e-12*u*v*ds(xmin)", "u*v*dx");
  assert_values((double[]){1e-12, M_PI * M_PI}, 2, 1e-6);
  set("bilinear", "inner(grad(u), grad(v))*dx");
  set("eigenproblem.target", "0");
  assert_spectrum(M_PI * M_PI, M_PI * M_PI, 2 * M_PI * M_PI, 1e-6);
}

// The wall binds exp(h x), whose value is -h^2.
TEST(a_complex_form_finds_a_mode_that_a_wall_binds) {
  pose_scalar("{'cells': [8, 1], 'upper': [1, 0.01]}", 8,
              "inner(grad(u), grad(v))*dx - (20 - 0.01j)*inner(u, v)*ds(xmax)", "inner(u, v)*dx");
  for (int i = 0; i < LENGTH(strategies); i++) {
    set("solver.strategy", "%s", strategies[i]);
    solve_quietly();
    assert_close(result("eigenvalues.re.0"), -400, 1e-6);
    assert_close(result("eigenvalues.im.0"), 0.4, 1e-6);
  }
}

// The envelope of a plane wave is a constant field, with no curl, and its value is |q|^2.
TEST(a_bloch_envelope_keeps_its_fields_with_no_curl) {
  pose("{'mesh': {'box': {'cells': [2, 2], 'periodic': ['x', 'y']}}, 'degree': 4, 'fields': "
       "{'E': {'space': 'Hcurl', 'test': 'F'}}, 'bilinear': 'inner(curl(E) - 2j*E[1], curl(F) - "
       "2j*F[1])*dx', 'eigenproblem': {'mass': 'inner(E, F)*dx', 'target': 4.5}}");
  for (int i = 0; i < LENGTH(strategies); i++) {
    set("solver.strategy", "%s", strategies[i]);
    solve_quietly();
    assert_close(result("eigenvalues.re.0"), 4, 1e-7);
    assert_choice("gradients", "kept");
  }
}

// A field enters a superconductor, at x > 1/2, as sinh(q (1 - x)), with q^2 = 400 - k^2.
TEST(a_term_with_no_curl_may_fill_a_part_of_a_cavity) {
  load_cavity(2, 2, 8);
  set("mesh.box", "{'cells': [4, 1], 'upper': [1, 0.1]}");
  set("bilinear", "(curl(E)*curl(F) + conditional(x > 0.5, 400, 0)*inner(E, F))*dx");
  set("eigenproblem.count", "1");
  for (int i = 0; i < LENGTH(strategies); i++) {
    set("solver.strategy", "%s", strategies[i]);
    solve_quietly();
    const double k = sqrt(eigenvalue(0)), q = sqrt(400 - k * k);
    assert_between(k, M_PI, 2 * M_PI);
    assert_close(k / tan(k / 2), -q / tanh(q / 2), 1e-6);
  }
  assert_choice("census", "complete");
}

// Plates 4 mm wide and 0.1 mm apart, closed by one henry. The mode is 1e-15 of the stiffness.
TEST(a_mode_that_the_factor_cannot_resolve_is_found) {
  pose("{'mesh': {'box': {'cells': [2, 2, 1], 'upper': [0.004, 0.004, 0.0001]}}, 'degree': 3, "
       "'fields': {'E': {'space': 'Hcurl', 'test': 'F'}}, 'bilinear': 'inner(curl(E), "
       "curl(F))/mu*dx "
       "+ inner(cross(n, E), cross(n, F))/Ls*ds(xmin)', 'eigenproblem': {'mass': 'eps*inner(E, "
       "F)*dx'}, 'dirichlet': [{'on': ['zmin', 'zmax']}], 'coefficients': {'mu': "
       "1.2566370614359173e-06, 'Ls': 40.0, 'eps': 8.85418781762039e-11}}");
  solve();
  assert_close(eigenvalue(0), 1 / (8.85418781762039e-11 * 0.004 * 0.004 / 0.0001), 1e-6);
}

RUN(CASE(a_mode_that_the_factor_cannot_resolve_is_found), CASE(so_may_a_target_among_gradients),
    CASE(each_mode_has_its_functionals_and_probes),
    CASE(a_target_in_a_dense_spectrum_gets_its_neighbours),
    CASE(a_target_may_be_a_multiple_eigenvalue_itself),
    CASE(a_target_in_a_band_gap_gets_the_edge_of_the_nearer_band), CASE(hydrogen_has_its_shells),
    CASE(a_tiny_eigenvalue_is_not_taken_for_zero),
    CASE(a_constant_is_a_zero_mode_only_if_nothing_holds_it),
    CASE(a_complex_form_finds_a_mode_that_a_wall_binds),
    CASE(a_bloch_envelope_keeps_its_fields_with_no_curl),
    CASE(a_term_with_no_curl_may_fill_a_part_of_a_cavity),
    CASE(a_preconditioner_out_of_proportion_passes_no_wrong_mode),
    CASE(a_preconditioner_of_any_size_and_a_tight_tolerance_give_the_same_modes),
    CASE(a_loose_tolerance_lets_no_zero_mode_through),
    CASE(long_guides_and_thin_films_have_their_modes), CASE(a_form_need_not_be_positive),
    CASE(nor_need_its_boundary_terms), CASE(the_cube_has_its_maxwell_eigenvalues),
    CASE(the_wanted_modes_may_end_inside_a_cluster),
    CASE(the_square_has_its_own_at_any_degree_and_in_any_unit),
    CASE(the_l_shape_matches_the_benchmark), CASE(the_pillbox_converges_to_the_bessel_zeros),
    CASE(zero_modes_are_left_out), CASE(a_mass_term_shifts_the_spectrum_or_is_refused))
