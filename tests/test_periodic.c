// Periodic meshes: boxes down to one cell across, sectors, and Gmsh's files.
// ranks: 1 3
#include "runtime/mesh/building/builder.h"
#include "runtime/nullspaces/cohomology.h"
#include "tests/support.h"

#include <string.h>

static const char *const spaces[] = {"H1", "Hcurl", "Hdiv", "L2"};

// A box of cells with the side 1, each in a random rotation and with shuffled vertices.
typedef struct {
  int dim, cells[MAX_DIM];
  int periodic; // a set of axes
} Lattice;

static int lattice_vertex(const Lattice *l, const int *numbers, const int *index) {
  return numbers[index[0] + (l->cells[0] + 1) * (index[1] + (l->cells[1] + 1) * index[2])];
}

static void add_lattice_cell(MeshBuilder *builder, const Lattice *l, const int *numbers, int cell) {
  const Frame frame = l->dim == 3 ? rotation(random_below(24))
                                  : (Frame){{cell % 2, 1 - cell % 2, 2}, random_below(4)};
  int corners[MAX_CORNERS], index[MAX_CORNERS][MAX_DIM] = {{0}};
  double nodes[MAX_CORNERS][MAX_DIM] = {{0}};
  for (int c = 0; c < 1 << l->dim; c++) {
    for (int a = 0, rest = cell; a < l->dim; rest /= l->cells[a++])
      nodes[c][a] = index[c][a] = rest % l->cells[a] + has_axis(frame_corner(frame, c), a);
    corners[c] = lattice_vertex(l, numbers, index[c]);
  }
  builder_add_cell(builder, cell, corners,
                   legendre_from_values(pool, equispaced_points(pool, 2), 2), nodes[0], NO_TAG);
}

static const BaseMesh *lattice_mesh(const Lattice *l) {
  int cell_count = 1, vertex_count = 1;
  for (int a = 0; a < l->dim; a++) {
    cell_count *= l->cells[a];
    vertex_count *= l->cells[a] + 1;
  }
  int *numbers = NEW_ARRAY(pool, int, vertex_count);
  for (int v = 0; v < vertex_count; v++) {
    const int other = random_below(v + 1);
    numbers[v] = numbers[other];
    numbers[other] = v;
  }
  MeshBuilder *builder = builder_create(pool, "lattice", l->dim);
  for (int cell = 0; cell < cell_count; cell++) add_lattice_cell(builder, l, numbers, cell);
  for (int a = 0, stride = 1; a < l->dim; stride *= l->cells[a++] + 1)
    for (int v = 0; has_axis(l->periodic, a) && v < vertex_count; v++)
      if (v / stride % (l->cells[a] + 1) == 0)
        builder_pair_vertices(builder, a, numbers[v + stride * l->cells[a]], numbers[v]);
  return builder_finish(builder);
}

static Lattice random_lattice(void) {
  Lattice l = {.dim = 2 + random_below(2)};
  for (int a = 0; a < l.dim; a++) l.cells[a] = 1 + random_below(3);
  l.periodic = 1 + random_below((1 << l.dim) - 1);
  return l;
}

// A point of the entity that none of its symmetries leaves in place.
static MappedPoint marked_point(const Mesh *mesh, Incidence at) {
  const Frame frame = incidence_frame(mesh, at);
  double xi[MAX_DIM] = {0};
  for (int i = 0; i < mesh->dim; i++) {
    const double seen = i < count_axes(entity_axes(at.entity)) ? 0.2 + 0.3 * i : -1;
    xi[frame.axis[i]] = has_axis(frame.flips, i) ? -seen : seen;
  }
  return map_point(mesh->base->map, cell_map(mesh, at.cell), xi);
}

// Every cell around an entity, and its owner too, puts its marked point at one place of the torus.
static void check_entities(const Lattice *l, const Mesh *mesh) {
  const int ticks = 1000; // a unit of length
  int *places = NEW_ARRAY(pool, int, mesh->entity_count);
  for (int c = 0; c < l->dim; c++) {
    const int period = ticks * (has_axis(l->periodic, c) ? l->cells[c] : 100);
    for (int e = 0; e < mesh->entity_count; e++)
      places[e] = (int)lround(ticks * marked_point(mesh, entity_home(mesh, e)).x[c]) % period;
    mesh_copy_from_owners(mesh, places);
    for (int e = 0; e < mesh->entity_count; e++)
      for (int i = mesh->star_start[e]; i < mesh->star_start[e + 1]; i++)
        assert_int_equal(lround(ticks * marked_point(mesh, mesh->stars[i]).x[c]) % period,
                         places[e]);
  }
}

