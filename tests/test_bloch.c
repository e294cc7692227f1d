// Periodic sides with a phase or a change of sign, and vectors that turn with rotated sides.
// ranks: 1 2
#include "runtime/operators/complex_numbers.h"
#include "tests/support.h"

static const char *const spaces[] = {"H1", "Hcurl", "Hdiv"}, *const derivatives[] = {"grad", "curl",
                                                                                     "div"};
static const char *const strategies[] = {"multigrid", "direct"};

// The Riesz map of a space, with the solution U.
static void pose_riesz_map(int space, const char *mesh, int degree, const char *solution) {
  const char *d = derivatives[space];
  pose("{'mesh': %s, 'degree': %d, 'fields': {'u': {'space': '%s', 'test': 'v'}},"
       " 'coefficients': {'U': '%s'}, 'exact': {'u': 'U'},"
       " 'bilinear': '(inner(%s(u), %s(v)) + inner(u, v))*dx',"
       " 'linear': '(inner(%s(U), %s(v)) + inner(U, v))*dx'}",
       mesh, degree, spaces[space], solution, d, d, d, d);
}

static void assert_both_strategies_within(double error) {
  for (int s = 0; s < LENGTH(strategies); s++) {
    set("solver.strategy", "%s", strategies[s]);
    solve_quietly();
    assert_between(result("errors.u.l2"), 0, error);
  }
}

static double eigenvalue(int mode, bool is_complex) {
  return result(string_format(pool, is_complex ? "eigenvalues.re.%d" : "eigenvalues.%d", mode));
}

TEST(a_plane_wave_crosses_corners_and_single_cells_in_every_space) {
  for (int space = 0; space < LENGTH(spaces); space++) {
    pose_riesz_map(space, "{'box': {'cells': [2, 1, 1], 'periodic': ['x', 'y', 'z']}}", 3,
                   space ? "exp(-1j*(0.3*x - 0.2*y + 0.1*z))*[1, 2, 3]"
                         : "exp(-1j*(0.3*x - 0.2*y + 0.1*z))");
    set("bloch", "[0.3, -0.2, 0.1]");
    assert_both_strategies_within(2e-4);
  }
}

TEST(a_change_of_sign_keeps_the_form_real) {
  pose_riesz_map(1, "{'box': {'cells': [1, 1], 'periodic': ['x', 'y']}, 'refine': 1}", 7,
                 "cos(pi*x + 1)*[1, 2]");
  set("bloch", "[pi, 0]");
  set("probes", "{'u': {'at': [0, 0.3], 'value': 'u[1]'}}");
  assert_both_strategies_within(1e-6);
  assert_near(result("probes.u"), 2 * cos(1), 1e-6);
}

TEST(the_multigrid_keeps_its_counts) {
  for (int space = 0; space < LENGTH(spaces); space++) {
    pose_riesz_map(space, "{'box': {'cells': [3, 3], 'periodic': ['x', 'y']}}", 8,
                   space ? "[0, 0j]" : "0j");
    set("linear", "{'random': 1}");
    const int periodic = solve();
    set("bloch", "[2, 1e-3]");
    assert_between(solve(), 1, periodic + 1);
  }
}

TEST(geometric_multigrid_carries_the_factor_to_its_levels) {
  pose_riesz_map(1, "{'box': {'cells': [1, 1], 'periodic': ['x', 'y']}, 'refine': 3}", 1,
                 "[0, 0j]");
  set("linear", "{'random': 1}");
  set("solver", "{'strategy': 'multigrid', 'coarse': 'gmg'}");
  const int periodic = solve();
  set("bloch", "[2, 1]");
  assert_between(solve(), 1, periodic + 1);
}

// On potentials, the operator's phase differs between the ports and the volume.
TEST(a_wave_between_ports_keeps_its_counts) {
  pose("{'mesh': {'box': {'cells': [4, 6], 'upper': [1, 1.5], 'periodic': ['x']}}, 'degree': 4,"
       " 'fields': {'E': {'space': 'Hcurl', 'test': 'F'}}, 'solver': {'strategy': 'multigrid'},"
       " 'bilinear': '(inner(curl(E), curl(F)) - 9*(1 + 8*x*(1 - x))*inner(E, F))*dx"
       " + 3j*inner(E[0], F[0])*ds', 'linear': 'inner([x, 1], F)*ds(ymin)'}");
  const int periodic = solve();
  set("bloch", "[1, 0]");
  assert_between(solve(), 1, 1.25 * periodic);
}

