// The frequency domain against closed forms: eddy currents, driven waves and lossy modes.
// ranks: 1 2
#include "tests/multigrid.h"

#include "runtime/operators/complex_numbers.h"

#define MU0 1.25663706212e-6
#define COPPER 5.8e7

static double complex complex_result(const char *path, const char *index) {
  return CMPLX(result(string_format(pool, "%s.re%s", path, index)),
               result(string_format(pool, "%s.im%s", path, index)));
}

#define assert_complex_close(value, expected, relative)                                            \
  assert_between(cabs((value) / (expected)-1), 0, relative)

// The field's rate of decay in copper, sqrt(i omega mu sigma).
static double complex skin_rate(double frequency) {
  return csqrt(CMPLX(0, 2 * M_PI * frequency * MU0 * COPPER));
}

static void pose_eddy_currents(double frequency, const char *is_copper) {
  pose("{'fields': {'A': {'space': 'Hcurl', 'test': 'v'}}, 'coefficients': {'mu': %.17g, 'f': "
       "%.17g, "
       "'sigma': 'conditional(%s, %g, 0)'}, 'bilinear': '(inner(curl(A), curl(v))/mu + "
       "2j*pi*f*sigma*inner(A, v))*dx', 'linear': 0}",
       MU0, frequency, is_copper, COPPER);
}

// 20 mm of air, and then 20 mm of copper in cells of 5 mm.
static void pose_slab(double frequency, bool has_air, int degree) {
  pose_eddy_currents(frequency, has_air ? "x > 0.02" : "x > -1");
  set("mesh", "{'box': {'cells': [8, 2, 2], 'upper': [0.04, 0.01, 0.01]}}");
  set("degree", "%d", degree);
  set("dirichlet", "[{'on': ['xmax', 'zmin', 'zmax']}, {'on': ['xmin'], 'value': [0, 0, 1]}]");
  set("probes.A", "{'at': [0.02, 0.003, 0.003], 'value': 'A[2]'}");
}

TEST(the_skin_effect_in_a_slab) {
  pose_slab(1000, true, 8);
  solve_quietly_by_multigrid();
  const double complex depth = skin_rate(1000) * 0.02;
  assert_complex_close(complex_result("probes.A", ""), 1 / (1 + depth / ctanh(depth)), 1e-6);
}

// At 2.8 kHz the skin is a quarter of a cell.
TEST(eddy_currents_take_few_iterations) {
  for (int has_air = 0; has_air < 2; has_air++)
    for (int degree = 3; degree <= 6; degree += 3)
      for (int i = 0; i < 2; i++) {
        pose_slab(i ? 2800 : 1, has_air, degree);
        assert_in_range(solve_quietly_by_multigrid(), 1, 45);
      }
}

// Displacement currents in the air are a faint mass, or a negligible one, and leave the gauge as it
// is.
TEST(the_permittivity_of_air_does_no_harm) {
  pose_eddy_currents(1, "max(abs(x), max(abs(y), abs(z))) < 0.01");
  set("mesh",
      "{'box': {'cells': [3, 3, 3], 'lower': [-0.03, -0.03, -0.03], 'upper': [0.03, 0.03, 0.03]}}");
  set("degree", "3");
  set("dirichlet", "[{'on': 'boundary', 'value': '[0.01 - y, x, x]/2'}]");
  set("probes.A", "{'at': [0.02, 0.013, 0.003], 'value': 'A[0]'}");
  set("bilinear", "(inner(curl(A), curl(v))/mu + (2j*pi*f*sigma - (2*pi*f)^2*eps)*inner(A, v))*dx");
  for (int power = 1; power <= 5; power += 2) {
    set("coefficients.f", "1e%d", power);
    set("coefficients.eps", "0");
    solve_quietly_by_multigrid();
    const double complex expected = complex_result("probes.A", "");
    set("coefficients.eps", "8.854e-12");
    solve_quietly_by_multigrid();
    assert_complex_close(complex_result("probes.A", ""), expected, 1e-5);
  }
}

