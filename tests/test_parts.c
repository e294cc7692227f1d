// What the compiler makes of complex numbers, vector fields, residuals and given fields.
#include "tests/support.h"

#include "compiler/model/check.h"
#include "templates/kernel_abi.h"

#include <complex.h>
#include <string.h>

// The model of the loaded form, with no mesh and no kernels.
static Model *model;

static SpaceSpec describe(Pool *owner, const Given *given, void *context) {
  (void)owner;
  (void)context;
  if (given->source == GIVEN_CELLS) return (SpaceSpec){.family = FAMILY_H1, .components = 9};
  return given->source == GIVEN_STATE
             ? (SpaceSpec){.family = FAMILY_HCURL, .degree = 2, .is_complex = true}
             : (SpaceSpec){.family = FAMILY_H1, .degree = 4};
}

static void derive(void *unused) {
  (void)unused;
  json_t *document = json_in_pool(pool, json_deep_copy(problem->document));
  model = check_form(pool, form_read_with_given(pool, document, "form", ".", describe, NULL), 3,
                     RZ_ABI_VERSION);
}

static riesz_status try_to_derive(void) { return guarded(NULL, derive, NULL); }

// Values for all the leaves: by argument, then value or derivative, then component.
typedef struct {
  double known[MAX_ARGUMENTS][2][MAX_DIM], trial[MAX_FIELDS][2][MAX_DIM],
      test[MAX_FIELDS][2][MAX_DIM];
} Point;

static const double position[] = {0.3, 0.6, 0.8}, now = 0.7, shift = 1.9;

static Point random_point(void) {
  Point p;
  for (int i = 0; i < MAX_ARGUMENTS * 2 * MAX_DIM; i++) {
    const int f = i / (2 * MAX_DIM), d = i / MAX_DIM % 2, c = i % MAX_DIM;
    p.known[f][d][c] = random_uniform();
    p.trial[f % MAX_FIELDS][d][c] = random_uniform();
    p.test[f % MAX_FIELDS][d][c] = random_uniform();
  }
  return p;
}

static bool is_inside = true; // of every region

static double leaf_value(Expr node, const void *context) {
  const Point *p = context;
  const Leaf leaf = node->leaf;
  if (node->op == OP_COORDINATE || node->op == OP_NORMAL) return position[leaf.component];
  if (node->op == OP_MISSING) return NAN;
  if (node->op != OP_CONSTANT)
    return (node->op == OP_KNOWN   ? p->known
            : node->op == OP_TRIAL ? p->trial
                                   : p->test)[leaf.index][leaf.derivative][leaf.component];
  const Constant *constant = &model->constants[leaf.index];
  return constant->kind == CONSTANT_NUMBER  ? constant->number
         : constant->kind == CONSTANT_TIME  ? now
         : constant->kind == CONSTANT_SHIFT ? shift
                                            : is_inside;
}

static double value_of(Expr e, const Point *p) {
  double value;
  evaluator_run(evaluator_create(pool, model->graph, &e, 1), leaf_value, p, &value);
  return value;
}

static double total(Integrand form, const Point *p) {
  return value_of(form.cell, p) + value_of(form.facet, p);
}

static double complex result_at(const char *expression, const Point *p) {
  set("probes.p", "{'at': [0, 0, 0], 'value': '%s'}", expression);
  assert_ok(try_to_derive());
  const Tensor *imaginary = model->imaginary_probes;
  return value_of(model->probes->entry[0], p) +
         _Complex_I * (imaginary->rows ? value_of(imaginary->entry[0], p) : 0);
}

static void load_fields(const char *fields) {
  load_riesz_map(FAMILY_H1);
  set("fields", "%s", fields);
  set("linear", "0");
  set("dirichlet", "null");
  set("functionals", "null");
}