// Half the trace of the transfer matrix of a well of width 1/2 and a barrier of width 1/2, in which
// the solution has the wavenumbers a and b, and weight u' is continuous.
static double half_trace(double complex a, double complex b, double weight) {
  return creal(ccos(a / 2) * ccos(b / 2) -
               (a / (weight * b) + weight * b / a) * csin(a / 2) * csin(b / 2) / 2);
}

static double electron_trace(double energy) {
  return half_trace(csqrt(energy), csqrt(energy - 20), 1);
}

static double light_trace(double value) {
  return half_trace(sqrt(value), sqrt(3 * value), 1.0 / 3);
}

// The next root of trace = cos k above `from`. No gap here is as narrow as a step.
static double next_band(double (*trace)(double), double k, double from) {
  double low = from, high = from;
  const bool starts_above = trace(from) > cos(k);
  while ((trace(high) > cos(k)) == starts_above) low = high, high += 0.01;
  for (int i = 0; i < 50; i++) {
    const double middle = (low + high) / 2;
    *((trace(middle) > cos(k)) == starts_above ? &low : &high) = middle;
  }
  return low;
}

// Every eigenvalue is the next band, so none is spurious and none is missing.
static void assert_bands(double (*trace)(double), const double *wavenumbers, int count) {
  for (int i = 0; i < count; i++) {
    set("coefficients.k", "%.17g", wavenumbers[i]);
    set("solver.strategy", "%s", strategies[i % 2]);
    solve_quietly();
    const bool is_complex = fabs(sin(wavenumbers[i])) > 1e-12;
    double band = 1e-9;
    for (int mode = 0; mode < 3; mode++) {
      band = next_band(trace, wavenumbers[i], band * (1 + 1e-6));
      assert_close(eigenvalue(mode, is_complex), band, 1e-6);
    }
  }
}

TEST(kronig_and_penneys_bands_in_h1) {
  pose("{'mesh': {'box': {'cells': [2, 1], 'upper': [1, 0.2], 'periodic': ['x', 'y']}},"
       " 'degree': 9, 'fields': {'u': {'space': 'H1', 'test': 'v'}}, 'bloch': '[k, 0]',"
       " 'coefficients': {'V': 'conditional(x < 0.5, 0, 20)'},"
       " 'bilinear': '(inner(grad(u), grad(v)) + V*inner(u, v))*dx',"
       " 'eigenproblem': {'mass': 'inner(u, v)*dx', 'count': 3}}");
  assert_bands(electron_trace, (double[]){1, 2.5, M_PI, 0}, 4);
}

TEST(kronig_and_penneys_bands_in_hcurl) {
  pose("{'mesh': {'box': {'cells': [2, 1], 'upper': [1, 0.2], 'periodic': ['x', 'y']}},"
       " 'degree': 10, 'fields': {'E': {'space': 'Hcurl', 'test': 'F'}}, 'bloch': '[k, 0]',"
       " 'coefficients': {'eps': 'conditional(x < 0.5, 1, 3)'},"
       " 'bilinear': 'inner(curl(E), curl(F))*dx',"
       " 'eigenproblem': {'mass': 'eps*inner(E, F)*dx', 'count': 3}}");
  assert_bands(light_trace, (double[]){1, M_PI, 1e-3, 1e-3}, 4);
}

TEST(a_sweep_with_one_complex_factor_is_complex_throughout) {
  pose("{'mesh': {'box': {'cells': [2, 1], 'upper': [1, 0.2], 'periodic': ['x']}}, 'degree': 7,"
       " 'fields': {'u': {'space': 'H1', 'test': 'v'}},"
       " 'sweep': {'bloch': [[0, 0], [1, 0], '[pi, 0]']},"
       " 'bilinear': '(inner(grad(u), grad(v)) + inner(u, v))*dx',"
       " 'eigenproblem': {'mass': 'inner(u, v)*dx', 'count': 1}}");
  solve();
  const double values[] = {1, 2, 1 + M_PI * M_PI};
  for (int row = 0; row < LENGTH(values); row++)
    assert_close(result(string_format(pool, "rows.%d.eigenvalues.re.0", row)), values[row], 1e-8);
}

