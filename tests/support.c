#include "tests/support.h"

#include "compiler/support/file.h"

#include <stdlib.h>
#include <string.h>

Pool *pool;
riesz_problem *problem;

static uint64_t random_state;

int begin_test(void **state) {
  (void)state;
  pool = pool_create(NULL);
  random_state = 1;
  return (int)(riesz_create(MPI_COMM_WORLD, &problem) || riesz_set_kernels(problem, "tcc"));
}

int end_test(void **state) {
  (void)state;
  pool_destroy(pool);
  riesz_destroy(problem);
  return 0;
}

typedef struct {
  const struct CMUnitTest *tests;
  int count, failures;
} Suite;

static void run_suite(void *data) {
  Suite *suite = data;
  suite->failures =
      _cmocka_run_group_tests("riesz", suite->tests, (size_t)suite->count, NULL, NULL);
}

int run_cases(const struct CMUnitTest *tests, int count) {
  Suite suite = {tests, count, 0};
  // Compiling native kernels takes long, so those cases are left to `./dev test --all`.
  if (getenv("RIESZ_QUICK")) cmocka_set_skip_filter("*native*");
  if (riesz_initialize(0, NULL) == RIESZ_OK && guarded(NULL, run_suite, &suite) == RIESZ_OK)
    return suite.failures;
  print_error("%s\n", riesz_error());
  return 1;
}

void check_between(double value, double least, double most, const char *text, const char *file,
                   int line) {
  if (value >= least && value <= most) return;
  print_error("%s is %.15g, outside [%.15g, %.15g]\n", text, value, least, most);
  if (problem->document) print_error("in the form %s\n", json_dumps(problem->document, 0));
  _fail(file, line);
}

void assert_ok(riesz_status status) {
  if (status != RIESZ_OK)
    fail_msg("%s\nin the form %s", riesz_error(),
             problem->document ? json_dumps(problem->document, 0) : "");
}

void assert_refused(riesz_status status, const char *fragment) {
  if (status != RIESZ_BAD_INPUT || !strstr(riesz_error(), fragment))
    fail_msg("expected a refusal with \"%s\", but got status %d: %s", fragment, status,
             status ? riesz_error() : "");
}

void load(const char *name) {
  assert_ok(riesz_load_file(problem, string_format(pool, PROJECT_FOLDER "/forms/%s.json", name)));
  set("output", "null");
}

void load_riesz_map(Family family) {
  load(family == FAMILY_H1 ? "riesz-h1" : family == FAMILY_HCURL ? "riesz-hcurl" : "riesz-hdiv");
}

void load_case(const char *name) {
  assert_ok(
      riesz_load_file(problem, string_format(pool, PROJECT_FOLDER "/tests/cases/%s.json", name)));
}

static const char *format_json(const char *format, va_list arguments) {
  static char json[8192];
  vsnprintf(json, sizeof json, format, arguments);
  for (char *quote = json; (quote = strchr(quote, '\''));) *quote = '"';
  return json;
}

void pose(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const char *form = format_json(format, arguments);
  va_end(arguments);
  assert_ok(riesz_load_string(problem, form));
}

void set(const char *path, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const char *value = format_json(format, arguments);
  va_end(arguments);
  assert_ok(riesz_set(problem, path, value));
}

void set_mesh_file(const char *name) { set("mesh", "{'file': 'meshes/%s'}", name); }

// The distortion keeps the unit square or cube, and makes no cell a parallelogram.
void set_box(int dim, int cells, bool is_distorted) {
  set("mesh", dim == 3 ? "{'box': {'cells': [%d, %d, %d]}}" : "{'box': {'cells': [%d, %d]}}", cells,
      cells, cells);
  if (is_distorted)
    set("mesh.box.map",
        "[x + 0.4*x*(1 - x)*(y - 0.3*z - 0.2), y + 0.4*y*(1 - y)*(0.7 - x + 0.2*z)%s]",
        dim == 3 ? ", z + 0.3*z*(1 - z)*(x - y)" : "");
}

int solve(void) {
  assert_ok(riesz_solve(problem));
  return (int)result("iterations");
}

int solve_quietly(void) {
  const int iterations = solve();
  if (riesz_warning(problem, 0))
    fail_msg("%s\nin the form %s", riesz_warning(problem, 0), json_dumps(problem->document, 0));
  return iterations;
}

double result(const char *path) { return riesz_number(problem, path); }

char ***read_table(const char *name, int *row_count) {
  char *rest = file_read(pool, string_format(pool, PROJECT_FOLDER "/tests/data/%s.csv", name),
                         "table", 1 << 20)
                   .bytes;
  char ***rows = NULL;
  *row_count = 0;
  strsep(&rest, "\n");
  for (char *line; (line = strsep(&rest, "\n")) && *line;) {
    char **cells = NULL;
    for (int count = 0; line;) *APPEND(pool, cells, count) = strsep(&line, ",");
    *APPEND(pool, rows, *row_count) = cells;
  }
  return rows;
}

double random_uniform(void) { return hash_uniform(random_state = hash_mix(random_state, 0)); }
int random_below(int limit) { return (int)((random_uniform() + 1) / 2 * limit); }

Frame rotation(int number) {
  const int order = number / 4, first = order % 3, is_odd = order / 3, flips = number % 4;
  return (Frame){{first, (first + 1 + is_odd) % 3, (first + 2 - is_odd) % 3},
                 flips | ((count_axes(flips) + is_odd) % 2) << 2};
}

int rotated_corner(Frame frame, int corner) {
  return entity_first_corner(frame_entity(frame, entity_through(corner, 0)));
}