TEST(entities_are_those_of_the_torus) {
  for (int trial = 0; trial < 40; trial++) {
    const Lattice l = random_lattice();
    const int refinements = trial % 3;
    const BaseMesh *base = lattice_mesh(&l);
    assert_int_equal(base->warning_count, 0);
    assert_false(base->has_turned_seam);
    const Mesh *mesh = mesh_create(pool, problem->context->team, base, refinements);
    check_entities(&l, mesh);
    int owned = 0, expected = 1;
    for (int e = 0; e < mesh->entity_count; e++) owned += mesh->is_owned[e];
    for (int a = 0; a < l.dim; a++)
      expected *= (2 * l.cells[a] << refinements) + !has_axis(l.periodic, a);
    assert_int_equal(team_sum(mesh->team, owned), expected);
  }
}

// The k-forms of a torus of m circles number m choose k. Holding the other sides shifts the degree.
TEST(harmonic_forms_are_those_of_the_torus) {
  static const int binomials[4][4] = {{1}, {1, 1}, {1, 2, 1}, {1, 3, 3, 1}};
  for (int trial = 0; trial < 60; trial++) {
    Lattice l = random_lattice();
    for (int a = 0; trial % 4 == 0 && a < l.dim; a++) l.cells[a] += 2;
    const BaseMesh *base = lattice_mesh(&l);
    const int circles = count_axes(l.periodic), is_held = trial % 3 == 0,
              shift = is_held ? l.dim - circles : 0;
    const Constraints constraints = {.by_facet_groups = (int[]){FREE},
                                     .on_exterior = is_held ? 0 : FREE};
    for (int k = 0; k <= l.dim; k++)
      assert_int_equal(harmonic_form_bound(pool, base, &constraints, k),
                       k < shift ? 0 : binomials[circles][k - shift]);
  }
}

// (d u, d v) + (u, v), with the solution U and its own trace on what is left of the boundary.
static void pose_riesz_map(int k, const char *solution) {
  static const char *const stiffness[] = {"inner(grad(u), grad(v))", "inner(curl(u), curl(v))",
                                          "div(u)*div(v)", "0*u*v"};
  static const char *const image[] = {"-div(grad(U))", "curl(curl(U))", "-grad(div(U))", "0"};
  load_riesz_map(FAMILY_H1);
  set("fields.u.space", "%s", spaces[k]);
  set("coefficients", "{'U': '%s'}", solution);
  set("bilinear", "(%s + inner(u, v))*dx", stiffness[k]);
  set("linear", "inner(%s + U, v)*dx", image[k]);
  set("dirichlet", k < 3 ? "[{'on': 'boundary', 'value': 'U'}]" : "null");
  set("exact", "{'u': 'U'}");
  set("functionals", "null");
  set("solver.rtol", "1e-10");
}

static double error_at_degree(int degree) {
  set("degree", "%d", degree);
  assert_between(solve(), 0, 80);
  assert_null(riesz_warning(problem, 0));
  return result("errors.u.l2");
}

static void assert_exponential(int degree, double finest) {
  const double errors[] = {error_at_degree(degree), error_at_degree(degree + 2),
                           error_at_degree(degree + 4)};
  assert_between(errors[1], 0, errors[0] / 8);
  assert_between(errors[2], 0, fmin(errors[1] / 8, finest));
}

// It has the period 2 pi in each coordinate, and no symmetry that would let a wall stand for a
// seam.
static const char *wave(int dim, int k) {
  if (k == 0 || k == 3) return "sin(x + 1)*cos(y - 2) + sin(z + x)";
  return dim == 2 ? "[sin(x + y + 1), cos(x - 2)*sin(y)]"
                  : "[sin(x + y + 1), cos(x - 2)*sin(z), sin(y - z)]";
}

static void set_periodic_box(const char *cells, int dim, const char *axes) {
  set("mesh", "{'box': {'cells': %s, 'periodic': %s}}", cells, axes);
  set("mesh.box.map", dim == 3 ? "2*pi*[x + 0.05*sin(2*pi*y), y, z + 0.03*cos(2*pi*x)]"
                               : "2*pi*[x + 0.05*sin(2*pi*y), y]");
}

