#include "runtime/mesh/building/element_list.h"

#include "compiler/support/failure.h"
#include "runtime/mesh/geometry.h"

#include <limits.h>
#include <string.h>

ElementList *list_create(Pool *pool, const char *name) {
  ElementList *list = NEW(pool, ElementList);
  *list = (ElementList){.pool = pool, .name = name};
  for (Shape shape = 0; shape < SHAPE_COUNT; shape++)
    list->straight[shape] = layout_with_middles(pool, shape, "");
  return list;
}

int list_add_node(ElementList *list, const double *x) {
  memcpy(APPEND(list->pool, list->nodes, list->node_count), x, sizeof *list->nodes);
  return list->node_count - 1;
}

int list_add_element(ElementList *list, long label, const NodeLayout *layout, const int *nodes,
                     const Tags *tags) {
  *APPEND(list->pool, list->elements, list->element_count) =
      (ListedElement){label, layout, nodes, nodes, tags};
  return list->element_count - 1;
}

const Tags *list_add_tag(ElementList *list, const Tags *tags, int tag) {
  return pool_copy(list->pool, &(Tags){tag, tags}, 1, sizeof(Tags));
}

void list_add_group(ElementList *list, int dim, int tag, const char *name) {
  *APPEND(list->pool, list->groups, list->group_count) = (ListedGroup){dim, tag, name};
  if (tag > list->highest_tags[dim]) list->highest_tags[dim] = tag;
}

int list_add_untagged_group(ElementList *list, int dim, const char *name) {
  if (list->highest_tags[dim] == INT_MAX)
    fail_input("%s: the tag %d leaves none for the group \"%.200s\"", list->name, INT_MAX, name);
  list_add_group(list, dim, list->highest_tags[dim] + 1, name);
  return list->highest_tags[dim];
}

void list_warn(ElementList *list, const char *warning) {
  *APPEND(list->pool, list->warnings, list->warning_count) = warning;
}

// From central differences of the element's map about its middle.
static bool is_mirrored(const ElementList *list, const ListedElement *element) {
  const NodeLayout *layout = element->layout;
  const ShapeFacts *facts = &shapes[layout->shape];
  const double step = 0.01, *origin = list->nodes[element->nodes[0]];
  Pool *scratch = pool_create(list->pool);
  double *weights = NEW_ARRAY(scratch, double, layout->node_count);
  MappedPoint middle = {.jacobian[2][2] = facts->dim < MAX_DIM};
  for (int axis = 0; axis < facts->dim; axis++)
    for (int sign = -1; sign <= 1; sign += 2) {
      double point[MAX_DIM];
      for (int a = 0; a < MAX_DIM; a++)
        point[a] = layout->order / (a < facts->simplex_axes ? facts->simplex_axes + 1.0 : 2.0) +
                   (a == axis) * sign * step;
      layout_weights(layout, point, weights);
      for (int i = 0; i < layout->node_count; i++)
        for (int c = 0; c < facts->dim; c++)
          middle.jacobian[c][axis] +=
              sign * weights[i] * (list->nodes[element->nodes[i]][c] - origin[c]);
    }
  pool_destroy(scratch);
  return jacobian_determinant(&middle) < 0;
}

void list_add_side(ElementList *list, int element, Part side, const Tags *tags) {
  const ListedElement owner = list->elements[element];
  const bool is_reversed =
      shapes[part_shape(side)].dim < element_dimension(&owner) && is_mirrored(list, &owner);
  int *nodes = NEW_ARRAY(list->pool, int, side.count);
  for (int i = 0; i < side.count; i++)
    nodes[is_reversed ? side.count - 1 - i : i] = owner.vertices[side.corner[i]];
  list_add_element(list, owner.label, list->straight[part_shape(side)], nodes, tags);
}

void require_usable_cell(const ElementList *list, const ListedElement *cell) {
  if (cell->layout->shape == SHAPE_PYRAMID)
    fail_input(
        "%s: element %ld is a pyramid, which cannot be split into hexahedra. Gmsh makes "
        "pyramids where quadrilaterals meet tetrahedra: set Mesh.RecombineAll = 0, and do not "
        "Recombine the surfaces of a volume of tetrahedra",
        list->name, cell->label);
  for (int i = 1; i < shapes[cell->layout->shape].corner_count; i++)
    for (int j = 0; j < i; j++)
      if (cell->vertices[i] == cell->vertices[j])
        fail_input("%s: element %ld is flat: it uses one node for two corners", list->name,
                   cell->label);
}

int list_dimension(const ElementList *list) {
  int dim = 0;
  for (int i = 0; i < list->element_count; i++)
    if (element_dimension(&list->elements[i]) > dim) dim = element_dimension(&list->elements[i]);
  return dim;
}

void list_scale(ElementList *list, double scale) {
  for (int i = 0; i < list->node_count; i++)
    for (int c = 0; c < 3; c++) list->nodes[i][c] *= scale;
}

NodeSet node_set(const int *nodes, Part part) {
  NodeSet set;
  for (int i = 0; i < MAX_CORNERS; i++) set.node[i] = -1;
  for (int i = 0; i < part.count; i++) {
    const int node = nodes[part.corner[i]];
    int at = i;
    for (; at && set.node[at - 1] > node; at--) set.node[at] = set.node[at - 1];
    set.node[at] = node;
  }
  return set;
}
