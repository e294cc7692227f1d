#include "tests/plain.h"
#include "tests/support.h"

#include <stdlib.h>

static const char *pick(const char *const *choices, int count) {
  return choices[random_below(count)];
}
#define PICK(...)                                                                                  \
  pick((const char *const[]){__VA_ARGS__},                                                         \
       (int)(sizeof((const char *const[]){__VA_ARGS__}) / sizeof(char *)))

// A random scalar that is linear in one of the fields; `a` is "u" for the unknowns, or "v".
static const char *random_argument(int dim, const char *a, bool on_facets) {
  const char *weight = PICK("b", "[1, x, y]", "(K*b)", "grad(x*y)");
  if (dim == 2) weight = PICK("[x, 2]", "grad(x*y)");
  if (on_facets && random_below(2)) weight = "n";
  switch (random_below(dim == 3 ? 7 : 5)) {
  case 0: return string_format(pool, "%s0", a);
  case 1: return string_format(pool, "dot(%s, grad(%s0))", weight, a);
  case 2: return string_format(pool, "dot(%s1, %s)", a, weight);
  case 3:
    return dim == 3 ? string_format(pool, "cross(curl(%s1), %s)[1]", a, weight)
                    : string_format(pool, "curl(%s1)", a);
  case 4: return string_format(pool, "%s3", a);
  case 5: return string_format(pool, "dot(%s2, %s)", a, weight);
  default: return string_format(pool, "div(%s2)", a);
  }
}

static void pose_random_form(int dim, int degree) {
  load_riesz_map(FAMILY_H1);
  set("mesh",
      dim == 3
          ? "{'box': {'cells': [3, 1, 1], 'map': '[x + 0.1*y*z, y + 0.2*sin(x*z), z - 0.1*x*y^2]'}}"
          : "{'box': {'cells': [3, 2], 'map': '[x + 0.1*y^2, y + 0.2*sin(x*y)]'}}");
  set("mesh.box.degree", "%d", 1 + random_below(3));
  set("degree", "%d", degree);
  set("quadrature", "{'rule': '%s', 'points': %d}", PICK("gauss", "lobatto"),
      degree + 1 + random_below(3));
  set("fields", "{'u0': {'space': 'H1', 'test': 'v0'}, 'u1': {'space': 'Hcurl', 'test': 'v1'}, "
                "'u3': {'space': 'L2', 'test': 'v3'}}");
  if (dim == 3) set("fields.u2", "{'space': 'Hdiv', 'test': 'v2'}");
  set("coefficients",
      "{'a': %.3f, 'b': [0.5, -1, 2], 'K': [[1, 2, 0], [0, 1, 0.5], ['x', 0, 3]], 'c': {'1': "
      "'exp(x - y)'}}",
      random_uniform());
  set("linear", "v0*dx");
  set("dirichlet", "[{'field': 'u1', 'on': ['ymin']}]");
  set("functionals", "null");
  Text form = text_create(pool);
  // No sum of the random terms cancels pi at a point, which would make the form singular.
  text_printf(&form, "pi*(u0*v0 + inner(u1, v1) + u3*v3%s)*dx",
              dim == 3 ? " + a*inner(K*u2, v2)" : "");
  for (int term = 0; term < 8; term++) {
    const char *measure = PICK("dx", "dx", "dx(1)", "ds", "ds(xmax, ymin)");
    const char *factor =
        PICK("a", "c", "1.5", "sqrt(2 + x)", "conditional(x < 0.47, a, y)", "1/(2 + abs(y - z))");
    const char *trial = random_argument(dim, "u", measure[1] == 's'),
               *test = random_argument(dim, "v", measure[1] == 's');
    text_printf(&form, " %s %s*%s*%s*%s", PICK("+", "-"), factor, trial, test, measure);
  }
  set("bilinear", "%s", form.bytes);
}

// Returns how many values the operator stores for a cell.
static long compare_with_plain_action(void) {
  const Job *job = prepared_job(problem, pool);
  const Layout *layout = &job_spaces(problem->context, pool, job)->layout;
  double *x = NEW_ARRAY(pool, double, layout->size), *fast = NEW_ARRAY(pool, double, layout->size),
         *plain = NEW_ARRAY(pool, double, layout->size);
  for (int i = 0; i < layout->size; i++) x[i] = random_uniform();
  State state = state_create(pool, layout);
  state_read(&state, layout, x);
  const KernelId id = {FORM_BILINEAR, KERNEL_ACTION, 0};
  action_apply(action_create(pool, &job->discretisation, id, layout), &state, fast);
  plain_action(pool, &job->discretisation, layout, &state, plain);
  double largest = 0;
  for (int i = 0; i < layout->size; i++) largest = fmax(largest, fabs(plain[i]));
  assert_between(largest, 0.1, 1e9);
  for (int i = 0; i < layout->size; i++) assert_near(fast[i], plain[i], 1e-12 * largest);
  const int index = program_find(job->discretisation.program, id, false);
  return job->discretisation.module->table->kernels[index].stored_size;
}

// On every width that this processor has.
TEST(random_forms_act_as_the_plain_evaluation_does) {
  for (int lanes = 2; lanes <= MAX_LANES; lanes *= 2) {
    if (!simd_with_lanes(lanes)) continue;
    setenv("RIESZ_SIMD", simd_with_lanes(lanes)->name, 1);
    for (int seed = 0; seed < 12; seed++) {
      pose_random_form(seed % 2 ? 2 : 3, seed % 2 ? 1 + 2 * seed : 1 + seed / 2 % 3);
      compare_with_plain_action();
    }
  }
  unsetenv("RIESZ_SIMD");
}