TEST(solutions_on_boxes_converge_exponentially) {
  for (int k = 0; k < 4; k++) {
    pose_riesz_map(k, wave(3, k));
    set_periodic_box("[1, 2, 1]", 3, k % 2 ? "['x', 'y', 'z']" : "['x', 'y']");
    assert_exponential(6, 3e-3);
    pose_riesz_map(k, k % 3 ? wave(2, k) : "sin(x + 1)*cos(y - 2)");
    set_periodic_box("[1, 3]", 2, "['x', 'y']");
    set("mesh.refine", "%d", k % 2);
    assert_exponential(8, 1e-4);
  }
}

// Unchanged by a third of a turn about the z axis, as (x + i y)^3 is.
static const char *pinwheel(int dim, int k) {
  if (k == 0 || k == 3) return "(x^3 - 3*x*y^2 + 3*x^2*y - y^3 + 1)*cos(x^2 + y^2 + z)";
  return dim == 2 ? "[x^2 - y^2 - y, x - 2*x*y]*cos(x^2 + y^2)"
                  : "[x^2 - y^2 - y, x - 2*x*y, y^3 - 3*x^2*y + z]*cos(x^2 + y^2 + z)";
}

TEST(solutions_on_sectors_converge_exponentially) {
  for (int k = 0; k < 3; k++) {
    pose_riesz_map(k, pinwheel(3, k));
    set("mesh",
        "{'box': {'cells': [1, %d, 1], 'lower': [0.4, 0, 0], 'periodic': ['y'], 'degree': 10, "
        "'map': "
        "'[x*cos(2*pi*y/3), x*sin(2*pi*y/3), z]'}}",
        1 + k);
    assert_exponential(k ? 4 : 6, 1e-3);
  }
}

// One rhombus, whose two sides at the origin are joined.
static void set_rhombus(int dim) {
  set("mesh", "{'file': '" PROJECT_FOLDER "/tests/data/rhombus-%dd.msh'}", dim);
}

TEST(a_sector_may_touch_its_axis) {
  for (int k = 0; k < 3; k++)
    for (int dim = 2; dim <= 3; dim++) {
      pose_riesz_map(k, pinwheel(dim, k));
      set_rhombus(dim);
      set("mesh.refine", "%d", (k + dim) % 2);
      assert_exponential(4, 1e-3);
    }
}

TEST(split_tetrahedra_are_joined) {
  static const char *const polynomials[] = {"x^3 - 3*x*y^2 + z", "[x^2 - y^2 - y, x - 2*x*y, z]"};
  for (int k = 0; k < 3; k++) {
    pose_riesz_map(k, polynomials[k > 0]);
    set("mesh", "{'file': '" PROJECT_FOLDER "/tests/data/rhombus-tets.msh'}");
    set("degree", k == 2 ? "5" : "3");
    solve();
    assert_between(result("errors.u.l2"), 0, 1e-7);
    set("functionals", "{'area': '1*ds'}");
    solve();
    assert_close(result("functionals.area"), 2 + sqrt(3), 1e-12);
  }
}

TEST(every_relaxation_and_coarse_solver_serves) {
  static const char *const relaxations[] = {"sc-ph", "ph", "sc-pafw", "pafw"}, *const coarse[] = {
                                                                                   "cholesky",
                                                                                   "gmg", "amg"};
  for (int k = 0; k < 3; k++)
    for (int shape = 0; shape < 3; shape++) {
      pose_riesz_map(k, shape == 2 ? pinwheel(3, k) : wave(3, k));
      if (shape == 2) set_rhombus(3);
      else set_periodic_box(shape ? "[3, 2, 1]" : "[1, 1, 1]", 3, "['x', 'y', 'z']");
      set("degree", "3");
      for (int i = 0; i < 4; i++) {
        set("solver.relaxation", "%s", relaxations[i]);
        set("solver.coarse", "%s", coarse[(i + k) % 3]);
        set("mesh.refine", "%d", (i + k) % 3 == 1);
        assert_between(solve(), 1, 50);
      }
    }
}