// The gradients are projected out by a cycle of their own, which must see the factor too.
TEST(needles_leave_no_gradient_among_the_bands) {
  pose("{'mesh': {'box': {'cells': [2, 1, 2], 'upper': [1, 0.05, 0.1], 'periodic': ['x', 'y']}},"
       " 'degree': 3, 'fields': {'E': {'space': 'Hcurl', 'test': 'F'}}, 'bloch': [0.1, 0, 0],"
       " 'bilinear': 'inner(curl(E), curl(F))*dx', 'solver': {'strategy': 'multigrid'},"
       " 'dirichlet': [{'on': 'boundary'}], 'eigenproblem': {'mass': 'inner(E, F)*dx'}}");
  solve_quietly();
  assert_close(eigenvalue(0, true), 0.01, 1e-7);
}

// A plane wave meets a medium of twice the index at 30 degrees, with E in the plane of incidence.
TEST(an_oblique_wave_has_fresnels_reflection) {
  pose("{'mesh': {'box': {'cells': [2, 1], 'lower': [-1, 0], 'periodic': ['y']}}, 'degree': 9,"
       " 'fields': {'E': {'space': 'Hcurl', 'test': 'F'}}, 'bloch': '[0, k/2]',"
       " 'coefficients': {'k': 2, 'eps': 'conditional(x < 0, 1, 4)',"
       "  'kx': 'k*sqrt(eps - 1/4)', 'g': 'exp(-1j*(kx*x + k/2*y))'},"
       " 'bilinear': '(inner(curl(E), curl(F)) - k^2*eps*inner(E, F))*dx"
       " + 1j*k^2*eps/kx*inner(E[1], F[1])*ds', 'linear': '2j*k^2/kx*inner(g, F[1])*ds(xmin)',"
       " 'probes': {'r': {'at': [0, 0.9], 'value': 'E[1]/g - 1'}}}");
  const double first = 1 / sqrt(0.75), second = 4 / sqrt(3.75);
  for (int s = 0; s < LENGTH(strategies); s++) {
    set("solver.strategy", "%s", strategies[s]);
    solve_quietly();
    assert_near(result("probes.r.re"), (first - second) / (first + second), 1e-6);
    assert_near(result("probes.r.im"), 0, 1e-6);
  }
}

// A ring of 12 cells round, or the first so many of them.
static void set_ring(int cells, int dim) {
  set("mesh",
      "{'box': {'cells': [2, %d%s], 'lower': [1, 0%s], 'upper': [2, %.17g%s], 'degree': 3,"
      " 'map': '[x*cos(y), x*sin(y)%s]', 'periodic': ['y']}}",
      cells, dim == 3 ? ", 1" : "", dim == 3 ? ", 0" : "", cells * M_PI / 6,
      dim == 3 ? ", 0.5" : "", dim == 3 ? ", z" : "");
}

// Two poles: a salient rotor of iron that saturates, inside a winding.
TEST(half_of_a_machine_equals_the_whole) {
  pose("{'degree': 3, 'fields': {'A': {'space': 'H1', 'test': 'v'}},"
       " 'coefficients': {'r': 'sqrt(x^2 + y^2)', 'J': 'conditional(r > 1.5, (x + 2*y)/r, 0)',"
       "  'nu': 'conditional(r < 1.5, 0.1*(1 + (x/r)^2 + inner(curl(A), curl(A))), 1)'},"
       " 'residual': '(nu*inner(curl(A), curl(v)) - J*v)*dx', 'dirichlet': [{'on': ['xmax']}],"
       " 'functionals': {'linkage': 'J*A*dx'},"
       " 'probes': {'A': {'at': [-1.2, 0.1], 'value': 'A'}}}");
  set_ring(12, 2);
  solve_quietly();
  const double linkage = result("functionals.linkage"), potential = result("probes.A");
  set_ring(6, 2);
  set("bloch", "1");
  for (int s = 0; s < LENGTH(strategies); s++) {
    set("solver.strategy", "%s", strategies[s]);
    solve_quietly();
    assert_close(2 * result("functionals.linkage"), linkage, 1e-7);
    assert_close(result("probes.A"), potential, 1e-7);
  }
}

