#include "tests/support.h"

#include <string.h>

static const double point[] = {0.3, 0.6, 0.8};

static void load_small_problem(void) {
  load_riesz_map(FAMILY_HCURL);
  set_box(3, 1, false);
  set("degree", "2");
}

static double value_at(const char *expression, const double *at) {
  double values[9];
  assert_ok(riesz_evaluate(problem, expression, at, values, NULL));
  return values[0];
}

TEST(expressions_have_their_usual_values) {
  const double x = point[0], y = point[1], z = point[2];
  const struct {
    const char *text;
    double value;
  } cases[] = {
      {"1 - 2 - 3", -4},
      {"8 / 4 / 2", 1},
      {"-x^2", -x * x},
      {"2^3^2", 512},
      {"y**-1.5 + .5e1", pow(y, -1.5) + 5},
      {"x^y", pow(x, y)},
      {"atan2(y, -x) + min(x, y) * max(y, z)", atan2(y, -x) + x * z},
      {"conditional(x < 0.5, 1, 2) + conditional(y >= z, 10, 20) + (x != y)", 22},
      {"cross([x, y, z], [1, 0, 0])[1]", z},
      {"([[1, 2], [3, 4]] * [x, y])[1]", 3 * x + 4 * y},
      {"dot([x, y], [[1, 2], [3, 4]])[1]", 2 * x + 4 * y},
      {"inner(outer([x, y], [1, 2]), transpose([[1, 2], [3, 4]]))", 7 * x + 10 * y},
      {"(inv([[2, x, 0], [y, 3, 1], [0, z, 4]]) * [[2, x, 0], [y, 3, 1], [0, z, 4]])[1, 1]", 1},
      {"curl([y*z^2, 0, x])[1]", 2 * y * z - 1},
      {"div(grad(x^2*y + sin(pi*z)))", 2 * y - M_PI * M_PI * sin(M_PI * z)},
      {"pow(x, y) + ln(z) + 10*sign(x - y) + 100*sign(x - x)", pow(x, y) + log(z) - 10},
      {"asin(x) + 10*acos(-y)", asin(x) + 10 * acos(-y)},
      {"1e10*asin(1e-10*x) + acos(x/x) + asin(-x/x)", x - M_PI / 2},
      {"sym([[1, x], [y, 2]])[1, 0] + [[1, x], [y, 2]].T[0, 1]", (x + y) / 2 + y},
      {"tr(x*Identity(3)) + det([[x, 1, 0], [2, y, 0], [5, 6, z]])", 3 * x + (x * y - 2) * z},
      {"dot(as_vector([x, y]), as_vector((1, 2))) + as_vector(x, y, z)[2]", x + 2 * y + z},
      {"as_matrix(((1, x), (y, 2)))[0, 1] + as_matrix([1, x], [y, 2])[1, 0]", x + y},
      {"(x^2*y).dx(0) + (x*y*z^2).dx(1, 2) + [x*z, y].dx(2)[0]", 2 * x * y + 2 * x * z + x},
      {"interp(x, [0, 1], [2, 5]) + interp(z, (0, 0.1, 0.5), (0, 1, 2))", 2 + 3 * x + 2.75},
      {"div(curl(f)) + curl(grad(f[2]))[0]", 0},
  };
  load_small_problem();
  solve();
  for (int i = 0; i < LENGTH(cases); i++)
    assert_near(value_at(cases[i].text, point), cases[i].value, 1e-13);
}

