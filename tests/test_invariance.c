// The answer does not depend on numbering, the cells' own axes, rigid motion or the partition.
// ranks: 1 3
#include "runtime/mesh/building/builder.h"
#include "tests/support.h"

enum {
  SIDE = 3,
  CELLS = SIDE * SIDE * SIDE,
  NODES = (SIDE + 1) * (SIDE + 1) * (SIDE + 1),
  FACETS = SIDE * SIDE
};

typedef struct {
  double rotation[3][3], shift[3];
} RigidMotion;

static void shuffle(int *items, int count, bool really) {
  for (int i = 0; i < count; i++) {
    const int other = really ? random_below(i + 1) : i;
    items[i] = i;
    items[i] = items[other];
    items[other] = i;
  }
}

static RigidMotion random_motion(bool really) {
  double q[4] = {1, 0, 0, 0}, norm = 0;
  for (int i = 0; i < 4; i++) norm += pow(q[i] = really ? random_uniform() : q[i], 2);
  RigidMotion m = {0};
  for (int i = 0; i < 3; i++) {
    const int j = (i + 1) % 3, k = (i + 2) % 3;
    m.rotation[i][i] = 1 - 2 * (q[j + 1] * q[j + 1] + q[k + 1] * q[k + 1]) / norm;
    m.rotation[i][j] = 2 * (q[i + 1] * q[j + 1] - q[0] * q[k + 1]) / norm;
    m.rotation[j][i] = 2 * (q[i + 1] * q[j + 1] + q[0] * q[k + 1]) / norm;
    m.shift[i] = really ? 10 * random_uniform() : 0;
  }
  return m;
}

static void give_mesh(const RigidMotion *motion, bool scrambled) {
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
  const RigidMotion m = random_motion(scrambled);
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

// A rectangle of `columns` by `rows` cells of the size 1 by `height`, given in random order.
static const BaseMesh *shuffled_rectangle(int columns, int rows, double height) {
  int *order = NEW_ARRAY(pool, int, columns *rows);
  shuffle(order, columns * rows, true);
  MeshBuilder *builder = builder_create(pool, "rectangle", 2);
  const Matrix from_nodes = legendre_from_values(pool, equispaced_points(pool, 2), 2);
  for (int i = 0; i < columns * rows; i++) {
    int corners[4];
    double nodes[4][3] = {{0}};
    for (int c = 0; c < 4; c++) {
      const int x = order[i] % columns + c % 2, y = order[i] / columns + c / 2;
      corners[c] = x + (columns + 1) * y;
      nodes[c][0] = x;
      nodes[c][1] = y * height;
    }
    builder_add_cell(builder, order[i], corners, from_nodes, nodes[0], NO_TAG);
  }
  return builder_finish(builder);
}

TEST(stacks_of_thin_cells_stay_on_one_rank) {
  enum { ROWS = 40 };
  for (int columns = 3; columns <= 30; columns *= 10) {
    const BaseMesh *base = shuffled_rectangle(columns, ROWS, 1e-3);
    const Mesh *mesh = mesh_create(pool, problem->context->team, base, 0);
    int *counts = NEW_ARRAY(pool, int, columns);
    for (int cell = 0; cell < mesh->owned_cells; cell++)
      counts[base->labels[mesh->serial[cell]] % columns]++;
    for (int x = 0; x < columns; x++) assert_int_equal(counts[x] % ROWS, 0);
    assert_close(mesh->owned_cells, (double)columns * ROWS / mesh->team->size, 0.11);
  }
}

TEST(shuffled_cells_are_put_near_their_neighbours) {
  enum { SIDE_CELLS = 80 };
  const Mesh *mesh =
      mesh_create(pool, problem->context->team, shuffled_rectangle(SIDE_CELLS, SIDE_CELLS, 1), 1);
  double path = 0;
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    assert_int_equal(owned_cell_with_serial(mesh, mesh->serial[cell]), cell);
    if (cell) path += fabs(cell_map(mesh, cell)[0] - cell_map(mesh, cell - 1)[0]);
  }
  assert_between(path / mesh->owned_cells, 0, 2); // in random order it would be 7

  // A vertex's owner has it in the same place.
  int *places = NEW_ARRAY(pool, int, mesh->entity_count), owned = 0;
  for (int pass = 0; pass < 2; pass++) {
    for (int i = 0; i < 4 * mesh->cell_count; i++) {
      const double *x = cell_map(mesh, i / 4) + map_corner(mesh->base->map, i % 4);
      const int place = (int)lround(2 * x[0] + 2000 * x[1]),
                vertex = cell_entities(mesh, i / 4)[entity_through(i % 4, 0)];
      if (pass) assert_int_equal(places[vertex], place);
      places[vertex] = place;
    }
    mesh_copy_from_owners(mesh, places);
  }
  for (int e = 0; e < mesh->entity_count; e++) owned += mesh->is_owned[e];
  assert_int_equal(team_sum(mesh->team, owned), integer_power(4 * SIDE_CELLS + 1, 2));
}

RUN(CASE(stacks_of_thin_cells_stay_on_one_rank), CASE(shuffled_cells_are_put_near_their_neighbours),
    CASE(a_scrambled_mesh_on_all_ranks_gives_what_a_plain_one_does_on_one),
    CASE(the_random_load_and_clashing_data_do_not_depend_on_the_partition))