// The modified Bessel function, by its series.
static double complex bessel_i(int order, double complex z) {
  double complex term = order ? z / 2 : 1, sum = 0;
  for (int m = 1; m < 60; m++) {
    sum += term;
    term *= z * z / (4.0 * m * (m + order));
  }
  return sum;
}

TEST(the_impedance_of_a_round_wire) {
  const double radius = 1e-3, frequency = 5e4;
  load("wire-impedance");
  set("coefficients.f", "%g", frequency);
  solve_quietly_by_multigrid();
  const double complex rate = skin_rate(frequency),
                       impedance = rate * bessel_i(0, rate * radius) /
                                   (2 * M_PI * radius * COPPER * bessel_i(1, rate * radius));
  assert_complex_close(complex_result("functionals.impedance", ""), impedance, 1e-6);
  assert_close(result("functionals.loss"), creal(impedance) / 2, 1e-6);
}

// Outside, A = (c r + m / r^2) sin(theta), where m / c = chi a^3 and m is mu / 4 pi times the
// moment.
TEST(a_conducting_sphere_in_a_uniform_field) {
  const double radius = 0.01, frequency = 200;
  pose_eddy_currents(frequency, "0 < 1");
  set("mesh", "{'file': '" PROJECT_FOLDER "/tests/cases/sphere.msh', 'scale': %g}", radius);
  set("degree", "7");
  set("coefficients.sigma", "{'ball': %g, 'air': 0}", COPPER);
  set("dirichlet", "[{'on': ['meridians']}, {'on': ['outside'], 'value': '[-y, x, 0]/2'}]");
  set("functionals.m", "mu/pi*cross([x, y, z], -2j*pi*f*sigma*A)[2]*dx");
  assert_in_range(solve_quietly_by_multigrid(), 1, 45);
  const double complex size = skin_rate(frequency) * radius,
                       chi = 3 / (size * ctanh(size)) - 3 / (size * size) - 1;
  assert_complex_close(complex_result("functionals.m", ""),
                       chi * pow(radius, 3) / 2 / (1 + chi / pow(1.5, 3)), 1e-6);
}

static void pose_guide(double wavelengths, int degree) {
  const double length = wavelengths * 2 * M_PI / sqrt(20 - M_PI * M_PI);
  pose("{'mesh': {'box': {'cells': [2, 1, %d], 'upper': [1, 0.5, %.17g]}}, 'degree': %d, 'fields': "
       "{'E': {'space': 'Hcurl', 'test': 'F'}}, 'coefficients': {'k2': 20, 'b': 'sqrt(k2 - pi^2)', "
       "'e': "
       "'[0, sin(pi*x), 0]'}, 'bilinear': '(inner(curl(E), curl(F)) - k2*inner(E, F))*dx + "
       "1j*b*inner(cross(n, E), cross(n, F))*ds(zmin, zmax)', 'linear': '2j*b*inner(e, "
       "F)*ds(zmin)', "
       "'dirichlet': [{'on': ['xmin', 'xmax', 'ymin', 'ymax']}], 'exact': {'E': 'e*exp(-1j*b*z)'}}",
       (int)(4 * wavelengths), length, degree);
}

TEST(a_matched_guide_and_its_twin_in_real_fields) {
  pose_guide(1.5, 7);
  assert_in_range(solve_quietly_by_multigrid(), 1, 45);
  assert_between(result("errors.E.l2"), 0, 1e-6);
  load_case("waveguide");
  assert_in_range(solve_quietly_by_multigrid(), 1, 45);
  assert_between(result("errors.Er.l2") + result("errors.Ei.l2"), 0, 2e-6);
}