TEST(symbolic_derivatives_match_differences) {
  const char *const cases[] = {"sin(x*y)*cos(x)",
                               "tan(x)/exp(x*z)",
                               "log(x + y)*sqrt(x)",
                               "tanh(x) + sinh(x)*cosh(x)",
                               "atan(x) + atan2(x*y, z - x)",
                               "abs(x - y)^x",
                               "min(x, y)*max(x^2, -z)",
                               "conditional(x < y, x^3, z)",
                               "asin(x*y) + acos(x)*sign(x) + pow(x, z)*ln(x)",
                               "sqrt(x + y)^3 + x^2.5 + x^-1.5",
                               "interp(x*y, [0, 0.1, 0.3, 1], [1, 2, 2.5, 7])"};
  const double h = 1e-6, before[] = {point[0] - h, point[1], point[2]},
               after[] = {point[0] + h, point[1], point[2]};
  load_small_problem();
  solve();
  for (int i = 0; i < LENGTH(cases); i++)
    assert_near(value_at(string_format(pool, "grad(%s)[0]", cases[i]), point),
                (value_at(cases[i], after) - value_at(cases[i], before)) / (2 * h), 1e-8);
  assert_near(value_at("curl(u*x - f/y)[2]", point),
              value_at("x*curl(u)[2] + u[1] - curl(f/y)[2]", point), 1e-13);
}

TEST(powers_have_their_derivatives_where_the_base_is_zero) {
  const char *const cases[] = {"max(x - 0.5, 0)^3.5",
                               "max(0, x - 0.3)^3.5",
                               "abs(x - 0.3)^2.5",
                               "(x - 0.3)^3.5",
                               "(2*max(x - 0.5, 0))^1.7",
                               "sqrt(max(x - 0.5, 0))^7",
                               "sqrt(max(x - 0.5, 0))",
                               "max(x - 0.5, 0)^(3 + y)",
                               "(max(x - 0.5, 0)^2 + max(y - 0.7, 0)^2)^1.5",
                               "sqrt((x - 0.3)^2 + (y - 0.6)^2)^3"};
  load_small_problem();
  solve();
  for (int i = 0; i < LENGTH(cases); i++) {
    assert_near(value_at(string_format(pool, "(%s).dx(0)", cases[i]), point), 0, 0);
    assert_near(value_at(string_format(pool, "div(grad(%s))", cases[i]), point), 0, 0);
  }
  assert_near(value_at("div(grad(sqrt(1 + (x - 0.3)^2)))", point), 1, 1e-15);
  assert_near(value_at("div(grad(sqrt((x - 0.3)^2 + (y - 0.6)^2)^2))", point), 4, 1e-15);
  double slope;
  assert_refused(riesz_evaluate(problem, "sqrt(x - 0.3).dx(0)", point, &slope, NULL), "not finite");
}

static double flux_density(double field) {
  return value_at(string_format(pool, "interp(%.17g, H, B)", field), point);
}

TEST(a_table_gives_a_monotone_curve_through_its_points) {
  const double h[] = {0, 100, 150, 400, 5000, 1e5}, b[] = {0, 0.2, 1.1, 1.5, 1.8, 2.1};
  load_small_problem();
  set("coefficients.H", "[0, 100, 150, 400, 5000, 1e5]");
  set("coefficients.B", "[0, 0.2, 1.1, 1.5, 1.8, '0.1 + 2*alpha']");
  set("functionals.area", "interp(100 + 50*x, H, B)*dx");
  solve();
  for (int i = 0; i < LENGTH(h); i++) assert_near(flux_density(h[i]), b[i], 1e-15);
  for (int i = 0; i < 40; i++)
    assert_true(flux_density(pow(1.4, i)) < flux_density(pow(1.4, i + 1)));
  assert_close(flux_density(-50), -0.1, 1e-14);
  assert_close(flux_density(1.95e5), 2.4, 1e-14);
  // These two are from SciPy's PchipInterpolator.
  assert_close(flux_density(200), 1.2557369276285573, 1e-13);
  assert_close(result("functionals.area"), 0.6514216319043413, 1e-13);
  const int size = graph_size(problem->solution->job->model->graph);
  flux_density(200);
  assert_int_equal(graph_size(problem->solution->job->model->graph), size);
  set("functionals.area", "H[0]*dx");
  assert_refused(riesz_check(problem), "only interp can take it");
}

