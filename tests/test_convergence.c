// Manufactured solutions on distorted cells, with nonzero data on every boundary.
// ranks: 1 3
#include "tests/support.h"

#include <string.h>

typedef struct {
  const char *fields, *bilinear, *linear, *dirichlet, *exact;
} Manufactured;

#define ONE_FIELD(space) "{'u': {'space': '" space "', 'test': 'v'}}"
#define TWO_FIELDS(first, second)                                                                  \
  "{'s': {'space': '" first "', 'test': 't'}, 'u': {'space': '" second "', 'test': 'v'}}"
#define HELD "['xmin', 'ymax']"
#define LOOSE "ds(xmax, ymin, 5, 6)"

// S is a scalar, V a vector, k a variable coefficient. Data is essential on HELD and natural on
// LOOSE.
static const Manufactured problems[] = {
    {ONE_FIELD("H1"), "(k*inner(grad(u), grad(v)) + u*v)*dx",
     "(S - div(k*grad(S)))*v*dx + k*dot(grad(S), n)*v*" LOOSE, "[{'on': " HELD ", 'value': 'S'}]",
     "{'u': 'S'}"},
    {ONE_FIELD("Hcurl"), "(k*inner(curl(u), curl(v)) + inner(u, v))*dx",
     "inner(V + curl(k*curl(V)), v)*dx - k*inner(curl(V), cross(v, n))*" LOOSE,
     "[{'on': " HELD ", 'value': 'V'}]", "{'u': 'V'}"},
    {ONE_FIELD("Hdiv"), "(k*div(u)*div(v) + inner(u, v))*dx",
     "inner(V - grad(k*div(V)), v)*dx + k*div(V)*dot(v, n)*" LOOSE,
     "[{'on': " HELD ", 'value': 'V'}]", "{'u': 'V'}"},
    {ONE_FIELD("L2"), "k*u*v*dx", "k*S*v*dx", "[]", "{'u': 'S'}"},
    {TWO_FIELDS("H1", "Hcurl"),
     "(-s*t + inner(u, grad(t)) + inner(grad(s), v) + inner(curl(u), curl(v)))*dx",
     "inner(curl(curl(V)) - grad(div(V)), v)*dx + (dot(V, n)*t - inner(curl(V), cross(v, "
     "n)))*" LOOSE,
     "[{'field': 's', 'on': " HELD ", 'value': '-div(V)'}, {'field': 'u', 'on': " HELD
     ", 'value': 'V'}]",
     "{'s': '-div(V)', 'u': 'V'}"},
    {TWO_FIELDS("Hcurl", "Hdiv"),
     "(-inner(s, t) + inner(u, curl(t)) + inner(curl(s), v) + div(u)*div(v))*dx",
     "inner(curl(curl(V)) - grad(div(V)), v)*dx + (inner(V, cross(n, t)) + div(V)*dot(v, "
     "n))*" LOOSE,
     "[{'field': 's', 'on': " HELD ", 'value': 'curl(V)'}, {'field': 'u', 'on': " HELD
     ", 'value': 'V'}]",
     "{'s': 'curl(V)', 'u': 'V'}"},
    {TWO_FIELDS("Hdiv", "L2"), "(-inner(s, t) + u*div(t) + div(s)*v)*dx",
     "-div(grad(S))*v*dx + S*dot(t, n)*" LOOSE,
     "[{'field': 's', 'on': " HELD ", 'value': '-grad(S)'}]", "{'s': '-grad(S)', 'u': 'S'}"},
    // Advection with a Robin condition, and an impedance condition.
    {ONE_FIELD("H1"), "(inner(grad(u), grad(v)) + dot(V, grad(u))*v)*dx + 3*u*v*ds",
     "(dot(V, grad(S)) - div(grad(S)))*v*dx + (dot(grad(S), n) + 3*S)*v*ds", "[]", "{'u': 'S'}"},
    {ONE_FIELD("Hcurl"),
     "(inner(curl(u), curl(v)) + inner(u, v))*dx + 5*inner(cross(u, n), cross(v, n))*ds",
     "inner(V + curl(curl(V)), v)*dx + inner(5*cross(V, n) - curl(V), cross(v, n))*ds", "[]",
     "{'u': 'V'}"},
};