TEST(complex_functions_match_the_c_library) {
  const struct {
    const char *text;
    double complex (*function)(double complex);
  } cases[] = {{"sqrt(c)", csqrt}, {"exp(c)", cexp},   {"log(c)", clog},   {"sin(c)", csin},
               {"cos(c)", ccos},   {"tan(c)", ctan},   {"sinh(c)", csinh}, {"cosh(c)", ccosh},
               {"tanh(c)", ctanh}, {"atan(c)", catan}, {"conj(c)", conj}};
  load_riesz_map(FAMILY_H1);
  set("coefficients.c", "(a + 1j*b)*(1 + x)/1.3");
  for (int quadrant = 0; quadrant < 4; quadrant++) {
    const double complex z = (quadrant % 2 ? -0.4 : 1.2) + _Complex_I * (quadrant / 2 ? -1.7 : 0.3);
    set("coefficients.a", "%g", creal(z));
    set("coefficients.b", "%g", cimag(z));
    for (int i = 0; i < LENGTH(cases); i++) {
      double complex (*f)(double complex) = cases[i].function;
      assert_near(cabs(result_at(cases[i].text, NULL) - f(z)), 0, 1e-14);
      const double complex slope = (f(z * (1 + 1e-6)) - f(z * (1 - 1e-6))) / 2e-6 / 1.3;
      assert_near(cabs(result_at(string_format(pool, "%s.dx(0)", cases[i].text), NULL) - slope), 0,
                  1e-7);
      assert_near(cabs(result_at(string_format(pool, "imag(%s).dx(0)", cases[i].text), NULL) -
                       cimag(slope)),
                  0, 1e-7);
    }
    assert_near(cabs(result_at("c^2.5 + 2^c + c^-3 + abs(c)/c", NULL) -
                     (cpow(z, 2.5) + cpow(2, z) + cpow(z, -3) + cabs(z) / z)),
                0, 1e-13);
  }
}

TEST(complex_literals_and_products_follow_the_conventions) {
  const struct {
    const char *text;
    double complex value;
    bool is_complex;
  } cases[] = {{"2.5e-3j + .5J", 0.5025 * _Complex_I, true},
               {"sqrt(-4 + 0j)", 2 * _Complex_I, true},
               {"sqrt(0j) + (0j)^1.3", 0, true},
               {"tanh(1000 + 1000j)", 1, true},
               {"inner([1j, 2], [1j, 3j])", 1 - 6 * _Complex_I, true},
               {"dot([1j, 2], [1j, 3j])", -1 + 6 * _Complex_I, true},
               {"inv([[1, 1j], [1j, 1]])[0, 1]", -0.5 * _Complex_I, true},
               {"abs(3 + 4j) + 10*real(2 - 1j) + 100*imag(1j) + imag(x)", 125, false}};
  load_riesz_map(FAMILY_H1);
  for (int i = 0; i < LENGTH(cases); i++) {
    assert_near(cabs(result_at(cases[i].text, NULL) - cases[i].value), 0, 1e-15);
    assert_int_equal(model->imaginary_probes->rows, cases[i].is_complex);
    assert_false(model->form->is_complex);
  }
}

TEST(a_complex_form_equals_its_hand_split_twin) {
  const Point p = random_point();
  load_fields("{'E': {'space': 'Hcurl', 'test': 'F'}}");
  set("bilinear",
      "(inner(curl(E), curl(F))/(1 - 1j) + 3j*x*inner(E, F))*dx + inner(E, 2j*F)*ds(xmin)");
  set("linear", "inner([1j, 2, 0], F)*dx");
  set("dirichlet", "[{'on': 'boundary', 'value': '[0, exp(1j*x), 0]'}]");
  set("exact.E", "[1j, 0, 0]");
  set("functionals", "{'a': 'E[0]*dx', 'b': 'abs(E[0])^2*dx'}");
  assert_ok(try_to_derive());
  const double bilinear = total(model->bilinear, &p), linear = total(model->linear, &p);
  assert_near(value_of(dirichlet_value(model, 0, 1)->entry[1], &p), sin(position[0]), 1e-15);
  assert_near(total(model->functionals[model->imaginary_functionals[0]], &p), p.known[1][0][0], 0);
  assert_int_equal(model->imaginary_functionals[1], -1);
  assert_near(value_of(model->squared_error[1][0], &(Point){0}), 1, 0);

  load_fields("{'a': {'space': 'Hcurl', 'test': 'r'}, 'b': {'space': 'Hcurl', 'test': 's'}}");
  set("bilinear",
      "(inner(curl(a - b), curl(r))/2 + inner(curl(a + b), curl(s))/2"
      " + 3*x*(inner(a, s) - inner(b, r)))*dx + 2*(inner(b, r) - inner(a, s))*ds(xmin)");
  set("linear", "(2*r[1] + s[0])*dx");
  assert_ok(try_to_derive());
  assert_near(total(model->bilinear, &p), bilinear, 1e-14);
  assert_near(total(model->linear, &p), linear, 1e-14);
}

