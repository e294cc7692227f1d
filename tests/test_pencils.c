// ranks: 1 2
// Eigenproblems of systems, with damping, and with masses that are not positive in every cell.
#include "runtime/operators/complex_numbers.h"
#include "tests/support.h"

#define SCALAR "{'u': {'space': 'H1', 'test': 'v'}}"
#define VECTOR "{'u': {'space': 'H1', 'test': 'v', 'components': 2}}"
#define EDGES "{'u': {'space': 'Hcurl', 'test': 'v'}}"
#define LAPLACIAN "inner(grad(u), grad(v))*dx"
#define STEEL "2.1e11*inner(sym(grad(u)), grad(v))*dx"

typedef struct {
  int cells[2];
  double size[2];
  int degree;
} Rectangle;

static void pose_pencil(Rectangle r, const char *fields, const char *bilinear, const char *mass) {
  pose("{'mesh': {'box': {'cells': [%d, %d], 'upper': [%g, %g]}}, 'degree': %d, 'fields': %s, "
       "'bilinear': '%s', 'eigenproblem': {'mass': '%s'}}",
       r.cells[0], r.cells[1], r.size[0], r.size[1], r.degree, fields, bilinear, mass);
}

static double entry(const char *list, int i) {
  return result(string_format(pool, "%s.%d", list, i));
}

static void assert_values(const double *expected, int count, double relative) {
  set("eigenproblem.count", "%d", count);
  solve_quietly();
  for (int i = 0; i < count; i++) assert_close(entry("eigenvalues", i), expected[i], relative);
}

static void assert_both_ways(const double *expected, int count, double relative) {
  assert_values(expected, count, relative);
  set("solver.strategy", "multigrid");
  assert_values(expected, count, relative);
  set("solver", "null");
}

static void assert_frequencies(const double complex *omegas, int count, double relative) {
  set("eigenproblem.count", "%d", count);
  solve_quietly();
  for (int i = 0; i < count; i++) {
    const double complex value = CMPLX(entry("eigenvalues.re", i), entry("eigenvalues.im", i));
    assert_between(cabs(csqrt(value) / omegas[i] - 1), 0, relative);
  }
}

// Euler and Bernoulli's theory, which a strip 500 times as long as it is thick follows to 1e-4.
static double bending(double root) { return pow(root, 4) * 2.1e11 * 4e-6 / (12 * 7850); }

static const Rectangle strip = {{3, 1}, {1, 0.002}, 6};

TEST(a_cantilever_and_a_free_bar_bend) {
  pose_pencil(strip, VECTOR, STEEL, "7850*inner(u, v)*dx");
  assert_values((double[]){bending(4.7300407), bending(7.8532046)}, 2, 2e-4);
  set("dirichlet", "[{'on': ['xmin']}]");
  assert_values((double[]){bending(1.8751041), bending(4.6940911)}, 2, 1e-4);
}

// Between rollers, a square has two pressure waves and then a shear wave, with no rigid motion.
TEST(the_multigrid_finds_the_modes_of_a_solid) {
  const double unit = M_PI * M_PI;
  pose_pencil((Rectangle){{2, 2}, {1, 1}, 5}, VECTOR,
              "(2*inner(sym(grad(u)), grad(v)) + div(u)*div(v))*dx", "inner(u, v)*dx");
  set("dirichlet", "[{'on': ['xmin', 'xmax'], 'component': 0}, {'on': ['ymin', 'ymax'], "
                   "'component': 1}]");
  assert_both_ways((double[]){2 * unit, 3 * unit, 3 * unit}, 3, 1e-6);
}

// Tension makes the factors negative, and those nearest to zero are still the first to buckle.
TEST(a_column_buckles_at_eulers_load) {
  const double factor = 2.1e11 * 4e-6 * M_PI * M_PI / 48 / 1e3;
  pose_pencil(strip, VECTOR, STEEL, "1e3*inner(u.dx(0), v.dx(0))*dx");
  set("dirichlet", "[{'on': ['xmin']}]");
  assert_values((double[]){factor, 9 * factor}, 2, 1e-4);
  set("eigenproblem.mass", "-1e3*inner(u.dx(0), v.dx(0))*dx");
  assert_values((double[]){-9 * factor, -factor}, 2, 1e-4);
}

