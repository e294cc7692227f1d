// Forms on surfaces, and what other forms take from them, against closed forms.
// ranks: 2
#include "compiler/support/file.h"
#include "runtime/operators/complex_numbers.h"
#include "tests/support.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define WIDTH 0.02286
#define LENGTH_OF_GUIDE 0.008
#define LIGHT_SPEED 299792458

static double complex complex_result(const char *path) {
  return CMPLX(result(string_format(pool, "%s.re", path)),
               result(string_format(pool, "%s.im", path)));
}

#define assert_complex(path, expected, tolerance)                                                  \
  assert_near(cabs(complex_result(path) - (expected)), 0, tolerance)

static double complex delay(double complex beta, double length) {
  return cexp(CMPLX(0, -length) * beta);
}

// Of the mode with m half waves across the width. Below the cut-off, the wave decays.
static double complex hollow_beta(double frequency, int m) {
  return conj(csqrt(pow(2 * M_PI * frequency / LIGHT_SPEED, 2) - pow(m * M_PI / WIDTH, 2)));
}

// Fields

// `value` and `derivative` are differences that must vanish.
static void check_fit(const char *surface, const char *field, const char *wanted, const char *value,
                      const char *derivative) {
  set("given.f.set.mesh.surface", "'%s'", surface);
  set("given.f.set.fields.f", "{'test': 'v', %s}", field);
  set("given.f.set.coefficients.wanted", "'%s'", wanted);
  set("coefficients.a", "'%s'", value);
  set("coefficients.b", "'%s'", derivative);
  const char *square = "real(inner(a, a) + inner(b, b))";
  const bool is_interior = string_equal(surface, "middle");
  if (is_interior)
    set("functionals.error", "'%s*(ds(middle, from=first) + ds(middle, from=second))'", square);
  else set("functionals.error", "'%s*ds(%s)'", square, surface);
  solve();
  assert_near(result("functionals.error"), 0, 1e-16);
}

static void check_every_space(const char *surface) {
  check_fit(surface, "'space': 'H1'", "g", "f - g", "grad(f) - P*grad(g)");
  check_fit(surface, "'space': 'L2'", "h", "f - h", "0");
  check_fit(surface, "'space': 'Hcurl'", "g*grad(h)", "f - g*P*grad(h)",
            "curl(f) - axis*dot(axis, cross(grad(g), grad(h)))");
  check_fit(surface, "'space': 'Hdiv'", "g*grad(h)", "f - g*P*grad(h)",
            "div(f) - dot(grad(g), P*grad(h))");
  check_fit(surface, "'space': 'H1', 'components': 2", "(1 + 2j)*g*grad(h)",
            "f - (1 + 2j)*g*P*grad(h)", "grad(f) - (1 + 2j)*outer(P*grad(h), P*grad(g))");
  // The third entry is along the normal that is nearest to +y, which ties with +x and comes later.
  check_fit(surface, "'space': 'H1', 'components': 3", "[0, 0, g]", "f + g*axis", "0");
}

TEST(a_field_in_any_space_is_turned_into_the_mesh_axes) {
  load_case("ports/fitted");
  check_every_space("middle");
}

TEST(a_field_follows_the_refinement) {
  load_case("ports/fitted");
  set("mesh.refine", "1");
  check_fit("inlet", "'space': 'Hcurl'", "g*grad(h)", "f - g*P*grad(h)", "0");
  check_fit("outlet", "'space': 'L2'", "h", "f - h", "0");
}

TEST(a_flux_keeps_its_sign_beside_a_field_that_lives_on_one_side) {
  load_case("ports/fitted");
  set("given.f.set.mesh.surface", "'middle'");
  set("given.f.set.fields.f.space", "'L2'");
  set("given.f.set.coefficients.wanted", "3");
  set("linear", "'v*dx'");
  set("functionals.total", "'f*u*ds(middle)'");
  for (int side = 0; side < 2; side++) {
    set("fields.u.in", side ? "['first']" : "['second']");
    solve();
    assert_close(result("functionals.total"), 3 * sqrt(3) / 4, 1e-7);
  }
}