// One thin cell across poses a problem of fewer dimensions.
TEST(slabs_and_columns_of_one_cell_take_few_iterations) {
  static const char *const boxes[] = {
      "'cells': [3, 3, 1], 'upper': [1, 1, 1e-4], 'periodic': ['z']",
      "'cells': [1, 1, 8], 'upper': [1e-3, 1e-3, 1], 'periodic': ['x', 'y']"};
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++)
    for (int i = 0; i < LENGTH(boxes); i++) {
      load_riesz_map(family);
      set("mesh", "{'box': {%s}}", boxes[i]);
      set("degree", "4");
      set("linear", "{'random': 1}");
      assert_between(solve(), 1, 25);
    }
}

TEST(the_report_counts_each_dof_once_and_joined_sides_are_interior) {
  pose_riesz_map(1, wave(3, 1));
  set("mesh", "{'box': {'cells': [1, 2, 3], 'upper': [2, 3, 5], 'periodic': ['x', 'y']}}");
  set("degree", "2");
  set("functionals", "{'exterior': '1*ds', 'seam': '(1 + x)*n[0]*ds(xmax)'}");
  solve();
  assert_int_equal(result("cells"), 6);
  assert_int_equal(result("dofs"), 2 * 4 * (7 + 7 + 6));
  assert_close(result("functionals.exterior"), 12, 1e-13);
  assert_close(result("functionals.seam"), 45, 1e-13);
}

// On a torus with sides 1, 1.25 and 1.6, each wave vector has two polarisations and two phases.
TEST(a_periodic_box_has_the_maxwell_spectrum) {
  for (int cells = 1; cells <= 2; cells++) {
    load("pillbox");
    set("mesh",
        "{'box': {'cells': [%d, %d, 2], 'upper': [1, 1.25, 1.6], 'periodic': ['x', 'y', 'z']}}",
        cells, cells);
    set("dirichlet", "null");
    set("degree", cells == 1 ? "8" : "5");
    set("eigenproblem.count", "8");
    solve();
    for (int i = 0; i < 8; i++)
      assert_close(result(string_format(pool, "eigenvalues.%d", i)),
                   pow(2 * M_PI / (i < 4 ? 1.6 : 1.25), 2), 1e-4);
  }
}

// The solution has no constant part, and so is the one that is orthogonal to the kernel.
TEST(singular_problems_are_gauged) {
  static const char *const solutions[] = {"sin(x + 1)*cos(y - z)", "[sin(y + 1), cos(z - x), 0]"};
  for (int k = 0; k < 2; k++)
    for (int cells = 1; cells <= 2; cells++) {
      pose_riesz_map(k, solutions[k]);
      set_periodic_box(cells == 1 ? "[1, 1, 1]" : "[2, 2, 2]", 3, "['x', 'y', 'z']");
      set("bilinear", k ? "inner(curl(u), curl(v))*dx" : "inner(grad(u), grad(v))*dx");
      set("linear", k ? "inner(curl(U), curl(v))*dx" : "inner(grad(U), grad(v))*dx");
      set("solver.rtol", "1e-8");
      assert_between(error_at_degree(cells == 1 ? 10 : 7), 0, 2e-3);
    }
  set("linear", "v[2]*dx");
  assert_refused(riesz_solve(problem), "harmonic");
}

TEST(the_checkerboard_conducts_as_its_geometric_mean) {
  load("periodic");
  solve();
  assert_null(riesz_warning(problem, 0));
  assert_close(result("functionals.conductivity"), 1, 1e-7);
}

// Two squares side by side, with the vertices 0 1 2 below 3 4 5, and one link of two pairs.
static void join_two_squares(void *context) {
  const int *pairs = context;
  MeshBuilder *builder = builder_create(pool, "two squares", 2);
  for (int x = 0; x < 2; x++)
    builder_add_cell(builder, x, (int[]){x, x + 1, x + 3, x + 4},
                     legendre_from_values(pool, equispaced_points(pool, 2), 2),
                     (double[]){x, 0, 0, x + 1, 0, 0, x, 1, 0, x + 1, 1, 0}, NO_TAG);
  for (int i = 0; i < 4; i += 2) builder_pair_vertices(builder, 0, pairs[i], pairs[i + 1]);
  builder_finish(builder);
}

TEST(components_turn_with_a_turned_seam) {
  pose_riesz_map(0, "[x - y, x + y]");
  set("fields.u.components", "2");
  set("linear", "(inner(grad(U), grad(v)) + inner(U, v))*dx");
  set_rhombus(2);
  assert_between(error_at_degree(2), 0, 1e-8);
}