TEST(water_sloshes) {
  double squares[2];
  for (int i = 0; i < 2; i++) squares[i] = 9.81 * (i + 1) * M_PI / 2 * tanh((i + 1) * M_PI / 4);
  pose_pencil((Rectangle){{2, 1}, {2, 0.5}, 7}, SCALAR, LAPLACIAN, "u*v/9.81*ds(ymax)");
  assert_both_ways(squares, 2, 1e-7);
}

TEST(a_string_is_damped_by_drag_or_at_its_end) {
  pose_pencil((Rectangle){{2, 1}, {1, 0.01}, 7}, SCALAR, LAPLACIAN, "u*v*dx");
  set("dirichlet", "[{'on': ['xmin', 'xmax']}]");
  set("eigenproblem.damping", "2*u*v*dx");
  assert_frequencies(
      (double complex[]){CMPLX(sqrt(M_PI * M_PI - 1), 1), CMPLX(sqrt(4 * M_PI * M_PI - 1), 1)}, 2,
      1e-7);
  set("dirichlet", "[{'on': ['xmin']}]");
  set("eigenproblem.damping", "0.3*u*v*ds(xmax)");
  set("eigenproblem.target", "20");
  set("solver.strategy", "multigrid");
  assert_frequencies((double complex[]){CMPLX(1.5 * M_PI, atanh(0.3))}, 1, 1e-7);
  set("eigenproblem.target", "-1");
  assert_refused(riesz_solve(problem), "cannot be negative");
}

// The gradients are double roots at zero, and rounding parts them.
TEST(a_resistor_leaves_no_static_field_among_the_modes) {
  const double complex omegas[] = {CMPLX(M_PI / 2, atanh(0.3)), CMPLX(1.5 * M_PI, atanh(0.3))};
  pose_pencil((Rectangle){{2, 1}, {1, 0.3}, 6}, EDGES, "curl(u)*curl(v)*dx", "inner(u, v)*dx");
  set("dirichlet", "[{'on': ['xmin', 'ymin', 'ymax']}]");
  set("eigenproblem.damping", "0.3*u[1]*v[1]*ds(xmax)");
  assert_frequencies(omegas, 2, 1e-6);
  set("eigenproblem.target", "5");
  assert_frequencies(omegas, 2, 1e-6);
}

// The eigenvalue is -beta^2, and E_y is sin(p x) in the slab and sin(q (1 - x)) in the air. The
// first mode travels and the second does not, and the modes with no transverse field lie between.
TEST(a_partly_filled_guide_has_its_propagation_constants) {
  pose_pencil((Rectangle){{2, 1}, {1, 0.2}, 7},
              "{'e': {'space': 'Hcurl', 'test': 'w'}, 'g': {'space': 'H1', 'test': 'q'}}",
              "(curl(e)*curl(w) - 9*eps*inner(e, w))*dx",
              "(inner(e + grad(g), w + grad(q)) - 9*eps*g*q)*dx");
  set("coefficients", "{'eps': 'conditional(x < 0.5, 4, 1)'}");
  set("dirichlet", "[{'field': 'e', 'on': 'boundary'}, {'field': 'g', 'on': 'boundary'}]");
  set("eigenproblem.count", "2");
  solve_quietly();
  for (int i = 0; i < 2; i++) {
    const double value = entry("eigenvalues", i);
    const double complex p = csqrt(36 + value), q = csqrt(9 + value);
    assert_between(value, i ? 1 : -36, i ? 4 * M_PI * M_PI - 9 : -1);
    assert_close(creal(p / ctan(p / 2)), -creal(q / ctan(q / 2)), 1e-6);
  }
}