TEST(a_vector_field_has_the_derivatives_of_its_components) {
  const Point p = random_point();
  load_fields("{'u': {'space': 'H1', 'test': 'v', 'components': 3}}");
  set("bilinear", "inner(sym(grad(u)), grad(v))*dx");
  const double(*u)[2][MAX_DIM] = p.known;
  assert_near(creal(result_at("grad(u)[0, 1]", &p)), u[0][1][1], 0);
  assert_near(creal(result_at("u.dx(2)[1] - u[1].dx(2)", &p)), 0, 0);
  assert_near(creal(result_at("div(u)", &p)), u[0][1][0] + u[1][1][1] + u[2][1][2], 1e-15);
  assert_near(creal(result_at("curl(x*u)[2]", &p)),
              position[0] * (u[1][1][0] - u[0][1][1]) + u[1][0][0], 1e-15);
  assert_near(creal(result_at("grad(u[0]*sin(u[1]))[2]", &p)),
              u[0][1][2] * sin(u[1][0][0]) + u[0][0][0] * cos(u[1][0][0]) * u[1][1][2], 1e-15);
}

// A bar of steel on rollers, pulled by 100 MPa, stretches by 1/2000 and narrows by 0.3 of that.
TEST(a_bar_on_rollers_stretches_evenly) {
  load_fields("{'u': {'space': 'H1', 'test': 'v', 'components': 3}}");
  set_box(3, 2, true);
  set("degree", "2");
  set("solver.rtol", "1e-11");
  set("coefficients", "{'mu': '2e11/2.6', 'lambda': '2e11*0.3/(1.3*0.4)',"
                      " 'stress': '2*mu*sym(grad(u)) + lambda*div(u)*Identity(3)'}");
  set("bilinear", "inner(stress, grad(v))*dx");
  set("linear", "1e8*v[0]*ds(xmax)");
  set("dirichlet", "[{'on': 'xmin', 'component': 0}, {'on': 'ymin', 'component': 1},"
                   " {'on': 'zmin', 'component': 2, 'value': 1e-4}]");
  set("functionals", "{'pull': 'stress[0, 0]*dx', 'end': 'u[0]*ds(xmax)', 'top': 'u[2]*ds(zmax)'}");
  solve();
  assert_close(result("functionals.pull"), 1e8, 1e-8);
  assert_close(result("functionals.end"), 5e-4, 1e-8);
  assert_close(result("functionals.top"), 1e-4 - 1.5e-4, 1e-8);
}

static const char *random_scalar(int depth) {
  static const char *const leaves[] = {
      "T",         "grad(T)[1]",  "A[2]", "curl(A)[0]", "w[1]", "div(w)", "Dt(T)", "curl(Dt(A))[1]",
      "Dt(T^2*t)", "previous(T)", "g",    "k",          "x",    "t"};
  static const char *const shapes[] = {"(# + #)",
                                       "(#*#)",
                                       "(#/(2 + #^2))",
                                       "sin(#)",
                                       "exp(#/4)",
                                       "sqrt(1 + #^2)",
                                       "abs(#)",
                                       "max(#, #)",
                                       "atan2(#, 5 + #)",
                                       "(1 + #^2)^0.7",
                                       "conditional(# < 0, #, #)",
                                       "interp(#, [-1, 0, 0.5, 2], [0, 1, 3, 4])"};
  if (depth == 0) return leaves[random_below(LENGTH(leaves))];
  Text text = text_create(pool);
  for (const char *at = shapes[random_below(LENGTH(shapes))]; *at; at++)
    if (*at == '#') text_printf(&text, "%s", random_scalar(depth - 1));
    else text_append(&text, at, 1);
  return text.bytes;
}

// -F, with the state moved by h times the trial function, and its rate with it.
static double moved_load(Point p, double h) {
  for (int k = 0; k < model->known_count; k++) {
    const KnownFunction *known = &model->knowns[k];
    const double step = known->role == KNOWN_STATE ? h : known->role == KNOWN_RATE ? h * shift : 0;
    for (int i = 0; i < 2 * MAX_DIM; i++)
      p.known[model->form->field_count + k][i % 2][i / 2] +=
          step * p.trial[known->source][i % 2][i / 2];
  }
  return total(model->linear, &p);
}

