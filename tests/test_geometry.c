// Flat sides, curved walls, hanging nodes and collapsed cells, in any units.
// ranks: 1 2
#include "runtime/mesh/building/builder.h"
#include "tests/support.h"

#include <string.h>

static double random_scale(void) { return pow(10, 15 * random_uniform()); }

static void assert_warned(const char *fragment) {
  assert_non_null(riesz_warning(problem, 0));
  assert_non_null(strstr(riesz_warning(problem, 0), fragment));
  assert_null(riesz_warning(problem, 1));
}

TEST(data_that_turn_on_the_last_bit_are_right) {
  load_case("lid");
  solve();
  assert_near(result("probes.c"), 0.25, 1e-6);
  load_case("corner-angle");
  solve();
  assert_between(result("errors.u.l2"), 0, 1e-3);
}

// Everything that is evaluated on the sides y = low and y = high must find `off` to be zero.
static void assert_sides_exact(const char *axis, double low, double high, const char *sides) {
  set("coefficients",
      "{'low': %.17g, 'high': %.17g, 'off': 'conditional(min(abs(%s - low), abs(%s - high)) > 0, "
      "1, 0)'}",
      low, high, axis, axis);
  set("dirichlet", "[{'on': [%s], 'value': 'off'}]", sides);
  set("functionals", "{'sides': 'off*ds(%s)', 'data': 'u*u*dx', 'inside': 'off*dx'}", sides);
  solve();
  assert_true(result("functionals.sides") == 0 && result("functionals.data") == 0);
  assert_true(result("functionals.inside") > 0);
}

TEST(the_sides_of_boxes_are_exact) {
  for (int trial = 0; trial < 16; trial++) {
    const double size = random_scale(), thickness = size * (trial % 4 ? 1 : 1e-5),
                 low = trial % 3 ? thickness * pow(10, 3 * trial % 7) * random_uniform() : 0,
                 high = low + thickness * (1.5 + random_uniform());
    const bool is_solid = trial % 2;
    load_case("lid");
    set("mesh",
        is_solid ? "{'box': {'cells': [1, 3, 1], 'lower': [0, %.17g, 0], 'upper': [%g, %.17g, %g]}}"
                 : "{'box': {'cells': [2, 3], 'lower': [0, %.17g], 'upper': [%g, %.17g]}}",
        low, size, high, size);
    set("mesh.box.degree", "%d", 1 + trial / 2 % 4);
    set("mesh.box.map", "[x*(1 + 0.2*sin((y - %g)/%g)), y%s]", low, thickness,
        is_solid ? ", z" : "");
    set("mesh.refine", "%d", trial % 3 % (is_solid ? 2 : 3));
    set("degree", "2");
    set("probes", "{'side': {'at': [%g, %.17g], 'value': 'off'}}", 0.3 * size,
        trial % 4 < 2 ? low : high);
    if (is_solid) set("probes.side.at", "[%g, %.17g, %g]", 0.3 * size, high, 0.7 * size);
    assert_sides_exact("y", low, high, "3, 4");
    assert_true(result("probes.side") == 0);
    assert_null(riesz_warning(problem, 0));
  }
}

// A quarter turn leaves cos(pi / 2) = 6e-17 in the nodes of the side x = 0.
TEST(rounded_nodes_are_on_their_side) {
  load_case("lid");
  set("mesh", "{'box': {'cells': [3, 2], 'lower': [1, 0], 'upper': [2, 1], 'degree': 3, 'map': "
              "'[x*cos(pi*y/2), x*sin(pi*y/2)]'}, 'refine': 1}");
  set("probes", "null");
  assert_sides_exact("x", 0, 0, "4");
}

