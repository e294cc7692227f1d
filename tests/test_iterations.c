// Small instances of the experiments of Brubeck and Farrell; `./dev bench paper` has the rest.
// ranks: 1 2
#include "tests/support.h"

#include <stdlib.h>
#include <string.h>

enum { SPACE, MESH, DEGREE, REFINE, ALPHA, BETA, RELAXATION, VERTEX_FACTOR, ITERATIONS };

static int number(const char *text) { return (int)strtol(text, NULL, 10); }
static bool is_mixed(char **row) { return strchr(row[SPACE], 'x') != NULL; }

static void check_row(char **row) {
  static const char *const systems[] = {"H1xHcurl", "HcurlxHdiv", "HdivxL2"};
  const bool is_box = string_equal(row[MESH], "cartesian");
  if (is_mixed(row))
    load(string_format(pool, "hodge-%d", 1 + string_find(row[SPACE], systems, LENGTH(systems))));
  else load_riesz_map((Family)string_find(row[SPACE], family_names, LENGTH(family_names)));
  if (is_box) set_box(3, 6, false);
  set("mesh.refine", "%s", row[REFINE]);
  set("degree", "%s", row[DEGREE]);
  set("coefficients", "{'alpha': %s, 'beta': %s}", row[ALPHA], row[BETA]);
  set("linear", "{'random': 1}");
  set("functionals", "null");
  set("exact", "null");
  set("solver", "{'relaxation': '%s', 'vertex_factor': '%s', 'coarse': 'gmg'}", row[RELAXATION],
      row[VERTEX_FACTOR]);
  const int paper = number(row[ITERATIONS]), ours = solve();
  assert_between(ours, 1, is_box ? paper + 2 : fmax(paper + 2, 1.2 * paper));
}

static void check_rows(bool (*wanted)(char **), int expected_count) {
  int count, checked = 0;
  char ***rows = read_table("paper-iterations", &count);
  for (int i = 0; i < count; i++) {
    if (!wanted(rows[i])) continue;
    check_row(rows[i]);
    checked++;
  }
  assert_int_equal(checked, expected_count);
}

static bool is_unrefined_cubic(char **row) {
  return number(row[DEGREE]) == 3 && number(row[REFINE]) == 0;
}
static bool is_refined_linear(char **row) {
  return number(row[DEGREE]) == 1 && number(row[REFINE]) == 1 &&
         string_equal(row[RELAXATION], "pafw");
}

static bool is_condensed_at_degree_7(char **row) {
  return number(row[DEGREE]) == 7 && number(row[REFINE]) == 0 &&
         string_equal(row[MESH], "cartesian") && !is_mixed(row) &&
         strncmp(row[RELAXATION], "sc-", 3) == 0 && string_equal(row[VERTEX_FACTOR], "icc");
}

TEST(every_solver_matches_the_paper_at_degree_3) { check_rows(is_unrefined_cubic, 30); }
TEST(condensed_solvers_match_the_paper_at_degree_7) { check_rows(is_condensed_at_degree_7, 3); }
TEST(geometric_multigrid_matches_the_paper) { check_rows(is_refined_linear, 8); }

// The paper's own solver met a singular patch here; its neighbours in the table took 32.
TEST(the_sweep_entry_with_singular_patches_converges) {
  check_row((char *[]){"Hcurl", "unstructured", "4", "0", "1e3", "1e-6", "ph", "icc", "32"});
}

TEST(the_wire_is_robust_in_the_conductivity_of_air) {
  load("wire");
  set("degree", "2");
  set("dirichlet", "null");
  set("solver", "{'relaxation': 'sc-ph', 'coarse': 'amg'}");
  for (int power = -6; power <= 6; power += 3) {
    set("coefficients.beta.air", "1e%d", power);
    assert_in_range(solve(), 1, 36);
  }
}

RUN(CASE(every_solver_matches_the_paper_at_degree_3),
    CASE(condensed_solvers_match_the_paper_at_degree_7),
    CASE(geometric_multigrid_matches_the_paper),
    CASE(the_sweep_entry_with_singular_patches_converges),
    CASE(the_wire_is_robust_in_the_conductivity_of_air))
