#include "runtime/mesh/readers/vtk_grid.h"

#include "runtime/mesh/readers/vtk_groups.h"
#include "runtime/mesh/readers/vtk_types.h"
#include "runtime/mesh/search/point_index.h"

#include <limits.h>

// Two corners are one point if they are closer than this share of the mesh's shortest edge.
#define COINCIDENCE 1e-3

#define DEGREES_ARRAY "HigherOrderDegrees"

typedef struct {
  ElementList *list;
  KeyMap *layout_ids; // by type and number of nodes
  const NodeLayout **layouts;
  int layout_count;
  bool drops_nodes;
} Reader;

bool vtk_wants_array(const char *name, int components) {
  return components == 1 || string_equal(name, DEGREES_ARRAY);
}

static bool is_whole_below(double value, double end) {
  return value >= 0 && value < end && value == floor(value);
}

static void add_points(ElementList *list, const VtkArray *points) {
  for (long i = 0; i + points->components <= points->count; i += points->components) {
    double x[MAX_DIM] = {0};
    for (int c = 0; c < points->components; c++) x[c] = points->values[i + c];
    if (!isfinite(x[0] + x[1] + x[2]))
      fail_input("%s: point %d has a coordinate that is not finite", list->name, list->node_count);
    list_add_node(list, x);
  }
}

static const NodeLayout *layout_of(Reader *r, long label, double type, int node_count) {
  const int key[] = {is_whole_below(type, INT_MAX) ? (int)type : 0, node_count},
            id = keymap_intern(r->layout_ids, key);
  if (id == r->layout_count)
    *APPEND(r->list->pool, r->layouts, r->layout_count) =
        vtk_layout(r->list->pool, key[0], node_count);
  if (!r->layouts[id])
    fail_input("%s: cell %ld has VTK's type %g with %d points, which is not supported: riesz takes "
               "linear, quadratic and Lagrange tetrahedra, wedges, hexahedra, triangles and "
               "quadrilaterals, of one order up to %d along all axes",
               r->list->name, label, type, node_count, MAX_GEOMETRY_DEGREE);
  return r->layouts[id];
}

// A cell with different orders along its axes may have as many nodes as one with a single order.
static void require_one_order(const Reader *r, const VtkPiece *piece, long cell,
                              const NodeLayout *layout) {
  const VtkArray *degrees = vtk_cell_array(piece, DEGREES_ARRAY);
  if (!degrees || layout->order == 1 || degrees->count != MAX_DIM * piece->types.count) return;
  const double *own = degrees->values + MAX_DIM * cell;
  for (int a = 1; a < shapes[layout->shape].dim; a++)
    if (own[a] > 0 && own[a] != own[0])
      fail_input("%s: cell %ld has different orders along its axes, which is not supported",
                 r->list->name, cell);
}

static void add_cell(Reader *r, const VtkPiece *piece, int first_point, long cell) {
  ElementList *list = r->list;
  const long label = list->element_count;
  const double type = piece->types.values[cell], start = cell ? piece->ends.values[cell - 1] : 0,
               end = piece->ends.values[cell];
  if (!is_whole_below(end, (double)piece->connectivity.count + 1) || end < start)
    fail_input("%s: the offset of cell %ld lies outside the connectivity, or before the last one",
               list->name, label);
  if (type == 0) { // VTK's empty cell keeps its place in the cell arrays
    list_add_element(list, label, list->straight[SHAPE_POINT], NEW(list->pool, int), NULL);
    return;
  }
  const NodeLayout *layout = layout_of(r, label, type, (int)(end - start));
  require_one_order(r, piece, cell, layout);
  r->drops_nodes |= layout->order > 1 && layout->node_count < end - start;
  int *nodes = NEW_ARRAY(list->pool, int, layout->node_count);
  for (int i = 0; i < layout->node_count; i++) {
    const double point = piece->connectivity.values[(long)start + i];
    if (!is_whole_below(point, list->node_count - first_point))
      fail_input("%s: cell %ld uses point %g, but there are %d points, counted from 0", list->name,
                 label, point, list->node_count - first_point);
    nodes[i] = first_point + (int)point;
  }
  vtk_arrange_nodes((int)type, layout, list->nodes, nodes);
  list_add_element(list, label, layout, nodes, NULL);
}

// Cells that are listed apart

static bool cells_share_a_corner(const ElementList *list, int dim) {
  bool *is_used = NEW_ARRAY(list->pool, bool, list->node_count);
  for (const ListedElement *e = list->elements; e < list->elements + list->element_count; e++) {
    if (element_dimension(e) != dim) continue;
    for (int c = 0; c < shapes[e->layout->shape].corner_count; c++) {
      if (is_used[e->nodes[c]]) return true;
      is_used[e->nodes[c]] = true;
    }
  }
  return false;
}

// Each corner takes for its vertex the first of the cells' corners at its place.
static void join_coincident_corners(ElementList *list, int dim) {
  PointIndex corners = {0};
  double shortest = INFINITY;
  for (const ListedElement *e = list->elements; e < list->elements + list->element_count; e++) {
    if (element_dimension(e) != dim) continue;
    for (int c = 0; c < shapes[e->layout->shape].corner_count; c++) {
      point_index_add(list->pool, &corners, list->nodes[e->nodes[c]], e->nodes[c]);
      for (int other = 0; other < c; other++)
        shortest =
            fmin(shortest, point_distance(list->nodes[e->nodes[c]], list->nodes[e->nodes[other]]));
    }
  }
  point_index_sort(corners);
  for (ListedElement *e = list->elements; e < list->elements + list->element_count; e++) {
    if (element_dimension(e) < dim - 1) continue;
    const int count = shapes[e->layout->shape].corner_count;
    int *vertices = NEW_ARRAY(list->pool, int, count);
    for (int c = 0; c < count; c++) {
      const int first =
          point_index_lowest(corners, list->nodes[e->nodes[c]], COINCIDENCE * shortest);
      vertices[c] = first < 0 ? e->nodes[c] : first;
    }
    e->vertices = vertices;
  }
}

// The pieces of a file have their own points, and so has every cell in the output of many solvers.
// Elsewhere, two points in one place may be meant as a crack, and stay apart.
void vtk_add_grid(ElementList *list, const VtkPiece *pieces, int count) {
  Reader r = {.list = list, .layout_ids = keymap_create(list->pool, 2 * sizeof(int))};
  for (int p = 0; p < count; p++) {
    const VtkPiece *piece = &pieces[p];
    if (piece->ends.count != piece->types.count)
      fail_input("%s: the file has %ld cells, but %ld cell types", list->name, piece->ends.count,
                 piece->types.count);
    const int first_point = list->node_count;
    if (piece->points.count) add_points(list, &piece->points);
    for (long cell = 0; cell < piece->types.count; cell++) add_cell(&r, piece, first_point, cell);
  }
  const int dim = list_dimension(list);
  if (dim < 2) return;
  if (r.drops_nodes)
    list_warn(list,
              "the extra nodes on some cells' faces are ignored, so the edges alone curve them");
  if (count > 1 || !cells_share_a_corner(list, dim)) join_coincident_corners(list, dim);
  vtk_tag_elements(list, pieces, count);
}