// Most of the cells at the lid have only an edge or a corner on it.
TEST(the_sides_of_tetrahedra_are_exact) {
  for (int trial = 0; trial < 3; trial++) {
    const double scale = random_scale();
    load_case("lid");
    set("mesh", "{'file': '../data/rhombus-tets.msh', 'scale': %.17g, 'refine': %d}", scale,
        trial == 1);
    set("degree", "2");
    set("coefficients", "{'L': %.17g}", scale);
    set("dirichlet.0.value", "conditional(z >= L, 1, conditional(z <= 0, -1, 0))");
    set("functionals",
        "{'lid': 'conditional(z >= L, u, 0)/L^2*ds', 'floor': 'conditional(z <= 0, u, 0)/L^2*ds'}");
    set("probes", "null");
    solve();
    assert_close(result("functionals.lid"), sqrt(0.75), 1e-12);
    assert_close(result("functionals.floor"), -sqrt(0.75), 1e-12);
  }
}

static void probe_radius(double radius, double angle, double z) {
  set("probes", "{'r': {'at': [%.17g, %.17g, %.17g], 'value': 'sqrt(x*x + y*y)'}}",
      radius * cos(angle), radius * sin(angle), z);
}

TEST(a_probe_on_a_curved_wall_is_taken_at_the_nearest_point) {
  load_case("wall-probe");
  solve();
  assert_near(result("probes.p"), 1, 1e-7);
  assert_near(result("probes.q"), 1, 1e-7);
  for (int trial = 0; trial < 18; trial++) {
    const int degree = 1 + trial % 3, cells = degree == 1 ? 4 : 1 + trial / 3 % 3;
    const double radius = random_scale(), height = radius * (trial % 2 ? 1e4 : 1),
                 inner = radius * (trial % 4 < 2 ? 0.5 : 1 - 1e-4),
                 angle = 0.6 + 0.6 * random_uniform();
    set("mesh.box",
        "{'cells': [1, %d, 1], 'lower': [%.17g, 0, 0], 'upper': [%.17g, 1.2, %g], 'degree': %d, "
        "'map': "
        "'[x*cos(y), x*sin(y), z]'}",
        cells, inner, radius, height, degree);
    probe_radius(radius, angle, trial % 5 ? 0.3 * height : 0);
    solve();
    const double on_chord = cos(fmod(angle, 0.3) - 0.15), chord = cos(0.15);
    // The foot of the perpendicular to the chord.
    if (degree == 1)
      assert_close(result("probes.r"), radius * sqrt(chord * chord + 1 - on_chord * on_chord),
                   1e-9);
    else assert_close(result("probes.r"), radius, 5e-3);
    probe_radius(1.06 * radius, angle, 0.3 * height);
    assert_refused(riesz_check(problem), "outside the mesh");
    probe_radius((inner + radius) / 2, -1e-3, 0.3 * height);
    assert_refused(riesz_check(problem), "outside the mesh");
    probe_radius((inner + radius) / 2, 0.6, -5e-3 * height);
    assert_refused(riesz_check(problem), "outside the mesh");
  }
}

// Boxes given by their corners, and then stretched, turned and moved. Equal corners are one vertex.
typedef struct {
  int dim;
  MeshBuilder *builder;
  KeyMap *vertices;
  double axes[MAX_DIM][MAX_DIM], shift[MAX_DIM];
} Blocks;

static Blocks random_blocks(int trial) {
  const int dim = 2 + trial % 2;
  const double size = random_scale(), turn = trial % 4 < 2 ? 0 : random_uniform();
  Blocks b = {.dim = dim,
              .builder = builder_create(pool, "blocks", dim),
              .vertices = keymap_create(pool, sizeof(double[MAX_DIM])),
              .axes = {{cos(turn), sin(turn)}, {-sin(turn), cos(turn)}, {0, 0, 1}}};
  const int thin = random_below(dim + 1);
  for (int a = 0; a < dim; a++) {
    b.shift[a] = 1e3 * size * random_uniform();
    for (int c = 0; c < dim; c++) b.axes[a][c] *= size * (a == thin ? 1e-5 : 1);
  }
  return b;
}