TEST(so_do_eddy_currents_agree_with_their_twin) {
  load_case("skin-effect");
  assert_in_range(solve_quietly_by_multigrid(), 1, 45);
  const double complex twin = CMPLX(result("probes.re"), result("probes.im"));
  pose_slab(1000, true, 3);
  set("mesh.box.upper", "[0.04, 0.04, 0.04]");
  set("coefficients.mu", "%.17g", 1 / 795774.715);
  set("coefficients.sigma", "conditional(x > 0.02, 6e7, 0)");
  solve_quietly_by_multigrid();
  assert_complex_close(complex_result("probes.A", ""), twin, 1e-6);
}

TEST(a_long_guide_takes_few_iterations) {
  pose_guide(8, 5);
  assert_in_range(solve_quietly_by_multigrid(), 1, 45);
  assert_between(result("errors.E.l2"), 0, 1e-4);
}

// The mode of a guide excites no gradient, and so hides what a port or a conductor does to them.
TEST(any_source_takes_few_iterations_beside_ports_and_losses) {
  pose_guide(1, 7);
  set("linear", "inner([y*z, x*x, z*x + y], F)*dx");
  assert_in_range(solve_quietly_by_multigrid(), 1, 20);
  set("coefficients.eps", "conditional(x < 0.5, 4 - 40j, 1)");
  set("bilinear", "(inner(curl(E), curl(F)) - k2*eps*inner(E, F))*dx");
  assert_in_range(solve_quietly_by_multigrid(), 1, 30);
}

// The reflection is (b1 - b2) / (b1 + b2), with the guide's wavenumbers on either side.
TEST(a_dielectric_step_reflects) {
  load("waveguide-step");
  set("degree", "8");
  assert_in_range(solve_quietly_by_multigrid(), 1, 45);
  const double k = 2 * M_PI * 1e10 / 299792458, cutoff = M_PI / 0.02286,
               air = sqrt(k * k - cutoff * cutoff), filled = sqrt(2.1 * k * k - cutoff * cutoff),
               reflection = (air - filled) / (air + filled);
  assert_complex_close(complex_result("functionals.S11", ""),
                       reflection * cexp(CMPLX(0, -0.06 * air)), 1e-6);
  assert_near(cabs(complex_result("functionals.S21", "")), sqrt(1 - reflection * reflection), 1e-6);
}

// A real form, in each space, two wavelengths a side.
TEST(real_waves_in_a_closed_box) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++) {
    load_riesz_map(family);
    set_box(3, 3, true);
    set("degree", "5");
    set("coefficients.beta", "-155");
    assert_in_range(solve_quietly_by_multigrid(), 1, 45);
  }
}

// The layer stretches x by a complex factor, and nothing comes back from it.
TEST(a_perfectly_matched_layer_absorbs) {
  pose(
      "{'mesh': {'box': {'cells': [12, 1], 'upper': [3, 0.25]}}, 'degree': 8, 'fields': {'u': "
      "{'space': "
      "'H1', 'test': 'v'}}, 'coefficients': {'k': 10, 's': '1 - 3j*max(x - 2, 0)^2'}, 'bilinear': "
      "'(inner([grad(u)[0]/s, s*grad(u)[1]], grad(v)) - k^2*s*inner(u, v))*dx', 'linear': 0, "
      "'dirichlet': [{'on': ['xmax']}, {'on': ['xmin'], 'value': 1}], 'probes': {'u': {'at': [1.3, "
      "0.1], 'value': 'u'}}}");
  assert_in_range(solve_quietly_by_multigrid(), 1, 45);
  assert_complex_close(complex_result("probes.u", ""), cexp(CMPLX(0, -13)), 1e-6);
}

static void pose_cavity(int dim, const char *mass, int count) {
  pose("{'degree': %d, 'fields': {'u': {'space': 'Hcurl', 'test': 'v'}}, 'bilinear': "
       "'inner(curl(u), "
       "curl(v))*dx', 'dirichlet': [{'on': 'boundary'}], 'eigenproblem': {'mass': '%s', 'count': "
       "%d}}",
       dim == 2 ? 8 : 6, mass, count);
  set_box(dim, dim == 2 ? 3 : 2, true);
}

