// The multigrid alone on common systems that are not positive: their answers against closed forms,
// and their iterations.
// ranks: 1 2
#include "tests/support.h"

#include "runtime/operators/complex_numbers.h"

static double complex complex_result(const char *path) {
  return CMPLX(result(string_format(pool, "%s.re", path)),
               result(string_format(pool, "%s.im", path)));
}

#define assert_complex_close(value, expected, relative)                                            \
  assert_between(cabs((value) / (expected)-1), 0, relative)

static void exchange_tests(const char *first, const char *second, const char *first_test,
                           const char *second_test) {
  set(string_format(pool, "fields.%s.test", first), "%s", second_test);
  set(string_format(pool, "fields.%s.test", second), "%s", first_test);
}

// The plate is 2a thick and 5 mm wide, and A vanishes across a gap of 4 mm on either side.
TEST(the_a_v_form_is_balanced_in_any_units) {
  const double sigma = 5.8e7, a = 1e-3;
  const double complex rate = csqrt(CMPLX(0, 2 * M_PI * 50 * 4e-7 * M_PI * sigma)),
                       current = sigma * 100 * 5e-3 * 2 * csinh(rate * a) / rate /
                                 (ccosh(rate * a) + 4e-3 * rate * csinh(rate * a));
  const char *const units[] = {"1", "3e4 + 1e4j"};
  load_case("systems/a-v");
  for (int i = 0; i < LENGTH(units); i++) {
    set("coefficients.unit", "'%s'", units[i]);
    assert_in_range(solve_quietly(), 1, 40);
    assert_complex_close(complex_result("functionals.I"), current, 1e-6);
  }
}

// A Gaussian of radius a radiates as a point of strength exp(-(k a)^2 / 4). The probe has k r = 6.
TEST(an_absorbing_layer_leaves_the_hankel_function) {
  const double strength = exp(-pow(30 * 0.025, 2) / 4);
  load_case("systems/layer-h1-2d");
  assert_in_range(solve_quietly(), 2, 30);
  assert_complex_close(complex_result("probes.u"), -strength * CMPLX(y0(6), j0(6)) / 4, 1e-3);
  load_case("systems/layer-hcurl-2d");
  assert_in_range(solve_quietly(), 2, 30);
  assert_complex_close(complex_result("probes.curl"), strength * 30 * 0.8 * CMPLX(y1(6), j1(6)) / 4,
                       1e-3);
}

// The film has k d = 1, and the air around it k d = 10.
static void check_film(const char *along, const char *across, double complex permittivity) {
  load_case("systems/film");
  set("coefficients.along", "'%s'", along);
  set("coefficients.across", "'%s'", across);
  assert_in_range(solve_quietly(), 2, 40);
  const double complex n = csqrt(permittivity),
                       passed =
                           cexp(CMPLX(0, -10)) / (ccos(n) + CMPLX(0, 0.5) * (n + 1 / n) * csin(n));
  assert_complex_close(complex_result("functionals.S21"), passed, 1e-5);
}

TEST(films_of_metal_and_of_both_signs_pass_the_right_wave) {
  check_film("-1 - 0.01j", "-1 - 0.01j", CMPLX(-1, -0.01));
  check_film("4", "-3", 4);
}

// Its principal axes are at 45 degrees, so its diagonal is positive.
TEST(a_tilted_hyperbolic_film_is_not_refused) {
  load_case("systems/film");
  set("coefficients.eps", "conditional(abs(y - 5.5e-7) < 5e-8, [[1, 3], [3, 1]], Identity(2))");
  assert_in_range(solve_quietly(), 2, 40);
  const double complex iterated = complex_result("functionals.S21");
  set("solver.strategy", "direct");
  solve_quietly();
  assert_complex_close(iterated, complex_result("functionals.S21"), 1e-6);
}

// Euler and Bernoulli's beam, with Young's modulus 2.6 mu, between its first two resonances. Its
// clamped end is a little stiffer than theirs.
static void check_beam(double thickness, const char *loss, const char *tip) {
  const double frequency = 2500 * thickness, area = thickness * thickness,
               stiffness = 2.6 * 2.6e10 * area * area / 12,
               b = pow(2700 * area * pow(2 * M_PI * frequency, 2) / stiffness, 0.25);
  load_case("systems/vibrating-beam");
  set("mesh.box.upper", "[1, %g, %g]", thickness, thickness);
  set("coefficients.f", "%g", frequency);
  set("coefficients.loss", "'%s'", loss);
  assert_in_range(solve_quietly(), 1, 70);
  assert_close(result(tip),
               2500 * area * (sin(b) * cosh(b) - cos(b) * sinh(b)) /
                   (stiffness * pow(b, 3) * (1 + cos(b) * cosh(b))),
               0.03);
}

TEST(a_beam_vibrates_with_or_without_damping) {
  check_beam(0.02, "0.01j", "probes.tip.re");
  check_beam(0.005, "0", "probes.tip");
}

// The counts are those of a whole step, of three stages.
TEST(equations_of_first_order_take_their_tests_in_either_order) {
  for (int is_exchanged = 0; is_exchanged < 2; is_exchanged++) {
    load_case("systems/maxwell-in-time");
    if (is_exchanged) exchange_tests("A", "E", "v", "F");
    assert_in_range(solve_quietly(), 1, 60);
    assert_close(result("functionals.amplitude"), cos(sqrt(2) * M_PI * 0.05), 1e-3);

    load_case("systems/bar-in-time");
    if (is_exchanged) exchange_tests("u", "w", "v", "s");
    assert_in_range(solve_quietly(), 1, 90);
    assert_close(result("functionals.amplitude"), cos(M_PI / 2 * sqrt(2e11 / 7800) * 2e-5), 1e-4);
  }
}

TEST(a_velocity_follows_its_displacement_under_other_constraints) {
  load_case("systems/bar-in-time");
  set("degree", "4");
  set("coefficients.lag", "1e-3");
  solve_quietly();
  const double amplitude = result("functionals.amplitude");
  set("dirichlet", "[{'field': 'u', 'on': ['xmin']}]");
  assert_in_range(solve_quietly(), 1, 150);
  assert_close(result("functionals.amplitude"), amplitude, 1e-6);
}

TEST(a_form_with_no_term_of_even_order_goes_to_the_factor) {
  pose("{'mesh': {'box': {'cells': [1, 2]}}, 'degree': 3, 'fields': {'u': {'space': 'H1', 'test': "
       "'v'}}, 'bilinear': 'grad(u)[0]*v*dx', 'linear': '2*x*v*dx', 'dirichlet': [{'on': "
       "['xmin']}], 'probes': {'u': {'at': [0.7, 0.3], 'value': 'u'}}}");
  solve();
  assert_close(result("probes.u"), 0.49, 1e-7);
}

RUN(CASE(the_a_v_form_is_balanced_in_any_units),
    CASE(an_absorbing_layer_leaves_the_hankel_function),
    CASE(films_of_metal_and_of_both_signs_pass_the_right_wave),
    CASE(a_tilted_hyperbolic_film_is_not_refused), CASE(a_beam_vibrates_with_or_without_damping),
    CASE(equations_of_first_order_take_their_tests_in_either_order),
    CASE(a_velocity_follows_its_displacement_under_other_constraints),
    CASE(a_form_with_no_term_of_even_order_goes_to_the_factor))
