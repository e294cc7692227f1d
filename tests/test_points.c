// Values at points, along lines and over cells, against fields that the spaces hold exactly.
// ranks: 1 3
#include "tests/support.h"

#include <string.h>

enum { COUNT = 3000 };

// A field's projection onto its own space is the field.
static void project(const char *mesh, const char *space, int degree, const char *field) {
  pose("{'mesh': %s, 'degree': %d, 'fields': {'u': {'test': 'v', 'space': %s}},"
       " 'bilinear': 'inner(u, v)*dx', 'linear': 'inner(%s, v)*dx', 'solver': {'rtol': 1e-12}}",
       mesh, degree, space, field);
}

static double *random_points(int dim, double lower, double upper) {
  double *points = NEW_ARRAY(pool, double, dim *COUNT);
  for (int i = 0; i < dim * COUNT; i++)
    points[i] = lower + (upper - lower) * fabs(random_uniform());
  return points;
}

static const double *evaluate(const char *expression, const double *points, size_t count) {
  riesz_shape shape;
  assert_ok(riesz_describe(problem, expression, &shape));
  const size_t room = count * (size_t)shape.size;
  double *values = NEW_ARRAY(pool, double, room);
  assert_ok(riesz_evaluate_points(problem, expression, 0, points, count, values, room));
  return values;
}

// Three quarters of a ring with the radii 1 and 2, and the height 1.
static const char ring[] =
    "{'refine': 1, 'box': {'cells': [1, 4, 1], 'degree': 3,"
    " 'map': ['(1 + x)*cos(1.5*pi*y)', '(1 + x)*sin(1.5*pi*y)', 'z - 0.5']}}";

TEST(curved_cells_hold_their_points_and_no_others) {
  project(ring, "'Hcurl'", 4, "[1, 2, -3]");
  solve();
  const double *points = random_points(3, -2.2, 2.2),
               *values = evaluate("u + curl(u) + [x, y, z]", points, COUNT);
  int inside = 0;
  for (const double *x = points; x < points + 3 * COUNT; x += 3, values += 3) {
    const double radius = hypot(x[0], x[1]),
                 depth = fmin(fmin(0.5 - fabs(radius - 1.5), 0.5 - fabs(x[2])), fmax(-x[0], x[1]));
    if (depth < -0.05) assert_true(isnan(values[0]) && isnan(values[2]));
    if (depth < 0.01) continue;
    inside++;
    for (int c = 0; c < 3; c++) assert_near(values[c], ((double[]){1, 2, -3}[c]) + x[c], 1e-8);
  }
  assert_between(inside, 150, 400);
}

TEST(thin_slanted_cells_in_micrometres) {
  project("{'scale': 1e-6, 'box': {'cells': [3, 7], 'map': ['x', 'x/2 + 1e-5*(y^3 + y)']}}", "'H1'",
          2, "1e12*x^2");
  solve();
  double *points = random_points(2, 0, 1e-6);
  for (int i = 0; i < COUNT; i++) points[2 * i + 1] = points[2 * i] / 2 + 4e-5 * points[2 * i + 1];
  const double *values = evaluate("u", points, COUNT);
  for (int i = 0; i < COUNT; i++) {
    const double x = 1e6 * points[2 * i], height = 1e6 * points[2 * i + 1] - x / 2;
    if (height < 2e-5) assert_near(values[i], x * x, 1e-9);
    if (height > 2.01e-5) assert_true(isnan(values[i]));
  }
}

TEST(periodic_sides_are_inside_and_nothing_past_them) {
  project("{'box': {'cells': [2, 1], 'periodic': ['x']}}", "'H1'", 3, "x*(1 - x) + y^3");
  solve();
  const double points[] = {0, 0.5, 1, 0.5, 1 + 1e-12, 1, 0.25, 0, 1.25, 0, NAN, 0, INFINITY, 0},
               expected[] = {0.125, 0.125, 1, 0.1875}, *values = evaluate("u", points, 7);
  for (int i = 0; i < 4; i++) assert_near(values[i], expected[i], 1e-10);
  for (int i = 4; i < 7; i++) assert_true(isnan(values[i]));
}

TEST(a_face_shows_its_first_cell_and_a_side_has_its_coordinate) {
  project("{'box': {'cells': [4, 4], 'upper': [4, 0.3]}}", "'L2'", 1, "(x > 1) + (x > 2)");
  solve();
  const double *values = evaluate("[u, y == 0.3]", (double[]){1, 0.3, 2, 0.15, 1.1, 0.3}, 3),
               expected[] = {0, 1, 1, 0, 1, 1};
  for (int i = 0; i < 6; i++) assert_near(values[i], expected[i], 1e-12);
}

TEST(each_rank_may_have_its_own_points) {
  project("{'box': {'cells': [3, 3]}}", "'H1'", 2, "x*y");
  solve();
  const int rank = problem->context->team->rank, count = 100 * (2 - rank);
  const double *points = random_points(2, 0, 1) + 14 * rank,
               *values = evaluate("u", points, (size_t)count);
  for (int i = 0; i < count; i++) assert_near(values[i], points[2 * i] * points[2 * i + 1], 1e-10);
}