TEST(a_form_may_use_the_names_of_functions_for_its_own) {
  load_riesz_map(FAMILY_H1);
  set_box(2, 2, true);
  set("degree", "2");
  set("fields", "{'tr': {'space': 'H1', 'test': 'sym'}}");
  set("coefficients", "{'det': 2, 'sign': 3, 'jump': 'x + 2*y', 'T': 1}");
  set("bilinear", "(tr.dx(0)*sym.dx(0) + (T*tr).dx(1)*sym.dx(1) + det*tr*sym)*dx");
  set("linear", "det*jump*sym*dx");
  set("dirichlet", "[{'on': 'boundary', 'value': 'jump'}]");
  set("functionals", "{'slope': 'sign*tr.dx(1)*dx'}");
  solve();
  assert_close(result("functionals.slope"), 6, 1e-7);
}

TEST(an_unused_coefficient_can_be_told) {
  load_small_problem();
  set("coefficients.Beta", "5");
  set("coefficients.stretch", "2");
  set("mesh.box.map", "[stretch*x, y, z]");
  solve();
  const Model *model = problem->solution->job->model;
  assert_true(coefficient_is_used(model, "beta") && coefficient_is_used(model, "stretch"));
  assert_false(coefficient_is_used(model, "Beta"));
}

TEST(integers_may_pass_64_bits) {
  load_small_problem();
  set("coefficients.a", "9223372036854775808");
  set("coefficients.b",
      "[-100000000000000000000, 1e-100000000000000000000, 0.100000000000000000000]");
  solve();
  assert_true(
      json_is_real(json_object_get(json_object_get(problem->document, "coefficients"), "a")));
  assert_near(value_at("a", point), 0x1p63, 0);
  assert_near(value_at("b[0]*b[2] + b[1]", point), -1e19, 0);
}

TEST(too_few_quadrature_points_get_a_warning) {
  load_small_problem();
  set("quadrature", "{'rule': 'lobatto', 'points': 3}");
  assert_ok(riesz_check(problem));
  assert_null(riesz_warning(problem, 0));
  set("quadrature", "{'points': 2}");
  assert_ok(riesz_check(problem));
  assert_non_null(riesz_warning(problem, 0));
  assert_non_null(
      strstr(riesz_warning(problem, 0), "quadrature.points: 2 is too few for degree 2"));
}

TEST(the_caret_stands_under_the_cause) {
  load_riesz_map(FAMILY_H1);
  set("bilinear", "u*v*dx + inner(curl(u), curl(v))*dx");
  assert_refused(riesz_check(problem),
                 "riesz-h1.json: bilinear: \"u\" is in H1, so it has a grad but no curl\n"
                 "  u*v*dx + inner(curl(u), curl(v))*dx\n"
                 "                 ^~~~");
}