TEST(the_surface_has_the_names_of_the_mesh) {
  load_case("ports/fitted");
  set("mesh", "{'box': {'cells': [2, 1, 2], 'lower': [1, 2, 3], 'upper': [2, 4, 7]}}");
  set("given.f.set",
      "{'mesh.surface': 'ymax', 'functionals.top': 'x*ds(zmax)', "
      "'functionals.side': 'dot(n, [0, y])*ds(xmin)', 'functionals.area': '1*dx(1)'}");
  static const char *const names[] = {"top", "side", "area"};
  const double expected[] = {7, -4, 4}; // with x along the mesh's z, and y along its x
  for (int i = 0; i < LENGTH(names); i++) {
    set("given.f.result", "'%s'", names[i]);
    set("results.found", "'f'");
    solve_quietly();
    assert_close(result("results.found"), expected[i], 1e-12);
  }
}

TEST(a_surface_reads_the_table_of_the_whole_mesh) {
  load_case("ports/fitted");
  set("mesh", "{'box': {'cells': [2, 1, 2]}}");
  set("given.f", "{'form': 'fit.json', 'result': 'total', 'set': {'mesh.surface': 'xmax', "
                 "'given.k': {'cells': 'cells.csv'}, 'functionals.total': 'k*y*dx'}}");
  set("results.found", "'f'");
  solve_quietly();
  assert_close(result("results.found"), (20 * 1 + 4000 * 3) / 8.0, 1e-12);
}

// Flows and waves

// In an equilateral duct of side 1, Q = sqrt(3) G / (320 mu) under the pressure gradient G.
TEST(a_computed_inflow_gives_poiseuille_flow) {
  load_case("ports/poiseuille");
  solve_quietly();
  const double gradient = 320 * 0.5 * 2 / sqrt(3);
  assert_close(result("results.gradient"), gradient, 1e-9);
  assert_close(result("functionals.outflow"), 2, 1e-7);
  assert_close(result("functionals.force"), 2 * gradient * sqrt(3) / 4, 1e-7);
}

TEST(a_section_finds_the_pressure_gradient_for_its_flow) {
  load_case("ports/fitted");
  set("coefficients.Q", "2");
  set("given.f",
      "{'form': 'profile.json', 'result': 'G', 'set': {'degree': 3, 'fields.G': {'space': "
      "'R', 'test': 's'}, 'bilinear': '(inner(grad(w), grad(v)) - G*v - w*s)*dx', "
      "'linear': '-Q*s', 'dirichlet.0.field': 'w'}}");
  set("results.found", "'f'");
  solve_quietly();
  assert_close(result("results.found"), 320 * 2 / sqrt(3), 1e-9);
}

TEST(a_hollow_guide_passes_its_modes_above_and_below_the_cut_off) {
  load_case("ports/hollow");
  set("sweep", "{'coefficients.f': [5e9, 1e10]}");
  solve_quietly();
  for (int row = 0; row < 2; row++) {
    assert_complex(string_format(pool, "rows.%d.results.b1", row), 0, 1e-5);
    assert_complex(string_format(pool, "rows.%d.results.b2", row),
                   delay(hollow_beta(5e9 * (row + 1), 1), LENGTH_OF_GUIDE), 1e-5);
  }
  set("sweep", "null");
  set("coefficients.f", "1.4e10");
  set("given.e1.mode", "1");
  set("given.e2.mode", "1");
  set("given.beta.mode", "1");
  solve_quietly();
  assert_complex("results.b2", delay(hollow_beta(1.4e10, 2), LENGTH_OF_GUIDE), 2e-3);
}

TEST(a_coaxial_line_reflects_at_a_dielectric) {
  load_case("ports/coax");
  solve_quietly();
  assert_close(result("results.ohms"), 376.730313668 * log(2.3) / (2 * M_PI), 1e-4);
  assert_complex("functionals.S11", -0.2 * delay(100, 0.01), 1e-4);
  assert_complex("functionals.S21", 0.8 * delay(100, 0.005) * delay(150, 0.005), 1e-4);
}

// For tests of the ports alone.
static void load_ports(int degree) {
  load_case("ports/hollow");
  set("degree", "1");
  set("quadrature.points", "%d", degree + 1);
  set("given.beta", "null");
  set("coefficients.beta", "100");
  set("given.e1.set.degree", "%d", degree);
  set("given.e2.set.degree", "%d", degree);
}