TEST(complex_values_and_matrices_keep_their_order) {
  project("{'box': {'cells': [2, 1, 2]}}", "'H1', 'components': 3", 1, "[x + 2j*y, 3*z, 4j*x]");
  set("probes", "{'p': {'at': [0.5, 0.25, 1], 'value': 'grad(u)'},"
                " 'line': {'from': [0, 0, 0], 'to': [1, 1, 1], 'count': 5, 'value': 'u'}}");
  solve();
  assert_near(result("probes.p.im.0.1"), 2, 1e-10);
  assert_near(result("probes.p.re.1.2"), 3, 1e-10);
  assert_near(result("probes.line.im.3.2"), 3, 1e-10);
  const double point[] = {0.5, 0.25, 1}, *slopes = evaluate("grad(u)", point, 1);
  for (int i = 0; i < 18; i++)
    assert_near(slopes[i], ((double[18]){[0] = 1, [3] = 2, [10] = 3, [13] = 4}[i]), 1e-10);
  double values[9];
  int count;
  assert_ok(riesz_evaluate(problem, "u", point, values, &count));
  assert_int_equal(count, 6);
  for (int i = 0; i < 6; i++) assert_near(values[i], ((double[]){0.5, 0.5, 3, 0, 0, 2}[i]), 1e-10);
  assert_refused(riesz_evaluate(problem, "grad(u)", point, values, &count), "18 numbers");
  assert_refused(riesz_evaluate_points(problem, "u", 0, point, 1, values, 5), "room for only 5");
  assert_refused(riesz_evaluate_points(problem, "u", 1, point, 1, values, 9), "no mode 1");
}

TEST(a_line_may_cross_a_hole) {
  project(ring, "'H1'", 3, "y");
  set("probes.line", "{'from': [0, -2, 0], 'to': [0, 2, 0], 'count': 9, 'value': 'u'}");
  solve();
  for (int i = 0; i < 9; i++) {
    const double value = riesz_number(problem, string_format(pool, "probes.line.%d", i));
    if (i >= 3 && i <= 5) assert_true(isnan(value));
    else assert_near(value, -2 + 0.5 * i, i < 3 ? 1e-9 : 2e-2);
  }
  assert_non_null(strstr(riesz_warning(problem, 0), "3 of the line's 9 points"));
  set("probes.line.value", "1/(y + 2)");
  assert_refused(riesz_solve(problem), "not finite");
  set("probes.line", "{'from': [0, -0.5, 0], 'to': [0, 0.5, 0], 'count': 9, 'value': 'u'}");
  assert_refused(riesz_check(problem), "every point of the line");
}

TEST(a_rate_is_there_if_the_form_reads_it) {
  pose("{'mesh': {'box': {'cells': [2, 2]}}, 'degree': 1, 'time': {'end': 2, 'step': 1},"
       " 'fields': {'u': {'space': 'H1', 'test': 'v'}, 'w': {'space': 'H1', 'test': 'q'}},"
       " 'residual': '(Dt(u) - x)*v*dx + (w - 3*u)*q*dx', 'solver': {'rtol': 1e-12}}");
  solve();
  const double point[] = {0.25, 1};
  assert_near(*evaluate("t + Dt(u)", point, 1), 2.25, 1e-9);
  for (int again = 0; again < 2; again++)
    assert_refused(riesz_describe(problem, "Dt(w)", NULL), "Dt(w) was not kept");
  set("probes.rate", "{'at': [0, 0], 'value': 'Dt(w)'}");
  solve();
  assert_near(*evaluate("Dt(w)", point, 1), 0.75, 1e-9);
}

static int stop_when_spent(void *patience) { return --*(int *)patience == 0; }

TEST(one_rank_can_interrupt_and_the_problem_goes_on) {
  load_riesz_map(FAMILY_HCURL);
  set_box(3, 2, true);
  set("degree", "2");
  const int iterations = solve();
  int patience = problem->context->team->rank == problem->context->team->size - 1 ? 3 : 0;
  riesz_set_interrupt(problem, stop_when_spent, &patience);
  assert_int_equal(riesz_solve(problem), RIESZ_INTERRUPTED);
  assert_int_equal(solve(), iterations);
}

RUN(CASE(curved_cells_hold_their_points_and_no_others), CASE(thin_slanted_cells_in_micrometres),
    CASE(periodic_sides_are_inside_and_nothing_past_them),
    CASE(a_face_shows_its_first_cell_and_a_side_has_its_coordinate),
    CASE(each_rank_may_have_its_own_points), CASE(complex_values_and_matrices_keep_their_order),
    CASE(a_line_may_cross_a_hole), CASE(a_rate_is_there_if_the_form_reads_it),
    CASE(one_rank_can_interrupt_and_the_problem_goes_on))
