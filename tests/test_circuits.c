// Unknowns in R, conditions at points, and terms across a surface, against closed forms.
// ranks: 2
#include "runtime/operators/complex_numbers.h"
#include "tests/support.h"

static const char *const strategies[] = {"multigrid", "direct"};

static void solve_by(int strategy) {
  set("solver.strategy", "'%s'", strategies[strategy]);
  solve_quietly();
}

static double complex complex_result(const char *path) {
  return CMPLX(result(string_format(pool, "%s.re", path)),
               result(string_format(pool, "%s.im", path)));
}

#define assert_complex(path, expected, relative)                                                   \
  assert_near(cabs(complex_result(path) / (expected)-1), 0, relative)

// ---- A coil in a circuit

// A strip of 100 turns, 10 mm wide, 1 mm thick and 20 mm long, has the inductance mu N^2 l t / 3 w.
#define HENRIES (4e-7 * M_PI * 1e4 * 0.02 * 0.001 / 0.03)

static void pose_coil(void) {
  pose("{'mesh': {'box': {'cells': [2, 2, 1], 'upper': [10, 1, 20]}, 'scale': 1e-3}, 'degree': 2,"
       "'fields': {'A': {'space': 'Hcurl', 'test': 'v'}, 'I': {'space': 'R', 'test': 'q'}},"
       "'coefficients': {'mu': '4e-7*pi', 'J': '[0, 0, 1e7]', 'ohms': 2, 'w': 1e5, 'V': 3},"
       "'dirichlet': [{'field': 'A', 'on': ['ymin', 'zmin', 'zmax']}],"
       "'bilinear': '(inner(curl(A), curl(v))/mu - I*inner(J, v) + 1j*w*dot(J, A)*q)*dx"
       " + ohms*I*q', 'linear': 'V*q'}");
}

TEST(a_coil_has_its_impedance) {
  pose_coil();
  set("functionals.power", "'ohms*abs(I)^2 + 1j*w*inner(curl(A), curl(A))/mu*dx'");
  set("results.Z", "'V/I'");
  const double complex impedance = CMPLX(2, 1e5 * HENRIES);
  for (int strategy = 0; strategy < 2; strategy++) {
    solve_by(strategy);
    assert_complex("globals.I", 3 / impedance, 1e-7);
    assert_complex("results.Z", impedance, 1e-7);
    assert_complex("functionals.power", 9 / conj(impedance), 1e-7);
  }
}

TEST(a_coil_is_switched_on) {
  pose_coil();
  set("bilinear", "null");
  set("linear", "null");
  set("residual",
      "'(inner(curl(A), curl(v))/mu - I*inner(J, v) + dot(J, Dt(A))*q)*dx"
      " + (ohms*I + %.17g*Dt(I) - V)*q'",
      HENRIES);
  set("time", "{'end': %.17g, 'step': %.17g}", HENRIES, HENRIES / 4);
  for (int strategy = 0; strategy < 2; strategy++) {
    solve_by(strategy);
    assert_close(result("globals.I"), 1.5 * (1 - exp(-1)), 3e-4);
  }
}

// Only the circuit has a mass.
TEST(a_coil_rings_with_a_capacitor) {
  pose_coil();
  set("linear", "null");
  set("bilinear", "'(inner(curl(A), curl(v))/mu - I*inner(J, v))*dx + I*q/1e-9'");
  set("eigenproblem", "{'mass': 'dot(J, A)*q*dx'}");
  assert_refused(riesz_solve(problem), "give eigenproblem.target");
  set("eigenproblem.target", "1e14");
  for (int strategy = 0; strategy < 2; strategy++) {
    solve_by(strategy);
    assert_close(result("eigenvalues.0"), 1e9 / HENRIES, 1e-7);
  }
}

// ---- A piston on a column of air

// The column is 1 m long and 0.1 m wide, and is open at x = 0. The piston has twice its mass.
#define DENSITY 1.2
#define SPEED 343.0
#define MASS (2 * DENSITY * 0.1)
#define SPRING (3 * MASS * SPEED * SPEED)

static void pose_piston(const char *equations) {
  pose("{'mesh': {'box': {'cells': [3, 1], 'upper': [1, 0.1]}}, 'degree': 6,"
       "'fields': {'p': {'space': 'H1', 'test': 'q'}, 'X': {'space': 'R', 'test': 'Y'}},"
       "'coefficients': {'rho': %g, 'c': %g, 'm': %.17g, 's': %.17g, 'w': 1000},"
       "'dirichlet': [{'field': 'p', 'on': 'xmin'}], %s}",
       DENSITY, SPEED, MASS, SPRING, equations);
}

// The force that moves the piston by 1 m.
static double dynamic_stiffness(double omega) {
  return SPRING - omega * omega * MASS - 0.1 * DENSITY * SPEED * omega * tan(omega / SPEED);
}

