// What the C tests share: a runner, a problem to work on, and shorthands for its public calls.
#pragma once

#include "runtime/api/handle.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

// Both are new for each test.
extern Pool *pool;
extern riesz_problem *problem;

int begin_test(void **state);
int end_test(void **state);
int run_cases(const struct CMUnitTest *tests, int count);

#define TEST(name) static void name(void **state __attribute__((unused)))
#define CASE(name) cmocka_unit_test_setup_teardown(name, begin_test, end_test)
#define RUN(...)                                                                                   \
  int main(void) {                                                                                 \
    const struct CMUnitTest tests[] = {__VA_ARGS__};                                               \
    return run_cases(tests, LENGTH(tests));                                                        \
  }

#define assert_between(value, least, most)                                                         \
  check_between(value, least, most, #value, __FILE__, __LINE__)
#define assert_near(value, expected, tolerance)                                                    \
  assert_between(value, (expected) - (tolerance), (expected) + (tolerance))
#define assert_close(value, expected, relative)                                                    \
  assert_near(value, expected, (relative)*fabs((double)(expected)))
void check_between(double value, double least, double most, const char *text, const char *file,
                   int line);
void assert_ok(riesz_status status);
void assert_refused(riesz_status status, const char *fragment);

// Loads forms/<name>.json, without its output.
void load(const char *name);
void load_riesz_map(Family family);

// Loads tests/cases/<name>.json.
void load_case(const char *name);

// In the form and in the value, ' stands for ".
void pose(const char *format, ...) PRINTF_LIKE(1);
void set(const char *path, const char *format, ...) PRINTF_LIKE(2);
void set_mesh_file(const char *name);
void set_box(int dim, int cells, bool is_distorted);

// Asserts convergence, and returns the iterations.
int solve(void);
double result(const char *path);

// Asserts too that there is no warning.
int solve_quietly(void);

// The rows of tests/data/<name>.csv below its heading, each a list of cells.
char ***read_table(const char *name, int *row_count);

// Seeded, and the same on every rank.
double random_uniform(void);
int random_below(int limit);

// The 24 rotations of the cube.
Frame rotation(int number);

// The rotated cell's corner c is corner rotated_corner(c) of the cell as it was.
int rotated_corner(Frame frame, int corner);
