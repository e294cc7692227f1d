// A continuous function lists its values at the vertices, then inside the edges, the faces and the
// cells. Edges and faces are numbered as the cells first meet them. An edge runs up from its lower
// vertex, and a face is seen as its first cell sees it. A discontinuous function, as periodic
// meshes have, lists all values cell by cell. Everywhere the first axis runs fastest.
#include "runtime/mesh/readers/mfem_nodes.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { HIGHEST_ORDER = 10 };

static const char *const parts_of_shapes[SHAPE_COUNT][MAX_DIM] = {
    [SHAPE_TRIANGLE] = {"0 1 2", "01 12 20"},
    [SHAPE_QUADRILATERAL] = {"0 1 2 3", "01 12 23 30"},
    [SHAPE_TETRAHEDRON] = {"0 1 2 3", "01 02 03 12 13 23", "123 032 013 021"},
    [SHAPE_PRISM] = {"0 1 2 3 4 5", "01 12 20 34 45 53 03 14 25", "021 345 0143 1254 2035"},
    [SHAPE_HEXAHEDRON] = {"0 1 2 3 4 5 6 7", "01 12 32 03 45 56 76 47 04 15 26 37",
                          "3210 0154 1265 2376 3047 4567"},
};

typedef enum { SPACING_EVEN, SPACING_LOBATTO, SPACING_GAUSS } Spacing;

typedef struct {
  int order;
  Spacing spacing;
  bool is_continuous;
  bool is_old_cubic; // the values inside a hexahedron go round like its corners
} Collection;

// The places in one shape, of which `inner` are those off its boundary, in the file's order.
typedef struct {
  NodeLayout layout;
  int *node_at; // by place
  int (*all)[MAX_DIM], (*inner)[MAX_DIM];
  int all_count, inner_count;
  Matrix to_even; // from values at the collection's points to those at the layout's
} Lattice;

typedef struct {
  int first_value;
  int vertices[4];
} SharedPart;

typedef struct {
  Scanner *s;
  ElementList *list;
  Collection collection;
  Lattice *lattices[SHAPE_COUNT];
  KeyMap *part_ids;
  SharedPart *parts;
  int part_count;
  long value_count;
  int **values; // [cell][node]: where in the function its value is
} Reader;

// The collection

static bool parse_collection(const char *name, Collection *collection) {
  static const char *const old_names[] = {"Linear", "Quadratic", "Cubic"};
  static const struct {
    const char *prefix;
    Spacing spacing;
  } kinds[] = {{"H1_", SPACING_LOBATTO}, {"H1@G_", SPACING_LOBATTO}, {"H1@U_", SPACING_EVEN},
               {"L2_", SPACING_GAUSS},   {"L2_T0_", SPACING_GAUSS},  {"L2_T1_", SPACING_LOBATTO},
               {"L2_T4_", SPACING_EVEN}};
  const int old_order = string_find(name, old_names, LENGTH(old_names)) + 1;
  *collection = (Collection){old_order, SPACING_EVEN, true, old_order == 3};
  for (int i = 0; i < LENGTH(kinds); i++) {
    const size_t length = strlen(kinds[i].prefix);
    if (strncmp(name, kinds[i].prefix, length) != 0 || !name[length] ||
        strncmp(name + length + 1, "D_P", strlen("D_P")) != 0)
      continue;
    const long order = strtol(name + length + strlen("3D_P"), NULL, 10);
    *collection = (Collection){order > 0 && order <= HIGHEST_ORDER ? (int)order : 0,
                               kinds[i].spacing, *name == 'H', false};
  }
  return collection->order > 0;
}

static void expect_word(Scanner *s, const char *word) {
  if (!scan_keyword(s, word)) scanner_fail(s, "expected \"%s\" in %s", word, s->section);
}

static Collection read_collection(Scanner *s) {
  expect_word(s, "FiniteElementSpace");
  expect_word(s, "FiniteElementCollection:");
  const char *name = scan_line(s);
  if (!name) scanner_fail_truncated(s);
  Collection collection;
  if (!parse_collection(name, &collection))
    scanner_fail(
        s,
        "nodes in the collection \"%.40s\" are not supported: riesz takes H1 and L2 of order "
        "1 to %d, at Gauss, Lobatto or evenly spaced points",
        name, HIGHEST_ORDER);
  return collection;
}

// Lattices

static int place_index(int order, const int *place) {
  return place[0] + (order + 1) * (place[1] + (order + 1) * place[2]);
}

// The least distance from a facet, which is negative outside the shape.
static int depth(const ShapeFacts *facts, int order, const int *place) {
  int least = order, rest = order;
  for (int a = 0; a < facts->dim && a < MAX_DIM; a++) {
    rest = (a < facts->simplex_axes ? rest : order) - place[a];
    if (place[a] < least) least = place[a];
    if (rest < least) least = rest;
  }
  return least;
}