static void add_block(Blocks *b, const double *lower, const double *upper) {
  int corners[MAX_CORNERS] = {0};
  double nodes[MAX_CORNERS][MAX_DIM] = {{0}};
  for (int corner = 0; corner < 1 << b->dim; corner++) {
    double at[MAX_DIM] = {0};
    for (int a = 0; a < MAX_DIM; a++) at[a] = (has_axis(corner, a) ? upper : lower)[a];
    corners[corner] = keymap_intern(b->vertices, at);
    for (int c = 0; c < b->dim; c++)
      nodes[corner][c] =
          b->shift[c] + at[0] * b->axes[0][c] + at[1] * b->axes[1][c] + at[2] * b->axes[2][c];
  }
  builder_add_cell(b->builder, corners[0], corners,
                   legendre_from_values(pool, equispaced_points(pool, 2), 2), nodes[0], NO_TAG);
}

TEST(hanging_nodes_get_a_warning_with_their_place) {
  load_case("hanging-nodes");
  solve();
  assert_warned("hanging node at (1, 0.5, 0)");
  for (int trial = 0; trial < 200; trial++) {
    Blocks b = random_blocks(trial);
    const double cut = 0.5 + 0.49 * random_uniform();
    add_block(&b, (double[]){0, 0, 0}, (double[]){1, 1, 1});
    add_block(&b, (double[]){1, 0, 0}, (double[]){2, cut, 1});
    add_block(&b, (double[]){1, cut, 0}, (double[]){2, 1, 1});
    const BaseMesh *mesh = builder_finish(b.builder);
    assert_int_equal(mesh->warning_count, 1);
    assert_non_null(strstr(mesh->warnings[0], "hanging node"));
  }
}

// A U whose arms are meshed differently and nearly touch, graded steeply at one end.
TEST(narrow_gaps_and_graded_cells_get_no_warning) {
  static const double xs[] = {0, 1, 1.001, 2}, ys[] = {0, 1e-3, 1e-2, 1};
  for (int trial = 0; trial < 200; trial++) {
    Blocks b = random_blocks(trial);
    for (int i = 0; i < 3; i++)
      for (int j = 0; j < 3; j++)
        add_block(&b, (double[]){xs[i], ys[j], 0}, (double[]){xs[i + 1], ys[j + 1], 1});
    add_block(&b, (double[]){0, 1, 0}, (double[]){1, 2, 1});
    add_block(&b, (double[]){xs[2], 1, 0}, (double[]){2, 1.5, 1});
    assert_int_equal(builder_finish(b.builder)->warning_count, 0);
  }
}

// The solution is 1 - r^2.
TEST(a_collapsed_cell_is_called_so) {
  for (int degree = 1; degree <= 6; degree++) {
    const double radius = random_scale();
    load_case("collapsed-axis");
    set("mesh.box.map", "%.17g*[x*cos(y) + %d, x*sin(y), z]", radius, degree % 2 * 100);
    set("mesh.box.degree", "%d", degree);
    set("functionals", "{'mean': 'u/%.17g*dx'}", 0.75 * pow(radius, 5));
    solve();
    assert_warned("is collapsed");
    if (degree > 3) assert_close(result("functionals.mean"), 0.5, 1e-5);
  }
  load_riesz_map(FAMILY_HCURL);
  set("mesh", "{'box': {'cells': [2, 2, 1], 'map': '[x*cos(y), x*sin(y), z]', 'degree': 2}}");
  assert_refused(riesz_check(problem), "is collapsed");
}

RUN(CASE(data_that_turn_on_the_last_bit_are_right), CASE(the_sides_of_boxes_are_exact),
    CASE(rounded_nodes_are_on_their_side), CASE(the_sides_of_tetrahedra_are_exact),
    CASE(a_probe_on_a_curved_wall_is_taken_at_the_nearest_point),
    CASE(hanging_nodes_get_a_warning_with_their_place),
    CASE(narrow_gaps_and_graded_cells_get_no_warning), CASE(a_collapsed_cell_is_called_so))