TEST(bad_forms_are_refused_with_their_cause) {
  const char *const cases[][3] = {
      {"bilinear", "inner(u, u)*v[0]*dx", "nonlinear: both factors hold the unknown"},
      {"bilinear", "sin(u[0])*v[0]*dx", "nonlinear"},
      {"bilinear", "v[0]/u[0]*dx", "nonlinear: a divisor"},
      {"bilinear", "inner(u + f, v)*dx", "not linear"},
      {"bilinear", "inner(u, v[0])*dx", "a vector of 3 and a scalar"},
      {"bilinear", "u*v*dx", "use inner, dot or cross"},
      {"bilinear", "u*v[0]*dx", "an integrand must be a scalar"},
      {"bilinear", "inner(u, v)", "multiply it by dx"},
      {"bilinear", "inner(u, v)*dx*dx", "a measure multiplies a whole integrand, once"},
      {"bilinear", "inner(u, v)*dx + inner(f, v)*dx", "move it to \"linear\""},
      {"bilinear", "div(u)*div(v)*dx", "a curl but no div"},
      {"bilinear", "inner(curl(curl(u)), v)*dx", "second derivatives"},
      {"bilinear", "dot(u, n)*v[0]*dx", "only under ds"},
      {"bilinear", "u[3]*v[0]*dx", "from 0 to 2"},
      {"bilinear", "bta*inner(u, v)*dx", "Did you mean \"beta\"?"},
      {"bilinear", "iner(u, v)*dx", "Did you mean \"inner\"?"},
      {"bilinear", "inner(u, v*dx", "expected \")\""},
      {"bilinear", "inner(u, v)*dx + inner(u, v)*ds(xmun)", "Did you mean \"xmin\"?"},
      {"bilinear", "inner(u, v)*dx(xmin)", "is a surface"},
      {"bilinear", "inner(u, v)*dx == inner(f, v)*dx", "two keys, \"bilinear\" and \"linear\""},
      {"bilinear", "Constant(2)*inner(u, v)*dx", "name it in \"coefficients\""},
      {"bilinear", "inner(u, v)*dS", "ds(surface, from=volume)"},
      {"bilinear", "inner(avg(u), v)*ds", "not supported"},
      {"bilinear", "inner(u(\"+\"), v)*ds", "to choose the side"},
      {"bilinear", "inner(u, v)*dx(degree=4)", "\"quadrature\" sets the rule"},
      {"bilinear", "x[0]*inner(u, v)*dx", "the coordinates are x, y and z"},
      {"bilinear", "inner(u.dx(0), v)*dx", "a curl but no grad"},
      {"bilinear", "det(outer(u, f))*v[0]*dx", "nonlinear"},
      {"bilinear", "interp(u[0], [0, 1], [0, 1])*v[0]*dx", "nonlinear"},
      {"coefficients.beta", "tr(f)", "takes a square matrix, not a vector of 3"},
      {"coefficients.beta", "Identity(4)", "the size 1, 2 or 3"},
      {"coefficients.beta", "x.dx(3)", "from 0 to 2"},
      {"coefficients.beta", "interp(x, [0, 1, 1], [1, 2, 3])", "must increase, but 1 follows 1"},
      {"coefficients.beta", "interp(x, [0, 1], [1, 2, 3])", "have 2 and 3 entries"},
      {"coefficients.beta", "interp(x, [0, 1], [1, y])", "may not vary"},
      {"coefficients.beta", "interp(x, alpha, f)", "a list of two or more numbers"},
      {"output", "{'file': 'a.vtu', 'fields': {'': 'u'}}", "the name of a field is empty"},
      {"mesh.scale", "0", "expected a positive number"},
      {"mesh.box.periodic", "['w']", "expected an axis of the box"},
      {"linear", "inner(u, v)*dx", "cannot appear in \"linear\""},
      {"functionals.work", "inner(u, v)*dx", "the test function \"v\" cannot appear"},
      {"coefficients", "{'alpha': 'beta', 'beta': '2*alpha', 'f': 0}", "form a cycle"},
      {"coefficients.beta", "sqrt(x - 2)", "coefficients.beta: the value is not finite"},
      {"coefficients.x", "1", "word of the expression language"},
      {"degre", "2", "Did you mean \"degree\"?"},
      {"degree", "2.5", "degree: expected a whole number from 1 to 63"},
      {"solver.relaxation", "sc-hp", "Did you mean \"sc-ph\"?"},
      {"dirichlet.0.value", "[1, 2]", "is a vector of 3, but this value is a vector of 2"},
      {"probes.p", "{'at': [2, 0, 0], 'value': 'u'}",
       "probes.p: the point (2, 0, 0) is outside the mesh"},
      {"mesh.refine", "10", "32-bit indices"},
      {"mesh.box.map", "[x, y, 0]", "is flat"},
  };
  for (int i = 0; i < LENGTH(cases); i++) {
    load_small_problem();
    set(cases[i][0], "%s", cases[i][1]);
    assert_refused(riesz_check(problem), cases[i][2]);
  }
}