// The mean of sqrt(2/(a b)) sin(pi x/a) is positive, whatever the solver leaves.
TEST(a_mode_has_one_sign_and_phase) {
  load_ports(5);
  set("functionals.mean", "'(e2[1] + 0j)*ds(zmax)'");
  static const char *const settings[][2] = {
      {"solver.strategy", "'multigrid'"}, {"complex", "true"}, {"solver.strategy", "'direct'"}};
  for (int i = 0; i < LENGTH(settings); i++) {
    set(string_format(pool, "given.e2.set.%s", settings[i][0]), "%s", settings[i][1]);
    set("mesh.box.cells.1", "%d", 1 + i % 2);
    solve();
    assert_complex("functionals.mean", sqrt(8 * WIDTH * 0.01016) / M_PI, 1e-6);
  }
}

// Two modes share the lowest eigenvalue of a square, and the first is the one along x.
TEST(equal_modes_are_turned_to_the_axes) {
  load_ports(5);
  set("mesh.box", "{'cells': [1, 1, 1], 'upper': [0.02, 0.02, 0.005]}");
  set("given.e1.set.eigenproblem.count", "1");
  set("given.e2.mode", "1");
  set("functionals.first", "'e1[0]*ds(zmin)'");
  set("functionals.second", "'e2[1]*ds(zmax)'");
  solve_quietly();
  assert_close(result("functionals.first"), sqrt(8) * 0.02 / M_PI, 1e-4);
  assert_close(result("functionals.second"), sqrt(8) * 0.02 / M_PI, 1e-4);
  set("mesh.box.upper.0", "0.020005");
  solve();
  assert_non_null(strstr(riesz_warning(problem, 0), "solver.rtol of 1e-06"));
}

// With E along a slab of thickness d, and air of thickness t beside it,
// tan(p d)/p + tan(q t)/q = 0 for p^2 = eps k^2 - beta^2 and q^2 = k^2 - beta^2.
static double slab_beta(double k, double eps) {
  double low = k, high = sqrt(eps) * k;
  for (int i = 0; i < 60; i++) {
    const double beta = (low + high) / 2, p = sqrt(eps * k * k - beta * beta),
                 q = sqrt(beta * beta - k * k);
    const double mismatch = sin(p * WIDTH / 2) / p + cos(p * WIDTH / 2) * tanh(q * WIDTH / 2) / q;
    *(mismatch < 0 ? &low : &high) = beta;
  }
  return low;
}

TEST(a_partly_filled_guide_passes_its_mode) {
  load_case("ports/filled");
  solve_quietly();
  const double beta = slab_beta(2 * M_PI * 1e10 / LIGHT_SPEED, 2.5);
  assert_close(result("results.b"), beta, 1e-5);
  assert_complex("results.S11", 0, 1e-4);
  assert_complex("results.S21", delay(beta, 0.004), 1e-4);
}

// With the slab across the field, the mode has an axial part. Then (p/eps) tan(p d) = q tanh(q t),
// for p^2 = eps k^2 - beta^2 - (pi/a)^2 and q^2 = beta^2 + (pi/a)^2 - k^2.
TEST(a_port_with_an_amplitude_absorbs_a_hybrid_mode) {
  const double k = 2 * M_PI * 1e10 / LIGHT_SPEED, half = 0.01016 / 2;
  double low = k, high = sqrt(2.5) * k; // of sqrt(beta^2 + (pi/a)^2)
  for (int i = 0; i < 60; i++) {
    const double middle = (low + high) / 2, p = sqrt(2.5 * k * k - middle * middle),
                 q = sqrt(middle * middle - k * k);
    *(p / 2.5 * tan(p * half) > q * tanh(q * half) ? &low : &high) = middle;
  }
  const double beta = sqrt(low * low - pow(M_PI / WIDTH, 2));
  load_case("ports/filled");
  set("mesh.box.cells", "[2, 2, 1]");
  set("coefficients.eps", "'conditional(y < %.15g, 2.5, 1)'", half);
  solve_quietly();
  assert_close(result("results.b"), beta, 1e-5);
  assert_complex("results.S11", 0, 1e-4);
  assert_complex("results.S21", delay(beta, 0.004), 1e-4);
}

static void count_solves(void *count, const char *line) {
  *(int *)count += strstr(line, "te.json") != NULL;
}

