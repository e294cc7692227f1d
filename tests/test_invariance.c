// The answer does not depend on numbering, the cells' own axes, rigid motion or the partition.
// ranks: 1 3
#include "tests/support.h"

enum {
  SIDE = 3,
  CELLS = SIDE * SIDE * SIDE,
  NODES = (SIDE + 1) * (SIDE + 1) * (SIDE + 1),
  FACETS = SIDE * SIDE
};

typedef struct {
  double rotation[3][3], shift[3];
} Motion;

static void shuffle(int *items, int count, bool really) {
  for (int i = 0; i < count; i++) {
    const int other = really ? random_below(i + 1) : i;
    items[i] = i;
    items[i] = items[other];
    items[other] = i;
  }
}

static Motion random_motion(bool really) {
  double q[4] = {1, 0, 0, 0}, norm = 0;
  for (int i = 0; i < 4; i++) norm += pow(q[i] = really ? random_uniform() : q[i], 2);
  Motion m = {0};
  for (int i = 0; i < 3; i++) {
    const int j = (i + 1) % 3, k = (i + 2) % 3;
    m.rotation[i][i] = 1 - 2 * (q[j + 1] * q[j + 1] + q[k + 1] * q[k + 1]) / norm;
    m.rotation[i][j] = 2 * (q[i + 1] * q[j + 1] - q[0] * q[k + 1]) / norm;
    m.rotation[j][i] = 2 * (q[i + 1] * q[j + 1] + q[0] * q[k + 1]) / norm;
    m.shift[i] = really ? 10 * random_uniform() : 0;
  }
  return m;
}

static void give_mesh(const Motion *motion, bool scrambled) {
  int node_number[NODES], cell_number[CELLS], cells[CELLS][8], cell_tags[CELLS], facets[FACETS][4],
      facet_tags[FACETS];
  double coordinates[NODES][3];
  shuffle(node_number, NODES, scrambled);
  shuffle(cell_number, CELLS, scrambled);
  for (int v = 0; v < NODES; v++)
    for (int i = 0; i < 3; i++) {
      coordinates[node_number[v]][i] = motion->shift[i];
      for (int a = 0, rest = v; a < 3; a++, rest /= SIDE + 1)
        coordinates[node_number[v]][i] +=
            motion->rotation[i][a] * (rest % (SIDE + 1) + 0.2 * sin(7.0 * v + a)) / SIDE;
    }
  for (int cell = 0; cell < CELLS; cell++) {
    const int origin =
        cell % SIDE + (SIDE + 1) * (cell / SIDE % SIDE + (SIDE + 1) * (cell / FACETS));
    const Frame frame = rotation(scrambled ? random_below(24) : 0);
    const int mirror = scrambled ? random_below(2) : 0;
    for (int c = 0; c < 8; c++) {
      const int own = rotated_corner(frame, c) ^ mirror;
      cells[cell_number[cell]][c] =
          node_number[origin + own % 2 + (SIDE + 1) * (own / 2 % 2 + (SIDE + 1) * (own / 4))];
      if (cell < FACETS && own < 4) facets[cell][own] = cells[cell_number[cell]][c];
    }
    cell_tags[cell_number[cell]] = 1 + cell % 2;
    facet_tags[cell % FACETS] = 7;
  }
  assert_ok(riesz_set_mesh(problem, &(riesz_mesh){3, 1, NODES, CELLS, FACETS, coordinates[0],
                                                  cells[0], cell_tags, facets[0], facet_tags}));
}

// The data moves with the mesh: X is the position before the motion.
static double work_of(Family family, bool scrambled) {
  const Motion m = random_motion(scrambled);
  load_riesz_map(family);
  give_mesh(&m, scrambled);
  set("mesh", "{'refine': 1}");
  set("degree", "3");
  set("coefficients", "{'alpha': '2 + X[0]', 'beta': {'1': 1, '2': 30}, 'R': [[0, 0, 0], [0, 0, "
                      "0], [0, 0, 0]], 'X': 'transpose(R)*([x, y, z] - o)'}");
  set("coefficients.o", "[%.17g, %.17g, %.17g]", m.shift[0], m.shift[1], m.shift[2]);
  for (int i = 0; i < 9; i++)
    assert_ok(riesz_set_number(problem, string_format(pool, "coefficients.R.%d.%d", i / 3, i % 3),
                               m.rotation[i / 3][i % 3]));
  set("coefficients.f",
      family == FAMILY_H1 ? "sin(X[0] + 2*X[1])" : "R*[sin(X[1]), X[0]*X[2], exp(X[0])]");
  set("linear", "inner(f, v)*dx + inner(f, v)*ds");
  set("dirichlet", "[{'on': [7], 'value': 'f'}]");
  set("solver.rtol", "1e-11");
  solve();
  return result("functionals.work");
}

static void restart_on(MPI_Comm comm) {
  riesz_destroy(problem);
  assert_ok(riesz_create(comm, &problem));
  assert_ok(riesz_set_kernels(problem, "tcc"));
}

TEST(a_scrambled_mesh_on_all_ranks_gives_what_a_plain_one_does_on_one) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++) {
    restart_on(MPI_COMM_SELF);
    const double expected = work_of(family, false);
    restart_on(MPI_COMM_WORLD);
    for (int seed = 0; seed < 3; seed++) {
      const double found = work_of(family, true);
      assert_close(found, expected, 1e-9);
    }
  }
}

// Also where two conditions disagree along an edge.
TEST(the_random_load_and_clashing_data_do_not_depend_on_the_partition) {
  double found[2];
  for (int i = 0; i < 2; i++) {
    restart_on(i ? MPI_COMM_WORLD : MPI_COMM_SELF);
    load_riesz_map(FAMILY_HCURL);
    set("degree", "2");
    set("linear", "{'random': 42}");
    set("dirichlet",
        "[{'on': ['sides'], 'value': 'cross(n, [1, 2, 3])'}, {'on': ['top'], 'value': [1, 0, 0]}]");
    set("solver.rtol", "1e-12");
    solve();
    found[i] = result("functionals.work");
  }
  assert_close(found[1], found[0], 1e-9);
}

RUN(CASE(a_scrambled_mesh_on_all_ranks_gives_what_a_plain_one_does_on_one),
    CASE(the_random_load_and_clashing_data_do_not_depend_on_the_partition))