TEST(native_kernels_do_too) {
  assert_ok(riesz_set_kernels(problem, "native"));
  pose_random_form(3, 2);
  compare_with_plain_action();
}

static void pose_riesz_map(Family family, int dim, int degree, int points) {
  load_riesz_map(family);
  set_box(dim, 1, false);
  set("mesh.box.map",
      dim == 3 ? "[x + 0.2*y*z, y - 0.1*x*z, z + 0.3*x*y]" : "[x + 0.2*x*y, y - 0.1*x*y]");
  set("dirichlet", "null");
  set("linear", "0");
  set("functionals", "null");
  set("degree", "%d", degree);
  set("quadrature.points", "%d", points);
}

static long compare_riesz_map(Family family, int dim, int degree, int points) {
  pose_riesz_map(family, dim, degree, points);
  return compare_with_plain_action();
}

// The sizes choose the schedule: folded or not, collocated or not, and the shapes of the tiles.
TEST(so_does_every_schedule) {
  for (int points = 1; points <= 8; points++) compare_riesz_map(FAMILY_H1, 3, 4, points);
  compare_riesz_map(FAMILY_H1, 3, 8, 11);
  compare_riesz_map(FAMILY_H1, 3, 9, 10);
  compare_riesz_map(FAMILY_HCURL, 3, 1, 16);
  compare_riesz_map(FAMILY_HDIV, 3, 1, 21);
  for (int points = 10; points <= 13; points++) compare_riesz_map(FAMILY_HCURL, 2, 11, points);
  compare_riesz_map(FAMILY_H1, 2, 31, 32);
  compare_riesz_map(FAMILY_HCURL, 2, 20, 32);
}

TEST(so_do_complex_forms_and_parts_of_several_degrees) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++) {
    pose_riesz_map(family, 3, 2, 5);
    set("coefficients.alpha", "{'1': '2 + 0.5j'}");
    set("coefficients.beta", family == FAMILY_HDIV ? "x - 3j" : "1.5 - 3j");
    compare_with_plain_action();
  }
  pose_riesz_map(FAMILY_H1, 3, 3, 5);
  set("fields.w", "{'space': 'H1', 'test': 's', 'degree_offset': 1}");
  set("fields.p", "{'space': 'L2', 'test': 'q', 'degree_offset': -1}");
  set("bilinear", "((1 + 2j)*inner(grad(u + w), grad(v - s)) + (3 - 1j)*(u*v + p*q) + p*grad(s)[0] "
                  "+ w*q)*dx + w*v*ds");
  compare_with_plain_action();
}

// Left to itself, a processor would test only the choice that suits it.
static void use_native_kernels(bool recompute) {
  setenv("CC", recompute ? "cc -DRZ_RECOMPUTE=1" : "cc -DRZ_RECOMPUTE=0", 1);
  assert_ok(riesz_set_kernels(problem, "native"));
}

// An optimising compiler has code of its own for each shape of orbit, and for a middle point.
TEST(so_do_native_kernels_with_an_odd_rule) {
  use_native_kernels(false);
  assert_int_equal(compare_riesz_map(FAMILY_H1, 3, 3, 5), 7 * 5 * 5 * 5);
  unsetenv("CC");
}

TEST(so_do_kernels_that_recompute_the_jacobian) {
  use_native_kernels(true);
  assert_int_equal(compare_riesz_map(FAMILY_H1, 3, 14, 17), 0);

  pose_riesz_map(FAMILY_HCURL, 3, 2, 4);
  set_box(3, 3, true);
  set("coefficients.beta", "[[2, 1, 0], [0, 1, 0.5], [-1, 0, 3]]");
  set("bilinear", "(inner(curl(u), curl(v)) + inner(beta*u, v))*dx");
  assert_int_equal(compare_with_plain_action(), 0);

  pose_riesz_map(FAMILY_HDIV, 3, 1, 3);
  set("quadrature.rule", "lobatto");
  assert_int_equal(compare_with_plain_action(), 0);

  set("coefficients.beta", "1 + x");
  assert_int_equal(compare_with_plain_action(), 7 * 3 * 3 * 3);
  unsetenv("CC");
}

TEST(every_simd_width_gives_the_same_solution) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++) {
    double first = NAN;
    for (int lanes = 2; lanes <= MAX_LANES; lanes *= 2) {
      if (!simd_with_lanes(lanes)) continue;
      setenv("RIESZ_SIMD", simd_with_lanes(lanes)->name, 1);
      load_riesz_map(family);
      set_box(3, 3, true);
      set("degree", "4");
      solve();
      assert_int_equal(problem->job->discretisation.module->simd->lanes, lanes);
      if (lanes == 2) first = result("functionals.work");
      assert_close(result("functionals.work"), first, 1e-12);
    }
  }
  unsetenv("RIESZ_SIMD");
}

RUN(CASE(random_forms_act_as_the_plain_evaluation_does), CASE(native_kernels_do_too),
    CASE(so_does_every_schedule), CASE(so_do_complex_forms_and_parts_of_several_degrees),
    CASE(so_do_native_kernels_with_an_odd_rule), CASE(so_do_kernels_that_recompute_the_jacobian),
    CASE(every_simd_width_gives_the_same_solution))