TEST(a_coefficient_needs_a_value_only_where_it_is_used) {
  load("wire");
  set("coefficients.J.air", "null");
  assert_refused(riesz_check(problem), "coefficients.J: no value for the volume \"air\"");
  set("linear", "inner(J, v)*dx(copper)");
  assert_ok(riesz_check(problem));
}

TEST(a_value_that_fails_in_a_small_place_is_traced_to_its_coefficient) {
  const char *const keys[] = {"coefficients.beta", "coefficients.f", "dirichlet.0.value"};
  for (int i = 0; i < LENGTH(keys); i++) {
    load_small_problem();
    set("coefficients.bad", "log(0.85 - x)");
    set(keys[i], i ? "[0, bad, 0]" : "2 + bad^2");
    assert_refused(riesz_solve(problem), "coefficients.bad: the value is not finite");
  }
}

static const char *repeated(const char *piece, int count, const char *end) {
  Text text = text_create(pool);
  for (int i = 0; i < count; i++) text_printf(&text, "%s", piece);
  text_printf(&text, "%s", end);
  return text.bytes;
}

TEST(long_sums_are_fine_and_deep_nesting_is_refused) {
  load_small_problem();
  assert_ok(riesz_set(problem, "functionals.sum",
                      string_format(pool, "(%s)*dx", repeated("x + ", 5000, "0"))));
  solve();
  assert_close(result("functionals.sum"), 2500, 1e-12);
  const char *const pieces[] = {"(", "-", "x*", "sin("};
  for (int i = 0; i < LENGTH(pieces); i++) {
    assert_ok(riesz_set(problem, "coefficients.beta", repeated(pieces[i], 50000, "1")));
    assert_refused(riesz_check(problem), "deeper than the limit");
  }
}

static const char *chosen_method(const char *bilinear) {
  set("bilinear", "%s", bilinear);
  solve();
  return json_string_value(json_object_get(json_object_get(problem->report, "solver"), "method"));
}

TEST(symmetry_and_sign_choose_the_krylov_method) {
  load_riesz_map(FAMILY_H1);
  set_box(3, 2, false);
  set("degree", "3");
  set("solver.strategy", "multigrid");
  set("coefficients.K", "[[2, 1, 0], [1, 2, 0], [0, 0, 1]]");
  assert_string_equal(chosen_method("inner(K*grad(u), grad(v))*dx"), "cg");
  set("coefficients.K.0.1", "0.5");
  assert_string_equal(chosen_method("inner(K*grad(u), grad(v))*dx"), "gmres");
  assert_string_equal(chosen_method("(inner(grad(u), grad(v)) - 0.5*u*v)*dx"), "minres");
  assert_string_equal(chosen_method("(inner(grad(u), grad(v)) - 40*u*v)*dx"), "gmres"); // a wave
  assert_string_equal(chosen_method("(inner(grad(u), grad(v)) + grad(u)[0]*v)*dx"), "gmres");
}

RUN(CASE(expressions_have_their_usual_values), CASE(symbolic_derivatives_match_differences),
    CASE(powers_have_their_derivatives_where_the_base_is_zero),
    CASE(a_table_gives_a_monotone_curve_through_its_points),
    CASE(a_form_may_use_the_names_of_functions_for_its_own),
    CASE(an_unused_coefficient_can_be_told), CASE(integers_may_pass_64_bits),
    CASE(too_few_quadrature_points_get_a_warning), CASE(the_caret_stands_under_the_cause),
    CASE(bad_forms_are_refused_with_their_cause),
    CASE(a_coefficient_needs_a_value_only_where_it_is_used),
    CASE(a_value_that_fails_in_a_small_place_is_traced_to_its_coefficient),
    CASE(long_sums_are_fine_and_deep_nesting_is_refused),
    CASE(symmetry_and_sign_choose_the_krylov_method))