TEST(each_port_is_solved_once_at_each_frequency) {
  load_ports(4);
  set("given.beta",
      "{'form': 'te.json', 'result': 'beta', 'set': {'degree': 4, 'coefficients.k': 'k'}}");
  set("coefficients.beta", "null");
  set("sweep", "{'coefficients.port': [1, 2], 'coefficients.f': [9e9, 1e10]}");
  int count = 0;
  problem->context->progress = (Progress){count_solves, &count};
  solve_quietly();
  assert_int_equal(count, 4);
}

// Settings

TEST(an_ordinary_form_takes_settings_and_gives_modes_and_results) {
  load_case("ports/hollow");
  set("mesh", "{'box': {'cells': [2, 1], 'upper': [2, 0.7]}}");
  set("coefficients", "{'kappa': 3, 'k': 'kappa + 1', 'count': 3}");
  const char *entry = "'form': 'te.json', 'mode': 1, 'set': {'mesh': null, 'degree': 7, "
                      "'coefficients.k': '2*k', 'eigenproblem.count': 'count'}";
  set("given", "{'e': {%s}, 'beta': {'result': 'beta', %s}}", entry, entry);
  set("bilinear", "'inner(E, F)*dx'");
  set("linear", "'inner(e, F)*dx'");
  set("dirichlet", "null");
  set("functionals", "{'lambda': 'curl(e)^2*dx'}");
  set("results", "{'b': 'beta'}");
  set("quadrature.points", "8");
  set("sweep", "{'coefficients.kappa': [3, 4]}");
  solve_quietly();
  assert_close(result("functionals.lambda"), M_PI * M_PI, 1e-7);
  assert_complex("rows.0.results.b", sqrt(64 - M_PI * M_PI), 1e-7);
  assert_complex("rows.1.results.b", sqrt(100 - M_PI * M_PI), 1e-7);
}

TEST(a_setting_that_does_nothing_is_warned_of) {
  load_case("ports/hollow");
  set("given.e1.set.coefficients.kk", "1");
  assert_ok(riesz_check(problem));
  assert_non_null(strstr(riesz_warning(problem, 0), "uses no coefficient named \"kk\""));
}

TEST(what_cannot_work_is_refused_by_name) {
  static const char *const cases[][3] = {
      {"given.e1.set.mesh.surface", "['zmin', 'xmin']", "is not flat"},
      {"given.e1.set.mesh.surface", "['zmin', 'zmax']", "is not flat"},
      {"mesh.box.map", "'[x, y, z + x*y]'", "\"zmin\" of mesh.box is not flat"},
      {"given.e1.set.mesh.surface", "'port'", "has no surface \"port\""},
      {"given.e1.mode", "2", "finds only 2"},
      {"given.beta.result", "'bet'", "has no result \"bet\". Did you mean \"beta\"?"},
      {"given.beta.field", "'e'", "not both"},
      {"given.e1.set.coefficients.k", "'beta'", "only its coefficients can pass"},
      {"linear", "'inner(e1, F)*dx'", "\"e1\" comes from a form on the surface \"zmin\""},
      {"probes.e", "{'at': [0, 0, 0], 'value': 'e1'}", "exists only under ds"},
      {"linear", "'inner(e1, F)*ds(zmax)'", "but is read on \"zmax\""},
      {"output.touchstone", "{'file': 'a.s2p', 'frequency': 'f', 'values': ['b1']}", "end in .s1p"},
      {"output.touchstone", "{'file': 'a.s1p', 'frequency': 'k', 'values': ['b1']}",
       "plain number"},
      {"output.touchstone",
       "{'file': 'a.s2p', 'frequency': 'f', 'port': 'port', 'values': ['b1', 'b2']}",
       "no sweep over \"port\""},
  };
  for (int i = 0; i < LENGTH(cases); i++) {
    load_case("ports/hollow");
    set(cases[i][0], "%s", cases[i][1]);
    assert_refused(riesz_check(problem), cases[i][2]);
  }
  load_case("ports/poiseuille");
  set("dirichlet.0.on", "'outlet'");
  assert_refused(riesz_solve(problem), "but is read on");
  load_case("ports/te");
  set("degree", "1");
  assert_refused(riesz_check(problem), "unless another form is given this one");
  set("mesh", "{'box': {'cells': [1, 1]}, 'surface': 'xmin'}");
  assert_refused(riesz_check(problem), "needs a 3D mesh");
}

