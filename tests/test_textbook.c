// Physical problems in SI units. Each result of a form in tests/textbook is a ratio to its closed
// form.
//
// ranks: 1 2
#include "tests/support.h"

#include <glob.h>

static int check_ratios(const char *kind) {
  const char *name;
  json_t *value;
  int count = 0;
  json_object_foreach(json_object_get(problem->report, kind), name, value) {
    assert_near(json_number_value(value), 1, 5e-6);
    count++;
  }
  return count;
}

TEST(every_problem_has_its_closed_form) {
  glob_t files;
  assert_int_equal(glob(PROJECT_FOLDER "/tests/textbook/*.json", 0, NULL, &files), 0);
  assert_in_range(files.gl_pathc, 31, 1000);
  for (size_t i = 0; i < files.gl_pathc; i++) {
    assert_ok(riesz_load_file(problem, files.gl_pathv[i]));
    for (Strategy strategy = STRATEGY_MULTIGRID; strategy <= STRATEGY_DIRECT; strategy++) {
      set("solver.strategy", "%s", strategy_names[strategy]);
      solve_quietly();
      assert_true(check_ratios("functionals") + check_ratios("probes") > 0);
    }
  }
  globfree(&files);
}

RUN(CASE(every_problem_has_its_closed_form))