TEST(a_force_drives_a_piston) {
  pose_piston("'bilinear': '(inner(grad(p), grad(q)) - (w/c)^2*p*q)/rho*dx"
              " - (w^2*X*q + p*Y)*ds(xmax) + (s - w^2*m)*X*Y', 'linear': 'Y'");
  for (int strategy = 0; strategy < 2; strategy++) {
    solve_by(strategy);
    assert_close(result("globals.X"), 1 / dynamic_stiffness(1000), 1e-7);
  }
}

// The dynamic stiffness falls through zero once between two poles of the tangent.
static double piston_frequency(int mode) {
  double low = fmax(0, mode - 0.5) * M_PI * SPEED, high = (mode + 0.5) * M_PI * SPEED;
  for (int halving = 0; halving < 50; halving++) {
    const double middle = (low + high) / 2;
    *(dynamic_stiffness(middle) > 0 ? &low : &high) = middle;
  }
  return low;
}

TEST(a_piston_has_its_modes) {
  pose_piston("'bilinear': 'inner(grad(p), grad(q))/rho*dx - p*Y*ds(xmax) + s*X*Y',"
              "'eigenproblem': {'mass': 'p*q/(rho*c^2)*dx + X*q*ds(xmax) + m*X*Y', 'count': 3}");
  for (int strategy = 0; strategy < 2; strategy++) {
    solve_by(strategy);
    for (int mode = 0; mode < 3; mode++)
      assert_close(result(string_format(pool, "eigenvalues.%d", mode)),
                   pow(piston_frequency(mode), 2), 1e-7);
  }
}

// ---- The multigrid's counts

// `field` and `conditions` describe u, and `border` joins it to c, whose test function is d.
static void compare_counts(int dim, const char *field, const char *conditions, const char *bilinear,
                           const char *linear, const char *border) {
  pose("{'mesh': {'box': {'cells': [1, 1]}}, 'degree': 3, 'fields': {%s}, 'dirichlet': [%s],"
       "'bilinear': '%s', 'linear': '%s', 'solver': {'strategy': 'multigrid'}}",
       field, conditions, bilinear, linear);
  set_box(dim, dim == 2 ? 4 : 2, false);
  const int alone = solve();
  set("fields.c", "{'space': 'R', 'test': 'd'}");
  set("bilinear", "'%s + %s'", bilinear, border);
  const int bordered = solve_quietly();
  print_message("%d iterations, and %d with R\n", alone, bordered);
  assert_between(bordered, 1, alone + 3);
}

#define POTENTIAL "'u': {'space': 'H1', 'test': 'v'}"
#define LAPLACIAN "inner(grad(u), grad(v))*dx"

TEST(a_mean_value_costs_few_iterations) {
  compare_counts(3, POTENTIAL, "", LAPLACIAN, "(x*y - 0.25)*v*dx", "(c*v + u*d)*dx");
  compare_counts(3, POTENTIAL, "{'field': 'u', 'on': 'xmin'}", LAPLACIAN, "x*y*v*dx",
                 "(c*v + u*d)*dx");
}

TEST(the_mean_of_a_pressure_costs_few_iterations) {
  compare_counts(2,
                 "'u': {'space': 'H1', 'test': 'v', 'components': 2},"
                 "'p': {'space': 'L2', 'test': 'q', 'degree_offset': -1}",
                 "{'field': 'u', 'on': 'boundary'}",
                 "(inner(grad(u), grad(v)) - p*div(v) - q*div(u))*dx", "x*y*v[0]*dx",
                 "(c*q + p*d)*dx");
}

TEST(a_coil_with_no_gauge_costs_few_iterations) {
  compare_counts(3, "'u': {'space': 'Hcurl', 'test': 'v'}", "{'field': 'u', 'on': 'boundary'}",
                 "inner(curl(u), curl(v))*dx", "y*v[2]*dx", "(u[2]*d - c*v[2])*dx + c*d");
}

// ---- Multipliers

TEST(six_multipliers_hold_a_free_solid) {
  pose("{'mesh': {'box': {'cells': [2, 1, 1]}}, 'degree': 2,"
       "'fields': {'u': {'space': 'H1', 'test': 'v', 'components': 3},"
       "'a': {'space': 'R', 'test': 'b', 'components': 3},"
       "'r': {'space': 'R', 'test': 's', 'components': 3}},"
       "'coefficients': {'X': '[x - 0.5, y - 0.5, z - 0.5]'},"
       "'bilinear': '(2e11*inner(sym(grad(u)), sym(grad(v))) + inner(a + cross(r, X), v)"
       " + inner(b + cross(s, X), u))*dx', 'linear': '1e6*v[0]*ds(xmax)',"
       "'exact': {'u': '[2.5e-6*(x^2 - 1/3), 0, 0]'}}");
  for (int strategy = 0; strategy < 2; strategy++) {
    solve_by(strategy);
    assert_close(result("globals.a.0"), 1e6, 1e-7);
    assert_near(result("errors.u.l2"), 0, 1e-12);
  }
}

