// ranks: 1 2 3
// Meshes that mix all shapes, with every number and every element's corners shuffled.
#include "compiler/support/file.h"
#include "compiler/support/keymap.h"
#include "runtime/mesh/readers/gmsh_types.h"
#include "tests/support.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

// A corner is a word of its coordinates.
typedef struct {
  Shape shape;
  const char *corners;
} Drawn;

// Three unit cubes: one whole, the next in two prisms, and one above that in six tetrahedra.
static const Drawn solid[] = {
    {SHAPE_HEXAHEDRON, "000 100 110 010 001 101 111 011"},
    {SHAPE_PRISM, "100 200 210 101 201 211"},
    {SHAPE_PRISM, "100 210 110 101 211 111"},
    {SHAPE_TETRAHEDRON, "101 201 211 212"},
    {SHAPE_TETRAHEDRON, "101 201 202 212"},
    {SHAPE_TETRAHEDRON, "101 111 211 212"},
    {SHAPE_TETRAHEDRON, "101 111 112 212"},
    {SHAPE_TETRAHEDRON, "101 102 202 212"},
    {SHAPE_TETRAHEDRON, "101 102 112 212"},
    {SHAPE_QUADRILATERAL, "000 100 110 010"},
    {SHAPE_TRIANGLE, "100 200 210"},
    {SHAPE_TRIANGLE, "100 210 110"},
};

// Three unit squares, two of them in triangles.
static const Drawn plane[] = {
    {SHAPE_QUADRILATERAL, "000 100 110 010"},
    {SHAPE_TRIANGLE, "100 200 210"},
    {SHAPE_TRIANGLE, "100 210 110"},
    {SHAPE_TRIANGLE, "110 210 120"},
    {SHAPE_TRIANGLE, "210 220 120"},
    {SHAPE_LINE, "000 100"},
    {SHAPE_LINE, "100 200"},
};

typedef struct {
  int dim, order;
  bool is_complete;
} Kind;

static void shuffle(int *items, int count) {
  for (int i = 0; i < count; i++) {
    const int other = random_below(i + 1);
    items[i] = items[other];
    items[other] = i;
  }
}

// The type of this order with the most nodes, or the fewest.
static int gmsh_type(Shape shape, Kind kind) {
  Pool *scratch = pool_create(pool);
  int best = 0, best_count = 0;
  for (int type = 0; type < GMSH_TYPE_LIMIT; type++) {
    const NodeLayout *layout = gmsh_layout(scratch, type);
    if (!layout || layout->shape != shape || layout->order != kind.order) continue;
    if (best && (layout->node_count > best_count) != kind.is_complete) continue;
    best = type;
    best_count = layout->node_count;
  }
  pool_destroy(scratch);
  return best;
}

// Any symmetry of the shape, mirrors too: it permutes the simplex's corners, and permutes and
// reverses the other axes.
typedef struct {
  int simplex[MAX_DIM + 1], axes[MAX_DIM], flips;
} Symmetry;

static void apply_symmetry(const ShapeFacts *facts, Symmetry symmetry, int order, const int *place,
                           int *moved) {
  const int s = facts->simplex_axes;
  int barycentric[MAX_DIM + 1] = {order};
  for (int a = 0; a < s && a < MAX_DIM; a++) barycentric[0] -= barycentric[a + 1] = place[a];
  for (int a = 0; a < facts->dim && a < MAX_DIM; a++) {
    moved[a] = a < s ? barycentric[symmetry.simplex[a]] : place[s + symmetry.axes[a - s]];
    if (a >= s && has_axis(symmetry.flips, a)) moved[a] = order - moved[a];
  }
}

// Every element is drawn as a parallelogram or a simplex, so its map is affine.
static void drawn_point(const Drawn *drawn, int order, const int *place, int *point) {
  const ShapeFacts *facts = &shapes[drawn->shape];
  for (int c = 0; c < MAX_DIM; c++) point[c] = order * (drawn->corners[c] - '0');
  for (int corner = 1; corner < facts->corner_count; corner++) {
    const int *at = facts->corners[corner];
    if (at[0] + at[1] + at[2] != 1) continue;
    for (int c = 0; c < MAX_DIM; c++)
      point[c] += place[at[1] + 2 * at[2]] * (drawn->corners[4 * corner + c] - drawn->corners[c]);
  }
}

typedef struct {
  Kind kind;
  KeyMap *node_ids;
  Text nodes, elements;
} Writer;

// A quadratic shear, which keeps volumes, and the lowest side flat. Tags are scattered.
static int node_tag(Writer *w, const int *point) {
  const int known = keymap_count(w->node_ids), id = keymap_intern(w->node_ids, point),
            tag = 1 + id * 7919 % 10007;
  const double order = w->kind.order, x = point[0] / order, y = point[1] / order,
               z = point[2] / order;
  if (id == known)
    text_printf(&w->nodes, "%d %.17g %.17g %.17g\n", tag, x + 0.2 * y * y + 0.1 * y * z,
                y + 0.1 * z * z, z);
  return tag;
}

static void write_element(Writer *w, const Drawn *drawn, int label) {
  const ShapeFacts *facts = &shapes[drawn->shape];
  const int type = gmsh_type(drawn->shape, w->kind);
  const NodeLayout *layout = gmsh_layout(pool, type);
  Symmetry symmetry = {.flips = random_below(MAX_CORNERS)};
  shuffle(symmetry.simplex, facts->simplex_axes + 1);
  shuffle(symmetry.axes, facts->dim - facts->simplex_axes);
  const int group = facts->dim < w->kind.dim ? 1 : facts->corner_count;
  text_printf(&w->elements, "%d %d 2 %d 1", label, type, group);
  for (int i = 0; i < layout->node_count; i++) {
    int place[MAX_DIM] = {0}, point[MAX_DIM];
    apply_symmetry(facts, symmetry, layout->order, layout->places[i], place);
    drawn_point(drawn, layout->order, place, point);
    text_printf(&w->elements, " %d", node_tag(w, point));
  }
  text_printf(&w->elements, "\n");
}