TEST(sides_that_do_not_match_are_refused) {
  pose_riesz_map(0, "1");
  set("mesh", "{'box': {'cells': [2, 2], 'periodic': ['x'], 'map': '[x, y*(1 + x)]'}}");
  assert_refused(riesz_check(problem), "does not match its image");
  struct {
    int pairs[4];
    const char *fault;
  } links[] = {
      {{0, 5, 3, 2}, "mirror image"}, {{0, 3, 3, 0}, "folded"}, {{0, 1, 3, 4}, "no image"}};
  for (int i = 0; i < LENGTH(links); i++) {
    Failure failure;
    assert_false(attempt(join_two_squares, links[i].pairs, &failure));
    assert_non_null(strstr(failure.message, links[i].fault));
  }
}

static void pose_slab(const char *box, const char *space, const char *dirichlet) {
  pose("{'mesh': {'box': {%s}}, 'degree': 2, 'fields': {'u': {'space': '%s', 'test': 'v'}},"
       " 'bilinear': 'inner(u, v)*dx', 'linear': 0, 'dirichlet': %s}",
       box, space, dirichlet);
}

#define STRIP "'cells': [1, 2], 'periodic': ['x']"
#define QUARTER_RING                                                                               \
  "'cells': [2, 1, 1], 'periodic': ['x'], 'degree': 4, 'map': '[(1 + y)*sin(pi*x/2), (1 + "        \
  "y)*cos(pi*x/2), z]'"

TEST(values_that_contradict_a_join_are_refused) {
  static const struct {
    const char *box, *space, *first, *second;
    bool agree;
  } cases[] = {
      {STRIP, "H1", "300", "300.001", false},
      {STRIP, "H1", "x*y", "x*y", false},
      {STRIP, "H1", "sin(2*pi*x)", "sin(2*pi*x)", true},
      {STRIP, "Hcurl", "[1, y]", "[2, y]", true},
      {STRIP, "Hdiv", "[1, y]", "[2, y]", false},
      {QUARTER_RING, "Hcurl", "[x, y, z]", "[x, y, z]", true},
      {QUARTER_RING, "Hdiv", "[-y, x, 0]", "[-y, x, 0]", true},
      {QUARTER_RING, "Hcurl", "[0, 1, 0]", "[0, 1, 0]", false},
  };
  for (int i = 0; i < LENGTH(cases); i++) {
    pose_slab(cases[i].box, cases[i].space,
              string_format(pool,
                            "[{'on': ['xmin'], 'value': '%s'}, {'on': ['xmax'], 'value': '%s'}]",
                            cases[i].first, cases[i].second));
    if (cases[i].agree) assert_ok(riesz_check(problem));
    else assert_refused(riesz_check(problem), "contradicts dirichlet[1] on its periodic image");
    set("mesh.periodic", "false");
    assert_ok(riesz_check(problem));
    assert_true(isnan(riesz_number(problem, "periodic.0.faces")));
  }
}

TEST(a_wall_whose_value_is_not_periodic_gets_a_warning) {
  for (int dim = 2; dim <= 3; dim++) {
    pose_slab(dim == 2 ? STRIP : "'cells': [2, 1, 1], 'periodic': ['x']", "H1",
              "[{'on': 'boundary', 'value': 'y + z*cos(2*pi*x)'}]");
    assert_ok(riesz_check(problem));
    assert_null(riesz_warning(problem, 0));
    set("dirichlet.0.value", "x*y");
    assert_ok(riesz_check(problem));
    assert_non_null(strstr(riesz_warning(problem, 0), "dirichlet[0] is not periodic"));
  }
}