// A ring with six stiff spokes, under a load that repeats in each sector up to the factor.
TEST(a_cyclic_sector_of_a_solid_equals_the_whole) {
  for (int m = 0; m < 3; m += 2) {
    pose("{'degree': 2, 'fields': {'u': {'space': 'H1', 'components': 3, 'test': 'v'}},"
         " 'coefficients': {'angle': 'atan2(y, x)', 'E': '2 + sin(6*angle)', 'wave': '%s'},"
         " 'bilinear': 'E*(inner(sym(grad(u)), sym(grad(v))) + inner(div(u), div(v)))*dx',"
         " 'linear': 'inner(wave*[x - z*y, y + z*x, 1], v)*ds(xmax)',"
         " 'dirichlet': [{'on': ['xmin']}, {'on': ['zmin'], 'component': 2}],"
         " 'functionals': {'square': 'real(inner(u, u))*dx'},"
         " 'probes': {'u': {'at': [1.7, 0.1, 0.4], 'value': 'abs(u[1])'}}}",
         m ? "exp(-2j*angle)" : "1");
    set_ring(12, 3);
    solve_quietly();
    const double square = result("functionals.square"), displacement = result("probes.u");
    set_ring(2, 3);
    if (m) set("bloch", "%d", m);
    for (int s = 0; s < LENGTH(strategies); s++) {
      set("solver.strategy", "%s", strategies[s]);
      solve_quietly();
      assert_close(6 * result("functionals.square"), square, 1e-7);
      assert_close(result("probes.u"), displacement, 1e-6);
    }
  }
}

// The second and third modes of the whole ring are one pair, with one nodal diameter.
TEST(a_sectors_modes_are_modes_of_the_whole) {
  pose("{'degree': 3, 'fields': {'u': {'space': 'H1', 'components': 2, 'test': 'v'}},"
       " 'bilinear': '(inner(sym(grad(u)), sym(grad(v))) + inner(div(u), div(v)))*dx',"
       " 'dirichlet': [{'on': ['xmin']}],"
       " 'eigenproblem': {'mass': '(2 + sin(6*atan2(y, x)))*inner(u, v)*dx', 'count': 3}}");
  set_ring(12, 2);
  solve_quietly();
  const double whole[] = {eigenvalue(0, false), eigenvalue(2, false)};
  set_ring(2, 2);
  set("eigenproblem.count", "1");
  for (int m = 0; m < 2; m++) {
    set("bloch", "%d", m);
    solve_quietly();
    assert_close(eigenvalue(0, m), whole[m], 1e-9);
  }
}

// A sixth of a hexagonal prism, with its corner on the z axis.
static const char *const wedge = "{'box': {'cells': [2, 2, 1], 'map': '[x + y/2, sqrt(3)/2*y, z]'},"
                                 " 'periodic': [{'from': 'xmin', 'to': 'ymin'}]}";

// On the axis, m = 0 leaves the z component, m = 1 a circular motion, and m = 2 nothing. Nothing
// holds the body, so each keeps the rigid motions that have its m.
TEST(a_vector_keeps_what_the_axis_allows) {
  static const char *const solutions[] = {"[x, y, z^2]", "[z^2, -1j*z^2, z*(x - 1j*y)]",
                                          "(x - 1j*y)*[1, -1j, 0]"};
  for (int m = 0; m < LENGTH(solutions); m++) {
    pose("{'mesh': %s, 'degree': 2, 'bloch': %d, 'coefficients': {'U': '%s', 'e': 'sym(grad(u - "
         "U))'},"
         " 'fields': {'u': {'space': 'H1', 'components': 3, 'test': 'v'}},"
         " 'bilinear': 'inner(sym(grad(u)), sym(grad(v)))*dx',"
         " 'linear': 'inner(sym(grad(U)), sym(grad(v)))*dx', 'functionals': {"
         "  'error': 'real(inner(e, e))*dx', 'drift': 'real(inner(u, %s))*dx'}}",
         wedge, m, solutions[m],
         m == 1 ? "[1, -1j, 0]"
         : m    ? "[0, 0, 0]"
                : "[-y, x, 1]");
    for (int s = 0; s < LENGTH(strategies); s++) {
      set("solver.strategy", "%s", strategies[s]);
      solve_quietly();
      assert_between(result("functionals.error"), 0, 1e-13);
      assert_near(result("functionals.drift"), 0, 1e-7);
    }
  }
}

TEST(a_sector_takes_both_a_turn_and_a_wave_along_its_axis) {
  pose_riesz_map(1, wedge, 4, "exp(-0.5j*z)*[1, -1j, x - 1j*y]");
  set("mesh.box.periodic", "['z']");
  set("bloch", "{'m': 1, 'k': [0, 0, 0.5]}");
  assert_both_strategies_within(1e-4); // a cubic along z is 2e-5 from the wave
}