static void list_places(Pool *pool, Lattice *lattice, bool is_old_cubic) {
  const ShapeFacts *facts = &shapes[lattice->layout.shape];
  const int n = lattice->layout.order + 1;
  for (int i = 0; i < integer_power(n, facts->dim); i++) {
    int place[MAX_DIM] = {i % n, i / n % n, i / n / n};
    const int distance = depth(facts, n - 1, place);
    if (distance >= 0) memcpy(APPEND(pool, lattice->all, lattice->all_count), place, sizeof place);
    if (is_old_cubic && lattice->layout.shape == SHAPE_HEXAHEDRON && place[1] == 2)
      place[0] = 3 - place[0];
    if (distance > 0)
      memcpy(APPEND(pool, lattice->inner, lattice->inner_count), place, sizeof place);
  }
}

static void add_to_layout(Pool *pool, Lattice *lattice, const int *place) {
  NodeLayout *layout = &lattice->layout;
  int *node = &lattice->node_at[place_index(layout->order, place)];
  if (*node >= 0) return;
  *node = layout->node_count;
  memcpy(APPEND(pool, layout->places, layout->node_count), place, sizeof *layout->places);
}

// In a simplex, each barycentric coordinate is taken from the points of the interval, and all are
// then scaled to sum to 1.
static Matrix resampling(Pool *pool, const NodeLayout *layout, Spacing spacing) {
  const int order = layout->order, simplex_axes = shapes[layout->shape].simplex_axes;
  const Rule rule = {spacing == SPACING_GAUSS ? RULE_GAUSS : RULE_LOBATTO, order + 1};
  const double *points = spacing == SPACING_EVEN ? equispaced_points(pool, order + 1)
                                                 : quadrature_create(pool, rule).points;
  const Matrix from_even = matrix_create(pool, layout->node_count, layout->node_count);
  for (int node = 0; node < layout->node_count; node++) {
    const int *place = layout->places[node];
    double x[MAX_DIM], sum = 0;
    int rest = order;
    for (int a = 0; a < MAX_DIM; a++) {
      x[a] = order * (points[place[a]] + 1) / 2;
      if (a >= simplex_axes) continue;
      sum += x[a];
      rest -= place[a];
    }
    sum += order * (points[rest] + 1) / 2;
    for (int a = 0; a < simplex_axes && a < MAX_DIM; a++) x[a] *= order / sum;
    layout_weights(layout, x, matrix_at(from_even, node, 0));
  }
  return matrix_inverse(pool, from_even);
}

static Lattice *lattice_of(Reader *r, Shape shape) {
  if (r->lattices[shape]) return r->lattices[shape];
  Pool *pool = r->list->pool;
  const int order = r->collection.order, size = integer_power(order + 1, MAX_DIM);
  Lattice *lattice = r->lattices[shape] = NEW(pool, Lattice);
  lattice->layout = (NodeLayout){.shape = shape, .order = order};
  lattice->node_at = memset(NEW_ARRAY(pool, int, size), -1, (size_t)size * sizeof(int));
  list_places(pool, lattice, r->collection.is_old_cubic);
  for (int c = 0; c < shapes[shape].corner_count; c++) {
    const int *at = shapes[shape].corners[c];
    add_to_layout(pool, lattice, (int[]){order * at[0], order * at[1], order * at[2]});
  }
  for (int i = 0; i < lattice->all_count; i++) add_to_layout(pool, lattice, lattice->all[i]);
  return lattice;
}

// Numbering

// Takes room for `count` more values, and returns the first.
static int claim_values(Reader *r, int count) {
  r->value_count = plausible_count(r->s, r->value_count + count);
  return (int)r->value_count - count;
}

static const SharedPart *shared_part(Reader *r, const int *vertices, Part part) {
  const NodeSet key = node_set(vertices, part);
  const int id = keymap_intern(r->part_ids, &key);
  if (id < r->part_count) return &r->parts[id];
  SharedPart *shared = APPEND(r->list->pool, r->parts, r->part_count);
  shared->first_value =
      part.count == 1 ? key.node[0] : claim_values(r, lattice_of(r, part_shape(part))->inner_count);
  for (int i = 0; i < part.count; i++)
    shared->vertices[i] = part.count == 2 ? key.node[i] : vertices[part.corner[i]];
  return shared;
}

// The reference position of the cell's corner at this vertex of the part.
static const int *corner_at(const ListedElement *cell, Part part, int vertex) {
  int i = 0;
  while (cell->vertices[part.corner[i]] != vertex) i++;
  return shapes[cell->layout->shape].corners[part.corner[i]];
}