// The square sides of a sector match under several motions, of which one is its own.
TEST(named_surfaces_are_joined_by_the_motion_between_them) {
  static const double degrees[] = {2, 90, 180, 270};
  for (int dim = 2; dim <= 3; dim++)
    for (int i = 0; i < LENGTH(degrees); i++) {
      pose_slab(string_format(pool,
                              "'cells': [4, 2%s], 'degree': 3, 'map': '[(1 + y)*sin(%.17g*x), (1 + "
                              "y)*cos(%.17g*x)%s]'",
                              dim == 3 ? ", 2" : "", degrees[i] * M_PI / 180,
                              degrees[i] * M_PI / 180, dim == 3 ? ", z" : ""),
                "H1", "[{'on': ['xmin', 'xmax'], 'value': 'x^2 + y^2 + 2*z'}]");
      set("mesh.periodic", "[{'from': 'xmin', 'to': 'xmax'}]");
      assert_ok(riesz_check(problem));
      assert_near(result("periodic.0.rotation_degrees"), fmin(degrees[i], 360 - degrees[i]), 1e-6);
      assert_int_equal(result("periodic.0.faces"), 2 * (dim - 1));
      assert_int_equal(result("dofs"), 8 * integer_power(5, dim - 1));
    }
}

TEST(named_joins_add_to_those_of_the_mesh) {
  load("periodic");
  set("degree", "4");
  solve();
  const double expected = result("functionals.conductivity");
  set("mesh.box.periodic", "['y']");
  set("mesh.periodic", "[{'from': 'xmax', 'to': 1}, {'from': 'ymin', 'to': 'ymax'}]");
  solve_quietly();
  assert_close(result("functionals.conductivity"), expected, 1e-8);
  assert_ok(riesz_check(problem));
  assert_non_null(
      strstr(riesz_summary(problem), "xmax is joined to xmin by a translation of (-1, 0)"));
  set("mesh.periodic", "[{'from': 'xmin', 'to': 'ymax'}]");
  assert_refused(riesz_check(problem), "joined to another side already");
  set("mesh",
      "{'box': {'cells': [2, 2], 'map': '[x, y*(1 + x)]'}, 'periodic': [{'from': 1, 'to': 2}]}");
  assert_refused(riesz_check(problem), "no translation or rotation");
}

TEST(a_file_s_joins_can_be_ignored) {
  pose_slab(STRIP, "H1", "[]");
  set_rhombus(2);
  assert_ok(riesz_check(problem));
  const double joined = result("dofs");
  assert_true(result("periodic.0.rotation_degrees") > 0);
  set("mesh.periodic", "false");
  assert_ok(riesz_check(problem));
  assert_true(result("dofs") > joined && isnan(riesz_number(problem, "periodic.0.faces")));
  set("mesh.file", PROJECT_FOLDER "/tests/fuzz/corpus/mfem/periodic.mesh");
  assert_refused(riesz_check(problem), "cannot be parted");
}

TEST(a_low_degree_on_split_cells_gets_a_warning) {
  for (Family family = FAMILY_H1; family <= FAMILY_HDIV; family++)
    for (int degree = 1; degree <= 3; degree++) {
      pose_slab(STRIP, family_names[family], "[]");
      set("degree", "%d", degree);
      assert_ok(riesz_check(problem));
      assert_null(riesz_warning(problem, 0));
      set("mesh", "{'file': '" PROJECT_FOLDER "/tests/data/rhombus-tets.msh'}");
      assert_ok(riesz_check(problem));
      const char *warning = riesz_warning(problem, 0);
      assert_int_equal(warning && strstr(warning, "use degree 3"), degree <= (int)family);
    }
}

RUN(CASE(values_that_contradict_a_join_are_refused),
    CASE(a_wall_whose_value_is_not_periodic_gets_a_warning),
    CASE(named_surfaces_are_joined_by_the_motion_between_them),
    CASE(named_joins_add_to_those_of_the_mesh), CASE(a_file_s_joins_can_be_ignored),
    CASE(a_low_degree_on_split_cells_gets_a_warning), CASE(entities_are_those_of_the_torus),
    CASE(harmonic_forms_are_those_of_the_torus), CASE(solutions_on_boxes_converge_exponentially),
    CASE(solutions_on_sectors_converge_exponentially), CASE(a_sector_may_touch_its_axis),
    CASE(split_tetrahedra_are_joined), CASE(every_relaxation_and_coarse_solver_serves),
    CASE(slabs_and_columns_of_one_cell_take_few_iterations),
    CASE(the_report_counts_each_dof_once_and_joined_sides_are_interior),
    CASE(a_periodic_box_has_the_maxwell_spectrum), CASE(singular_problems_are_gauged),
    CASE(the_checkerboard_conducts_as_its_geometric_mean), CASE(components_turn_with_a_turned_seam),
    CASE(sides_that_do_not_match_are_refused))