static void remove_file(void *path) { unlink(path); }

// A cell's group is its number of corners, and surface 1 is the lowest side.
static void set_mixed_mesh(Kind kind) {
  const Drawn *drawing = kind.dim == 3 ? solid : plane;
  const int count = kind.dim == 3 ? LENGTH(solid) : LENGTH(plane);
  Writer w = {kind, keymap_create(pool, MAX_DIM * sizeof(int)), text_create(pool),
              text_create(pool)};
  int order[LENGTH(solid)] = {0};
  shuffle(order, count);
  for (int i = 0; i < count; i++) write_element(&w, &drawing[order[i]], 100 + order[i]);
  const char *text =
      string_format(pool,
                    "$MeshFormat\n2.2 0 "
                    "8\n$EndMeshFormat\n$Nodes\n%d\n%s$EndNodes\n$Elements\n%d\n%s$EndElements\n",
                    keymap_count(w.node_ids), w.nodes.bytes, count, w.elements.bytes);
  char *path = string_format(pool, "%s/riesz-mixed-XXXXXX", P_tmpdir);
  assert_int_equal(close(mkstemp(path)), 0);
  pool_defer(pool, remove_file, path);
  file_write(pool, path, text, strlen(text));
  set("mesh", "{'file': '%s'}", path);
}

static void pose_manufactured(Family family, int degree, const char *solution,
                              const char *operation) {
  load_riesz_map(family);
  set("degree", "%d", degree);
  set("coefficients", "{'alpha': 1, 'beta': 1, 'U': '%s', 'f': 'U + %s'}", solution, operation);
  set("dirichlet", "[{'on': 'boundary', 'value': 'U'}]");
  set("exact", "{'u': 'U'}");
  set("solver.rtol", "1e-12");
}

static void assert_exact(void) {
  solve();
  assert_between(result("errors.u.l2"), 0, 1e-9);
  assert_between(result("errors.u.d"), 0, 1e-8);
}

// On multilinear cells, degree p holds the polynomials of degree p in H1, of p - 1 in H(curl), and
// of p - 2 in H(div). In the plane the last is p - 1.
static void check_polynomials(Family family, const char *operation, const char *in_space,
                              const char *in_plane) {
  for (int dim = 2; dim <= 3; dim++) {
    pose_manufactured(family, 3, dim == 3 ? in_space : in_plane, operation);
    for (int trial = 0; trial < 2; trial++) {
      set_mixed_mesh((Kind){dim, 1, true});
      assert_exact();
      assert_int_equal(result("cells"), dim == 3 ? 8 + 2 * 6 + 6 * 4 : 4 + 4 * 3);
    }
  }
}

TEST(h1_holds_cubics) {
  check_polynomials(FAMILY_H1, "-div(grad(U))", "x^3 - 2*x*y*z + y*z^2 + 1", "x^3 - x*y^2 + y");
}

TEST(hcurl_holds_quadratics) {
  check_polynomials(FAMILY_HCURL, "curl(curl(U))", "[y^2 - x*z, x*y + z^2, 1 + x^2]",
                    "[y^2 - x, x*y + 1]");
}

TEST(hdiv_holds_linear_fields) {
  check_polynomials(FAMILY_HDIV, "-grad(div(U))", "[x + 2*y, 1 - z + y, 3*z - x]",
                    "[x^2 + y, x*y - 1]");
}

// Pieces that did not meet would change the volumes, and the flux of x through the exterior.
TEST(curved_pieces_fill_their_elements_and_keep_their_groups) {
  for (int dim = 2; dim <= 3; dim++) {
    pose_manufactured(FAMILY_H1, 2, "1 + x - 2*y", "0");
    set("functionals",
        "{'simplices': '1*dx(%d)', 'cubes': '1*dx(%d)', 'floor': '1*ds(1)', "
        "'all': '1*dx', 'flux': 'x*n[0]*ds'}",
        dim + 1, 1 << dim);
    for (int i = 0; i < 6; i++) {
      set_mixed_mesh((Kind){dim, 2 + i / 2, i % 2});
      assert_exact();
      assert_near(result("functionals.simplices"), 4 - dim, 1e-12);
      assert_near(result("functionals.cubes"), 1, 1e-12);
      assert_near(result("functionals.floor"), 2, 1e-12);
      assert_near(result("functionals.all"), 3, 1e-12);
      assert_near(result("functionals.flux"), 3, 1e-12);
    }
  }
}

TEST(a_new_scale_is_a_new_mesh) {
  pose_manufactured(FAMILY_H1, 1, "1", "0");
  set("functionals", "{'volume': '1*dx'}");
  set_mixed_mesh((Kind){3, 2, true});
  for (int power = 0; power <= 6; power += 3) {
    set("mesh.scale", "1e-%d", power);
    solve();
    assert_close(result("functionals.volume"), 3 * pow(10, -3 * power), 1e-12);
  }
}

RUN(CASE(h1_holds_cubics), CASE(hcurl_holds_quadratics), CASE(hdiv_holds_linear_fields),
    CASE(curved_pieces_fill_their_elements_and_keep_their_groups), CASE(a_new_scale_is_a_new_mesh))