enum { HODGE_2 = 5 };

static void pose_manufactured(const Manufactured *m, int dim) {
  load_riesz_map(FAMILY_H1);
  set("fields", "%s", m->fields);
  set("coefficients",
      "{'k': '1 + x*y/2', 'S': 'sin(x + 2*y)*exp(z) + x', 'V': '[sin(y + z) + x^3, exp(x - "
      "y)*cos(z)%s]'}",
      dim == 3 ? ", cos(x*y + z)" : "");
  set("bilinear", "%s", m->bilinear);
  char *linear = string_format(pool, "%s", m->linear),
       *ends = dim == 2 ? strstr(linear, ", 5, 6") : NULL;
  if (ends) memset(ends, ' ', strlen(", 5, 6"));
  set("linear", "%s", linear);
  set("dirichlet", "%s", m->dirichlet);
  set("exact", "%s", m->exact);
  set("functionals", "null");
  set("solver.rtol", "1e-11");
}

enum { NORMS = 4 };

// Norms that a problem lacks are NaN, or zero for the derivative in L2.
static void measure(int dim, int cells, int degree, double *errors) {
  static const char *const paths[NORMS] = {"errors.u.l2", "errors.u.d", "errors.s.l2",
                                           "errors.s.d"};
  set_box(dim, cells, true);
  set("degree", "%d", degree);
  solve();
  for (int i = 0; i < NORMS; i++) errors[i] = result(paths[i]);
  assert_true(errors[0] > 0);
}

// The optimal order is p, and p + 1 for values in H1.
static void check_order_in_h(int dim) {
  const int degree = 5 - dim;
  for (int i = 0; i < LENGTH(problems); i++) {
    if (dim == 2 && i == HODGE_2) continue;
    double coarse[NORMS], fine[NORMS];
    pose_manufactured(&problems[i], dim);
    measure(dim, 3, degree, coarse);
    measure(dim, 6, degree, fine);
    const bool is_h1 = problem->job->form->fields[0].family == FAMILY_H1;
    for (int n = 0; n < NORMS; n++) {
      const bool is_h1_value = is_h1 && n == 2 * (problem->job->form->field_count - 1);
      if (coarse[n] > 0)
        assert_between(log2(coarse[n] / fine[n]), degree + is_h1_value - 0.25, degree + 1.5);
    }
  }
}

TEST(errors_fall_at_the_optimal_rate_in_h) { check_order_in_h(3); }
TEST(so_they_do_in_two_dimensions) { check_order_in_h(2); }

TEST(errors_fall_exponentially_in_p) {
  for (int i = 0; i < LENGTH(problems); i++) {
    double errors[3][NORMS];
    pose_manufactured(&problems[i], 3);
    for (int step = 0; step < 3; step++) {
      measure(3, 2, 2 + 2 * step, errors[step]);
      for (int n = 0; step && n < NORMS; n++)
        if (errors[0][n] > 0) assert_between(errors[step][n], 0, errors[step - 1][n] / 30);
    }
  }
}

// On a cylinder's curved cells, where only the trace of the data may matter.
TEST(traces_are_imposed_on_curved_faces) {
  const char *const values[] = {"S", "V + 7*n", "V + cross(n, [1, 2, 3])"};
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++) {
    pose_manufactured(&problems[family], 3);
    set_mesh_file("pillbox.msh");
    set("linear", "%.*s",
        (int)(strstr(problems[family].linear, "*dx") + 3 - problems[family].linear),
        problems[family].linear);
    set("dirichlet", "[{'on': 'boundary', 'value': '%s'}]", values[family]);
    set("degree", "8");
    solve();
    assert_between(result("errors.u.l2"), 0, 5e-6);
    double value[9];
    assert_ok(riesz_evaluate(problem, family == FAMILY_H1 ? "u - S" : "(u - V)[1]",
                             (double[]){0.69, 0.7, 0.3}, value, NULL));
    assert_near(value[0], 0, 1e-4);
  }
}

RUN(CASE(errors_fall_at_the_optimal_rate_in_h), CASE(so_they_do_in_two_dimensions),
    CASE(errors_fall_exponentially_in_p), CASE(traces_are_imposed_on_curved_faces))