// With a factor of 1, constants and uniform fields would make these forms singular.
TEST(a_small_phase_leaves_no_constant_in_the_null_space) {
  for (int space = 0; space < 2; space++) {
    pose_riesz_map(space, "{'box': {'cells': [2, 2], 'periodic': ['x', 'y']}}", 3,
                   space ? "exp(-1e-3j*x)*[0, 1]" : "exp(-1e-3j*x)");
    set("bilinear", "inner(%s(u), %s(v))*dx", derivatives[space], derivatives[space]);
    set("linear", "1e-6*inner(U, v)*dx");
    set("bloch", "[1e-3, 0]");
    assert_both_strategies_within(1e-7);
  }
}

TEST(a_value_on_one_side_holds_on_its_image_with_the_factor) {
  static const char *const walls[] = {"'xmin'", "'xmax'", "'xmin', 'xmax'"};
  pose_riesz_map(0, "{'box': {'cells': [2, 1], 'periodic': ['x', 'y']}}", 6, "exp(-1j*(x + y/2))");
  set("bloch", "[1, 0.5]");
  for (int i = 0; i < LENGTH(walls); i++) {
    set("dirichlet", "[{'on': [%s], 'value': 'U'}]", walls[i]);
    solve_quietly();
    assert_between(result("errors.u.l2"), 0, 1e-8);
  }
  set("dirichlet.0.value", "1");
  assert_refused(riesz_check(problem), "contradicts");
}

// The given form has no imaginary number but its factor.
TEST(a_given_field_keeps_its_phase) {
  pose("{'mesh': {'box': {'cells': [2, 1], 'upper': [1, 0.2], 'periodic': ['x']}}, 'degree': 6,"
       " 'fields': {'T': {'space': 'H1', 'test': 'v'}},"
       " 'given': {'u': {'form': '%s/tests/cases/bloch-mode.json'}},"
       " 'bilinear': '(inner(grad(T), grad(v)) + T*v)*dx',"
       " 'linear': 'imag(conj(u)*u.dx(0))*v*dx', 'functionals': {'current': 'T*dx'}}",
       PROJECT_FOLDER);
  solve_quietly();
  assert_close(result("functionals.current"), -0.7, 1e-7);
}

TEST(a_key_that_does_not_suit_the_mesh_is_refused) {
  static const char *const cases[][2] = {{"2", "give a vector k"},
                                         {"[1, 2, 3]", "a vector k of 2"},
                                         {"[1j, 0]", "modulus of 1"},
                                         {"[x, 0]", "one for the whole mesh"}};
  pose_riesz_map(0, "{'box': {'cells': [2, 2], 'periodic': ['x']}}", 2, "1");
  for (int i = 0; i < LENGTH(cases); i++) {
    set("bloch", "%s", cases[i][0]);
    assert_refused(riesz_check(problem), cases[i][1]);
  }
  set("bloch", "[1, 0]");
  set("mesh.periodic", "false");
  assert_refused(riesz_check(problem), "no joined sides");
  set_ring(2, 2);
  assert_refused(riesz_check(problem), "give a number m");
  pose_riesz_map(0, wedge, 2, "[x, y, z]");
  set("fields.u.components", "3");
  set("dirichlet", "[{'on': ['xmax'], 'component': 0}]");
  assert_refused(riesz_check(problem), "cannot hold one of them alone");
}

RUN(CASE(a_plane_wave_crosses_corners_and_single_cells_in_every_space),
    CASE(a_change_of_sign_keeps_the_form_real), CASE(the_multigrid_keeps_its_counts),
    CASE(geometric_multigrid_carries_the_factor_to_its_levels),
    CASE(a_wave_between_ports_keeps_its_counts), CASE(kronig_and_penneys_bands_in_h1),
    CASE(kronig_and_penneys_bands_in_hcurl),
    CASE(a_sweep_with_one_complex_factor_is_complex_throughout),
    CASE(needles_leave_no_gradient_among_the_bands), CASE(an_oblique_wave_has_fresnels_reflection),
    CASE(half_of_a_machine_equals_the_whole), CASE(a_cyclic_sector_of_a_solid_equals_the_whole),
    CASE(a_sectors_modes_are_modes_of_the_whole), CASE(a_vector_keeps_what_the_axis_allows),
    CASE(a_sector_takes_both_a_turn_and_a_wave_along_its_axis),
    CASE(a_small_phase_leaves_no_constant_in_the_null_space),
    CASE(a_value_on_one_side_holds_on_its_image_with_the_factor),
    CASE(a_given_field_keeps_its_phase), CASE(a_key_that_does_not_suit_the_mesh_is_refused))