// A square has pi^2 times 1, 1, 2, 4, 4, 5, 5, 8, 9, 9, and so on.
TEST(a_target_finds_modes_inside_the_spectrum_and_no_gradient) {
  const double targets[] = {8, 0.1, 4.4},
               expected[][4] = {{8, 9, 9, 10}, {1, 1, 2, 4}, {4, 4, 5, 5}};
  for (int i = 0; i < LENGTH(targets); i++) {
    pose_cavity(2, "inner(u, v)*dx", 4);
    set("eigenproblem.target", "%.17g", targets[i] * M_PI * M_PI);
    solve_quietly_by_multigrid();
    for (int j = 0; j < 4; j++)
      assert_close(result(string_format(pool, "eigenvalues.%d", j)), expected[i][j] * M_PI * M_PI,
                   1e-6);
  }
}

TEST(a_lossy_filling_turns_every_eigenvalue) {
  pose_cavity(3, "(2 - 0.1j)*inner(u, v)*dx", 3);
  solve_quietly_by_multigrid();
  for (int j = 0; j < 3; j++)
    assert_complex_close(complex_result("eigenvalues", string_format(pool, ".%d", j)),
                         2 * M_PI * M_PI / CMPLX(2, -0.1), 1e-6);
}

// The mode along x is sin(k1 x) in the filling and sin(k2 (1 - x)) in the air, with equal slopes.
TEST(a_half_filled_cavity_meets_its_dispersion_relation) {
  pose_cavity(2, "conditional(x < 0.5, 4 - 1j, 1)*inner(u, v)*dx", 1);
  set("mesh.box", "{'cells': [4, 1], 'upper': [1, 0.2]}");
  solve_quietly_by_multigrid();
  const double complex air = csqrt(complex_result("eigenvalues", ".0")),
                       filled = air * csqrt(CMPLX(4, -1));
  assert_complex_close(filled / ctan(filled / 2), -air / ctan(air / 2), 1e-6);
  assert_between(creal(air), 1, M_PI);
}

// A line of length 1 that is shorted at one end, with an inductance L at the other: tan k = -k L.
TEST(a_lumped_inductance_loads_a_line) {
  for (int has_target = 0; has_target < 2; has_target++) {
    pose_cavity(2, "inner(u, v)*dx", 1);
    set("mesh.box", "{'cells': [3, 1], 'upper': [1, 0.1]}");
    set("dirichlet.0.on", "['xmin', 'ymin', 'ymax']");
    set("bilinear", "curl(u)*curl(v)*dx + u[1]*v[1]/0.5*ds(xmax)");
    if (has_target) set("eigenproblem.target", "4");
    solve_quietly_by_multigrid();
    const double k = sqrt(result("eigenvalues.0"));
    assert_near(tan(k), -k * 0.5, 1e-7);
    assert_between(k, M_PI / 2, M_PI);
  }
}

RUN(CASE(the_permittivity_of_air_does_no_harm), CASE(a_conducting_sphere_in_a_uniform_field),
    CASE(the_skin_effect_in_a_slab), CASE(eddy_currents_take_few_iterations),
    CASE(the_impedance_of_a_round_wire), CASE(a_matched_guide_and_its_twin_in_real_fields),
    CASE(so_do_eddy_currents_agree_with_their_twin), CASE(a_long_guide_takes_few_iterations),
    CASE(any_source_takes_few_iterations_beside_ports_and_losses), CASE(a_dielectric_step_reflects),
    CASE(real_waves_in_a_closed_box), CASE(a_perfectly_matched_layer_absorbs),
    CASE(a_target_finds_modes_inside_the_spectrum_and_no_gradient),
    CASE(a_lossy_filling_turns_every_eigenvalue),
    CASE(a_half_filled_cavity_meets_its_dispersion_relation),
    CASE(a_lumped_inductance_loads_a_line))