TEST(equations_that_leave_a_number_open_are_refused) {
  pose("{'mesh': {'box': {'cells': [2, 2]}}, 'degree': 2, 'fields': {" POTENTIAL ","
       "'c': {'space': 'R', 'test': 'd', 'components': 2}}, 'linear': 'x*v*dx',"
       "'bilinear': '" LAPLACIAN " + ((c[0] + c[1])*v + u*(d[0] + d[1]))*dx'}");
  assert_refused(riesz_solve(problem), "do not determine the unknowns in R");
  set("linear", "'x*d[0]'");
  assert_refused(riesz_solve(problem), "varies over the mesh");
}

// ---- Conditions at points

static void pose_bar(void) {
  pose("{'mesh': {'file': '%s/tests/cases/supports.msh'}, 'degree': 2, 'fields': {" POTENTIAL "},"
       "'bilinear': '" LAPLACIAN
       "', 'linear': 'v*ds(right) - v*ds(left)', 'exact': {'u': '5 + x'}}",
       PROJECT_FOLDER);
}

TEST(a_condition_holds_at_a_point_or_along_a_curve) {
  static const char *const conditions[] = {
      "'on': 'far', 'value': 7", "'at': [1, 0.5, 0.5], 'value': 6",
      "'on': 'keel', 'value': '5 + x'", "'from': [0, 0, 1], 'to': [0, 1, 1], 'value': 5"};
  pose_bar();
  for (int i = 0; i < LENGTH(conditions); i++) {
    set("dirichlet", "[{%s}]", conditions[i]);
    set("mesh.refine", "%d", i == 2);
    for (int strategy = 0; strategy < 2; strategy++) {
      solve_by(strategy);
      assert_near(result("errors.u.l2"), 0, 1e-6);
    }
  }
}

TEST(a_point_with_no_meaning_is_refused) {
  pose_bar();
  set("dirichlet", "[{'at': [0.9, 0, 0]}]");
  assert_refused(riesz_solve(problem), "the nearest is (1, 0, 0)");
  set("dirichlet", "[{'on': 'far'}]");
  set("fields.u.space", "'Hcurl'");
  set("exact", "null");
  set("bilinear", "'inner(u, v)*dx'");
  set("linear", "'v[0]*dx'");
  assert_refused(riesz_solve(problem), "has no value at a point");
}

// ---- Terms across a surface

// Two blocks, each 50 mm long and 20 mm wide.
static void pose_blocks(const char *joint) {
  pose("{'mesh': {'file': '%s/tests/cases/two-blocks.msh'}, 'degree': 4,"
       "'fields': {'a': {'space': 'H1', 'test': 'v', 'in': ['a']},"
       "'b': {'space': 'H1', 'test': 'w', 'in': ['b']}},"
       "'coefficients': {'h': 1, 'k': 'pi/0.02'}, 'linear': 0,"
       "'bilinear': '50*inner(grad(a), grad(v))*dx + 200*inner(grad(b), grad(w))*dx + %s',"
       "'dirichlet': [{'field': 'a', 'on': 'xmin', 'value': 100}, {'field': 'b', 'on': 'xmax'}]}",
       PROJECT_FOLDER, joint);
}

TEST(a_contact_adds_its_resistance) {
  pose_blocks("h*(a - b)*(v - w)*ds(mid)");
  set("functionals.flux", "'h*(a - b)/0.02*ds(mid)'");
  for (int decade = 2; decade <= 8; decade += 3) {
    const double h = pow(10, decade);
    set("coefficients.h", "%g", h);
    for (int strategy = 0; strategy < 2; strategy++) {
      solve_by(strategy);
      assert_close(result("functionals.flux"), 100 / (0.05 / 50 + 1 / h + 0.05 / 200), 1e-6);
    }
  }
}

// The film lies on the first block, and is heated by cos(k y).
TEST(a_film_conducts_along_the_surface) {
  pose_blocks("(h*(a - b)*(v - w) + 3*a.dx(1)*v.dx(1))*ds(mid)");
  set("coefficients.h", "1e4");
  set("dirichlet.0.value", "0");
  set("linear", "'cos(k*y)*v*ds(mid)'");
  set("probes.film", "{'at': [0.05, 0], 'value': 'a'}");
  const double k = M_PI / 0.02, depth = tanh(0.05 * k) / k;
  for (int strategy = 0; strategy < 2; strategy++) {
    solve_by(strategy);
    assert_close(result("probes.film"), 1 / (3 * k * k + 50 / depth + 1 / (1e-4 + depth / 200)),
                 1e-4);
  }
}

RUN(CASE(a_coil_has_its_impedance), CASE(a_coil_is_switched_on),
    CASE(a_coil_rings_with_a_capacitor), CASE(a_force_drives_a_piston),
    CASE(a_piston_has_its_modes), CASE(a_mean_value_costs_few_iterations),
    CASE(the_mean_of_a_pressure_costs_few_iterations),
    CASE(a_coil_with_no_gauge_costs_few_iterations), CASE(six_multipliers_hold_a_free_solid),
    CASE(equations_that_leave_a_number_open_are_refused),
    CASE(a_condition_holds_at_a_point_or_along_a_curve), CASE(a_point_with_no_meaning_is_refused),
    CASE(a_contact_adds_its_resistance), CASE(a_film_conducts_along_the_surface))