TEST(jacobians_match_differences) {
  load_fields("{'T': {'space': 'H1', 'test': 's'}, 'A': {'space': 'Hcurl', 'test': 'a'},"
              " 'w': {'space': 'H1', 'test': 'e', 'components': 3}}");
  set("bilinear", "null");
  set("linear", "null");
  set("time", "{'end': 1, 'step': 0.1}");
  set("given.g", "{'form': 'other.json'}");
  set("coefficients", "{'k': {'1': '1 + T^2', 'default': 2}}");
  for (int i = 0; i < 40; i++) {
    set("residual",
        "(T*s + inner(A, a) + inner(w, e) + %s*grad(s)[0] + %s*curl(a)[1])*dx + %s*e[2]*ds",
        random_scalar(3), random_scalar(2), random_scalar(2));
    assert_ok(try_to_derive());
    const Point p = random_point();
    const double slope = (moved_load(p, -1e-6) - moved_load(p, 1e-6)) / 2e-6;
    assert_near(total(model->bilinear, &p), slope, 1e-7 * (1 + fabs(slope)));
  }
}

static void load_residual(const char *residual) {
  load_fields("{'u': {'space': 'H1', 'test': 'v'}}");
  set("bilinear", "null");
  set("linear", "null");
  set("time", "{'end': 1, 'step': 0.1}");
  set("residual", "%s", residual);
}

TEST(the_model_says_what_the_jacobian_depends_on) {
  const struct {
    const char *residual;
    bool is_nonlinear, uses_time, has_rate;
  } cases[] = {{"(Dt(u) + u - sin(t))*v*dx", false, false, true},
               {"(t*u - previous(u)^2)*v*dx", false, true, false},
               {"Dt(u^2)*v*dx", true, false, true},
               {"u*v*dx + u^4*v*ds", true, false, false}};
  for (int i = 0; i < LENGTH(cases); i++) {
    load_residual(cases[i].residual);
    assert_ok(try_to_derive());
    assert_int_equal(model->is_nonlinear, cases[i].is_nonlinear);
    assert_int_equal(model->operator_uses_time, cases[i].uses_time);
    assert_int_equal(model->rated_fields, cases[i].has_rate);
  }
}

TEST(the_jacobian_of_a_saturating_law_is_finite_at_rest) {
  load_residual(
      "interp(sqrt(inner(grad(u), grad(u))), [0, 1, 2], [5, 6, 90])*inner(grad(u), grad(v))*dx");
  assert_ok(try_to_derive());
  Point p = {0};
  p.trial[0][1][0] = p.test[0][1][0] = 1;
  assert_near(total(model->bilinear, &p), 5, 0);
}

TEST(given_fields_have_the_derivatives_of_their_spaces) {
  const Point p = random_point();
  load_riesz_map(FAMILY_H1);
  set("given", "{'phi': {'form': 'a.json'}, 'E': {'state': 'b.h5'}, 'K': {'cells': 'c.csv'}}");
  set("coefficients.heat", "inner(E, E)*phi^2");
  set("linear", "heat*v*dx");
  const double(*phi)[MAX_DIM] = p.known[1];
  assert_near(creal(result_at("grad(K[1, 0]*phi^2)[2]", &p)),
              p.known[4 + 3][0][0] * 2 * phi[0][0] * phi[1][2], 1e-15);
  assert_near(
      cabs(result_at("curl(2*E)[1]", &p) - 2 * (p.known[2][1][1] + _Complex_I * p.known[3][1][1])),
      0, 0);
  assert_false(model->form->is_complex);
  set("linear", "E[0]*v*dx");
  assert_refused(try_to_derive(), "a given field is complex but the form is real");
  set("linear", "grad(heat)[0]*v*dx");
  assert_refused(try_to_derive(), "is in Hcurl, so this expression has no grad");
}

TEST(terms_drop_out_where_a_field_does_not_live) {
  const Point p = random_point();
  load_residual("(u*v + sigma*(phi*v + q/phi))*dx");
  set("fields.phi", "{'space': 'H1', 'test': 'q', 'in': ['copper']}");
  set("coefficients.sigma", "{'copper': '3'}");
  assert_ok(try_to_derive());
  const double u = p.known[model_known(model, KNOWN_STATE, 0)][0][0],
               phi = p.known[model_known(model, KNOWN_STATE, 1)][0][0], v = p.test[0][0][0];
  is_inside = false;
  const double outside = total(model->linear, &p);
  is_inside = true;
  assert_near(outside, -u * v, 0);
  assert_close(total(model->linear, &p), -u * v - 3 * (phi * v + p.test[1][0][0] / phi), 1e-14);
}