// The pressure's constant is a null function of both forms.
TEST(a_constraint_has_no_infinite_eigenvalue) {
  const double unit = 1e-6 * M_PI * M_PI;
  pose_pencil((Rectangle){{2, 2}, {1, 1}, 5},
              "{'u': {'space': 'H1', 'test': 'v', 'components': 2}, 'p': {'space': 'H1', 'test': "
              "'q', 'degree_offset': -1}}",
              "(1e-3*inner(grad(u), grad(v)) - p*div(v) - q*div(u))*dx", "1e3*inner(u, v)*dx");
  set("dirichlet", "[{'field': 'u', 'on': ['xmin', 'xmax'], 'component': 0}, {'field': 'u', 'on': "
                   "['ymin', 'ymax'], 'component': 1}]");
  assert_values((double[]){2 * unit, 5 * unit, 5 * unit}, 3, 1e-4);
}

TEST(fields_with_no_divergence_are_left_out) {
  pose_pencil((Rectangle){{2, 2}, {1, 1}, 4}, "{'u': {'space': 'Hdiv', 'test': 'v'}}",
              "div(u)*div(v)*dx", "inner(u, v)*dx");
  set("dirichlet", "[{'on': 'boundary'}]");
  assert_both_ways((double[]){M_PI * M_PI, M_PI * M_PI, 2 * M_PI * M_PI}, 3, 1e-5);
}

TEST(two_like_fields_have_their_opposed_mode) {
  pose_pencil((Rectangle){{1, 1}, {1, 1}, 8},
              "{'u': {'space': 'H1', 'test': 'v'}, 'w': {'space': 'H1', 'test': 'q'}}",
              LAPLACIAN " + (inner(grad(w), grad(q)) + (u - w)*(v - q))*dx", "(u*v + w*q)*dx");
  assert_both_ways((double[]){2, M_PI * M_PI}, 2, 1e-7);
}

// Advection shifts the rates of decay between walls, and makes them complex on a ring.
TEST(a_real_form_need_not_be_symmetric) {
  pose_pencil((Rectangle){{3, 1}, {1, 0.05}, 6}, SCALAR, LAPLACIAN " + 4*u.dx(0)*v*dx", "u*v*dx");
  set("dirichlet", "[{'on': ['xmin', 'xmax']}]");
  assert_both_ways((double[]){4 + M_PI * M_PI, 4 + 4 * M_PI * M_PI}, 2, 1e-6);
  set("dirichlet", "null");
  set("mesh.box.periodic", "['x']");
  solve();
  assert_close(entry("eigenvalues.re", 1), 4 * M_PI * M_PI, 1e-6);
  assert_close(fabs(entry("eigenvalues.im", 1)), 8 * M_PI, 1e-6);
}

// One cell of degree 2 has a single free function, whose Rayleigh quotient is 20.
TEST(a_mesh_may_have_no_more_dofs_than_modes) {
  pose_pencil((Rectangle){{1, 1}, {1, 1}, 2}, SCALAR, LAPLACIAN, "u*v*dx");
  set("dirichlet", "[{'on': 'boundary'}]");
  assert_both_ways((double[]){20}, 1, 1e-10);
  set("eigenproblem.count", "2");
  assert_refused(riesz_solve(problem), "has only 1 ");
}

RUN(CASE(a_cantilever_and_a_free_bar_bend), CASE(the_multigrid_finds_the_modes_of_a_solid),
    CASE(a_column_buckles_at_eulers_load), CASE(water_sloshes),
    CASE(a_string_is_damped_by_drag_or_at_its_end),
    CASE(a_resistor_leaves_no_static_field_among_the_modes),
    CASE(a_partly_filled_guide_has_its_propagation_constants),
    CASE(a_constraint_has_no_infinite_eigenvalue), CASE(fields_with_no_divergence_are_left_out),
    CASE(two_like_fields_have_their_opposed_mode), CASE(a_real_form_need_not_be_symmetric),
    CASE(a_mesh_may_have_no_more_dofs_than_modes))