// Touchstone files

static char *written_network(const char *ending, const char *keys) {
  int process = (int)getpid();
  MPI_Bcast(&process, 1, MPI_INT, 0, MPI_COMM_WORLD);
  const char *path = string_format(pool, "/tmp/riesz-network-%d.%s", process, ending);
  set("output.touchstone", "{'file': '%s', %s}", path, keys);
  solve();
  char *text = file_read(pool, path, "network", 1 << 20).bytes;
  MPI_Barrier(MPI_COMM_WORLD);
  remove(path);
  return strchr(text, '#');
}

// Entry (i, j) is 10 i + j + 1j f.
static void pose_network(void) {
  pose("{'mesh': {'box': {'cells': [2, 1]}}, 'degree': 1, 'fields': {'u': {'space': 'H1', 'test': "
       "'v'}}, 'coefficients': {'f': 1, 'port': 1}, 'bilinear': 'u*v*dx', 'linear': 'port*v*dx', "
       "'functionals': {'j': 'u*dx'}}");
  for (int i = 1; i <= 5; i++)
    set(string_format(pool, "results.b%d", i), "'%d + j + 1j*f'", 10 * i);
}

static char *assert_line(char *text, const double *expected, int count) {
  for (int i = 0; i < count; i++) {
    const double number = strtod(text, &text);
    assert_close(number, expected[i], 1e-7);
  }
  assert_int_equal(*text, '\n');
  return text;
}

TEST(a_two_port_is_written_by_columns_and_by_rising_frequency) {
  pose_network();
  set("sweep", "{'coefficients.f': [7, 3], 'coefficients.port': [1, 2]}");
  char *text = written_network(
      "s2p", "'frequency': 'f', 'unit': 'GHz', 'port': 'port', 'values': ['b1', 'b2']");
  assert_memory_equal(text, "# GHz S RI R 50\n", 16);
  text = assert_line(strchr(text, '\n'), (double[]){3, 11, 3, 21, 3, 12, 3, 22, 3}, 9);
  assert_line(text, (double[]){7, 11, 7, 21, 7, 12, 7, 22, 7}, 9);
}

TEST(a_larger_network_is_written_by_rows_of_four) {
  pose_network();
  set("sweep", "{'coefficients.port': [1, 2, 3, 4, 5], 'coefficients.f': [2, 4]}");
  char *text =
      written_network("s5p", "'frequency': 'f', 'port': 'port', 'parameter': 'Z', 'impedance': 2, "
                             "'values': ['b1', 'b2', 'b3', 'b4', 'b5']");
  assert_memory_equal(text, "# Hz Z RI R 2\n", 14);
  text = assert_line(strchr(text, '\n'), (double[]){2, 5.5, 1, 6, 1, 6.5, 1, 7, 1}, 9);
  text = assert_line(text, (double[]){7.5, 1}, 2);
  assert_line(text, (double[]){10.5, 1, 11, 1, 11.5, 1, 12, 1}, 8);
}

RUN(CASE(a_field_in_any_space_is_turned_into_the_mesh_axes), CASE(a_field_follows_the_refinement),
    CASE(a_flux_keeps_its_sign_beside_a_field_that_lives_on_one_side),
    CASE(the_surface_has_the_names_of_the_mesh), CASE(a_surface_reads_the_table_of_the_whole_mesh),
    CASE(a_computed_inflow_gives_poiseuille_flow),
    CASE(a_section_finds_the_pressure_gradient_for_its_flow),
    CASE(a_hollow_guide_passes_its_modes_above_and_below_the_cut_off),
    CASE(a_coaxial_line_reflects_at_a_dielectric), CASE(a_mode_has_one_sign_and_phase),
    CASE(equal_modes_are_turned_to_the_axes), CASE(a_partly_filled_guide_passes_its_mode),
    CASE(a_port_with_an_amplitude_absorbs_a_hybrid_mode),
    CASE(each_port_is_solved_once_at_each_frequency),
    CASE(an_ordinary_form_takes_settings_and_gives_modes_and_results),
    CASE(a_setting_that_does_nothing_is_warned_of), CASE(what_cannot_work_is_refused_by_name),
    CASE(a_two_port_is_written_by_columns_and_by_rising_frequency),
    CASE(a_larger_network_is_written_by_rows_of_four))