TEST(ranges_are_written_out) {
  load_riesz_map(FAMILY_H1);
  set("sweep", "{'degree': {'from': 2, 'to': 6, 'count': 3}, 'coefficients.alpha': [1, '2*x'],"
               " 'coefficients.beta': {'from': 0.1, 'to': 1000, 'count': 5, 'spacing': 'log'}}");
  assert_ok(try_to_derive());
  assert_int_equal(model->form->sweep_count, 3);
  assert_int_equal(json_integer_value(json_array_get(model->form->sweeps[0].values, 1)), 4);
  assert_near(json_number_value(json_array_get(model->form->sweeps[2].values, 3)), 100, 0);
}

TEST(bad_forms_are_refused_with_their_cause) {
  const char *const cases[][3] = {
      {"bilinear", "1j*inner(v, u)*dx", "put the test function there"},
      {"bilinear", "1j*real(u)*v*dx", "not linear if it conjugates the unknown"},
      {"bilinear", "u^2*v*dx", "except in a \"residual\""},
      {"bilinear", "t*u*v*dx", "needs the key \"time\""},
      {"bilinear", "Dt(u)*v*dx", "needs the key \"time\""},
      {"bilinear", "j*u*v*dx", "the imaginary unit is 1j"},
      {"coefficients.beta", "max(1j, 2)", "must be real"},
      {"coefficients.beta", "1j*x < 1", "must be real"},
      {"coefficients.beta", "u + beta", "form a cycle"},
      {"coefficients.f", "u", "cannot appear in \"linear\""},
      {"residual", "u*v*dx", "give \"residual\" or \"bilinear\", not both"},
      {"initial.u", "1", "only a form with \"residual\" or \"time\""},
      {"fields.u.degree_offset", "-9", "must be from 1 to 63"},
      {"fields.u.components", "4", "from 1 to 3"},
      {"fields.u", "{'space': 'Hdiv', 'test': 'v', 'components': 2}", "a vector already"},
      {"fields.u.in", "[]", "at least one volume"},
      {"dirichlet.0.component", "0", "has no key \"components\""},
      {"given.u", "{'form': 'a.json'}", "already names a field"},
      {"given.g", "{'form': 'a.json', 'cells': 'b.csv'}", "give one of"},
      {"time", "{'end': 1, 'step': 0}", "expected a positive number"},
      {"time", "{'end': 1, 'step': 1e-9}", "more steps than the limit"},
      {"sweep.degree", "3", "expected a list of values"},
      {"probes.p", "{'from': [0, 0], 'to': [1, 1, 1], 'count': 2, 'value': 'u'}", "2 coordinates"},
      {"output", "{'fields': {'a': 'u'}}", "the key \"file\" is missing"},
  };
  for (int i = 0; i < LENGTH(cases); i++) {
    load_riesz_map(FAMILY_H1);
    set(cases[i][0], "%s", cases[i][1]);
    assert_refused(try_to_derive(), cases[i][2]);
  }
  load_residual("Dt(Dt(Dt(u)))*v*dx");
  assert_refused(try_to_derive(), "third derivatives in time");
  load_residual("div(grad(u))*v*dx");
  assert_refused(try_to_derive(), "no second derivatives");
  load_residual("u*v*dx - x*dx");
  assert_refused(try_to_derive(), "no test function");
}

RUN(CASE(complex_functions_match_the_c_library),
    CASE(complex_literals_and_products_follow_the_conventions),
    CASE(a_complex_form_equals_its_hand_split_twin),
    CASE(a_vector_field_has_the_derivatives_of_its_components),
    CASE(a_bar_on_rollers_stretches_evenly), CASE(jacobians_match_differences),
    CASE(the_model_says_what_the_jacobian_depends_on),
    CASE(the_jacobian_of_a_saturating_law_is_finite_at_rest),
    CASE(given_fields_have_the_derivatives_of_their_spaces),
    CASE(terms_drop_out_where_a_field_does_not_live), CASE(ranges_are_written_out),
    CASE(bad_forms_are_refused_with_their_cause))