static void number_part(Reader *r, int cell, Part part) {
  const ListedElement *element = &r->list->elements[cell];
  const SharedPart *shared = shared_part(r, element->vertices, part);
  const Lattice *whole = lattice_of(r, element->layout->shape),
                *own = lattice_of(r, part_shape(part));
  const int order = r->collection.order, *origin = corner_at(element, part, shared->vertices[0]),
            *first = corner_at(element, part, shared->vertices[part.count > 1]),
            *last = corner_at(element, part, shared->vertices[part.count - 1]);
  for (int i = 0; i < own->inner_count; i++) {
    int place[MAX_DIM];
    for (int c = 0; c < MAX_DIM; c++)
      place[c] = order * origin[c] + own->inner[i][0] * (first[c] - origin[c]) +
                 own->inner[i][1] * (last[c] - origin[c]);
    if (depth(&shapes[element->layout->shape], order, place) < 0)
      fail_input("%s: element %ld is tangled: its neighbour sees their face in another order",
                 r->list->name, element->label);
    r->values[cell][whole->node_at[place_index(order, place)]] = shared->first_value + i;
  }
}

static void number_inside(Reader *r, int cell) {
  const Lattice *lattice = lattice_of(r, r->list->elements[cell].layout->shape);
  const bool is_continuous = r->collection.is_continuous;
  const int count = is_continuous ? lattice->inner_count : lattice->all_count,
            first = claim_values(r, count);
  for (int i = 0; i < count; i++) {
    const int *place = is_continuous ? lattice->inner[i] : lattice->all[i];
    r->values[cell][lattice->node_at[place_index(r->collection.order, place)]] = first + i;
  }
}

static void number_values(Reader *r, int cell_count) {
  const ListedElement *cells = r->list->elements;
  r->values = NEW_ARRAY(r->list->pool, int *, cell_count);
  for (int c = 0; c < cell_count; c++)
    r->values[c] = NEW_ARRAY(r->list->pool, int, lattice_of(r, cells[c].layout->shape)->all_count);
  if (r->collection.is_continuous) claim_values(r, r->list->node_count);
  const int shared_dims = r->collection.is_continuous ? element_dimension(cells) : 0;
  for (int dim = 0; dim < shared_dims; dim++)
    for (int c = 0; c < cell_count; c++) {
      const char *parts = parts_of_shapes[cells[c].layout->shape][dim];
      for (Part part; next_part(&parts, &part);) number_part(r, c, part);
    }
  for (int c = 0; c < cell_count; c++) number_inside(r, c);
}

// Values

// Returns [value][3]. Ordering 0 lists all x and then all y, and ordering 1 goes point by point.
static const double *read_values(Reader *r, int space_dim, int ordering) {
  double *points = NEW_ARRAY(r->list->pool, double, MAX_DIM * r->value_count);
  for (long i = 0; i < space_dim * r->value_count; i++) {
    const long value = ordering ? i / space_dim : i % r->value_count,
               component = ordering ? i % space_dim : i / r->value_count;
    points[MAX_DIM * value + component] = scan_real(r->s);
    if (!isfinite(points[MAX_DIM * value + component]))
      scanner_fail(r->s, "a node has a coordinate that is not finite");
  }
  return points;
}

static void curve_cell(Reader *r, int cell, const double *points) {
  ElementList *list = r->list;
  Lattice *lattice = lattice_of(r, list->elements[cell].layout->shape);
  if (!lattice->to_even.rows)
    lattice->to_even = resampling(list->pool, &lattice->layout, r->collection.spacing);
  const int count = lattice->layout.node_count, *values = r->values[cell];
  const double *origin = points + (long)MAX_DIM * values[0];
  int *nodes = NEW_ARRAY(list->pool, int, count);
  for (int i = 0; i < count; i++) {
    double x[MAX_DIM] = {0};
    for (int j = 0; j < count; j++)
      for (int c = 0; c < MAX_DIM; c++)
        x[c] += *matrix_at(lattice->to_even, i, j) *
                (points[(long)MAX_DIM * values[j] + c] - origin[c]);
    for (int c = 0; c < MAX_DIM; c++) x[c] += origin[c];
    nodes[i] = list_add_node(list, x);
  }
  list->elements[cell].layout = &lattice->layout;
  list->elements[cell].nodes = nodes;
}

void mfem_read_nodes(Scanner *s, ElementList *list, int cell_count) {
  for (int c = 0; c < cell_count; c++) require_usable_cell(list, &list->elements[c]);
  s->section = "\"nodes\"";
  Reader r = {.s = s, .list = list, .part_ids = keymap_create(list->pool, sizeof(NodeSet))};
  r.collection = read_collection(s);
  expect_word(s, "VDim:");
  const int space_dim = scan_int(s);
  if (space_dim < element_dimension(list->elements) || space_dim > MAX_DIM)
    scanner_fail(s, "the nodes of this mesh cannot have %d coordinates", space_dim);
  expect_word(s, "Ordering:");
  const int ordering = scan_int(s);
  if (ordering != 0 && ordering != 1) scanner_fail(s, "the ordering must be 0 or 1");
  number_values(&r, cell_count);
  const double *points = read_values(&r, space_dim, ordering);
  for (int c = 0; c < cell_count; c++) curve_cell(&r, c, points);
}
