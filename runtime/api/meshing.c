// The calls that take the caller's own mesh.
#include "runtime/api/handle.h"
#include "runtime/mesh/building/builder.h"
#include "runtime/mesh/building/from_list.h"
#include "runtime/mesh/readers/gmsh_types.h"

#include <math.h>
#include <string.h>

// The mesh is in the shared pool.
static void adopt_mesh(riesz_problem *problem, Pool *pool, const BaseMesh *mesh) {
  static long meshes_given;
  SharedBase *base = NEW(pool, SharedBase);
  *base = (SharedBase){.pool = pool, .mesh = mesh, .key = digest_start()};
  digest_add_number(&base->key, (double)++meshes_given);
  team_checkpoint(problem->context->team);
  replace_part(problem, &problem->mesh_pool, pool);
  problem->source.own_mesh = base;
  problem->job = NULL;
}

// Cells as tensor grids of nodes

// To the caller, 0 is no tag.
static int own_tag(int tag) { return tag ? tag : NO_TAG; }

static void add_own_cells(Pool *pool, MeshBuilder *builder, const riesz_mesh *mesh) {
  const int n = mesh->degree + 1, per_cell = integer_power(n, mesh->dim);
  const Matrix from_nodes = legendre_from_values(pool, equispaced_points(pool, n), n);
  double *nodes = NEW_ARRAY(pool, double, 3 * per_cell);
  for (long cell = 0; cell < mesh->cell_count; cell++) {
    const int *numbers = mesh->cells + cell * per_cell;
    for (int i = 0; i < per_cell; i++) {
      if (numbers[i] < 0 || numbers[i] >= mesh->node_count)
        fail_input("the given mesh: element %ld uses node %d, which is missing", cell, numbers[i]);
      memcpy(nodes + 3 * i, mesh->coordinates + (long)numbers[i] * mesh->dim,
             (size_t)mesh->dim * sizeof(double));
    }
    int corners[MAX_CORNERS];
    for (int c = 0; c < 1 << mesh->dim; c++)
      corners[c] =
          numbers[mesh->degree * (has_axis(c, 0) + n * (has_axis(c, 1) + n * has_axis(c, 2)))];
    builder_add_cell(builder, cell, corners, from_nodes, nodes,
                     mesh->cell_tags ? own_tag(mesh->cell_tags[cell]) : NO_TAG);
  }
}

static void set_mesh(riesz_problem *problem, Pool *scratch, void *data) {
  const riesz_mesh *mesh = data;
  if (!mesh || !mesh->coordinates || !mesh->cells ||
      (mesh->facet_count && !(mesh->facets && mesh->facet_tags)))
    fail_input("the given mesh: an array is NULL");
  if (mesh->dim < 2 || mesh->dim > MAX_DIM || mesh->degree < 1 ||
      mesh->degree > MAX_GEOMETRY_DEGREE)
    fail_input("the given mesh: dim must be 2 or 3, and degree from 1 to %d", MAX_GEOMETRY_DEGREE);
  Pool *pool = pool_create_shared(scratch);
  MeshBuilder *builder = builder_create(pool, "the given mesh", mesh->dim);
  add_own_cells(scratch, builder, mesh);
  for (long f = 0; f < mesh->facet_count; f++)
    if (!builder_tag_facet(builder, mesh->facets + (f << (mesh->dim - 1)),
                           own_tag(mesh->facet_tags[f])))
      fail_input("the given mesh: facet %ld is no cell's face", f);
  adopt_mesh(problem, pool, builder_finish(builder));
}

riesz_status riesz_set_mesh(riesz_problem *problem, const riesz_mesh *mesh) {
  return perform(problem, set_mesh, (void *)mesh);
}

// Blocks of elements, as a mesher holds them

static const char name[] = "the given mesh";

static void require_array(const void *array, int count) {
  if (count < 0) fail_input("%s: a count is negative", name);
  if (count && !array) fail_input("%s: an array is NULL", name);
}

static void add_nodes(ElementList *list, const riesz_elements *mesh) {
  require_array(mesh->coordinates, mesh->node_count);
  for (long i = 0; i < mesh->node_count; i++) {
    const double *x = mesh->coordinates + 3 * i;
    if (!isfinite(x[0] + x[1] + x[2]))
      fail_input("%s: a coordinate of node %ld is not finite", name, i);
    list_add_node(list, x);
  }
}

static void add_block(ElementList *list, const riesz_block *block) {
  require_array(block->nodes, block->count);
  const NodeLayout *layout = gmsh_layout(list->pool, block->type);
  if (!layout) fail_input("%s: Gmsh's element type %d is not supported", name, block->type);
  const int *nodes = block->nodes;
  for (int e = 0; e < block->count; e++, nodes += layout->node_count) {
    for (int i = 0; i < layout->node_count; i++)
      if (nodes[i] < 0 || nodes[i] >= list->node_count)
        fail_input("%s: element %d uses node %d, which is missing", name, list->element_count,
                   nodes[i]);
    list_add_element(list, list->element_count, layout, nodes, NULL);
  }
}

static ListedElement *member_of(const ElementList *list, const riesz_group *group, int i) {
  const int element = group->elements[i];
  if (element < 0 || element >= list->element_count)
    fail_input("%s: a group has element %d, which is missing", name, element);
  return &list->elements[element];
}

// Elements of different dimensions make different groups, with one name.
static void add_group(ElementList *list, const riesz_group *group) {
  require_array(group->elements, group->count);
  int tags[MAX_DIM + 1] = {0};
  for (int i = 0; i < group->count; i++) {
    ListedElement *element = member_of(list, group, i);
    const int dim = element_dimension(element);
    if (!tags[dim] && group->tag) list_add_group(list, dim, group->tag, group->name);
    if (!tags[dim])
      tags[dim] = group->tag ? group->tag : list_add_untagged_group(list, dim, group->name);
    if (!element->tags || element->tags->tag != tags[dim])
      element->tags = list_add_tag(list, element->tags, tags[dim]);
  }
}

// Groups with tags go first, so that the other groups get tags which are free.
static void add_groups(ElementList *list, const riesz_elements *mesh) {
  require_array(mesh->groups, mesh->group_count);
  for (int g = 0; g < mesh->group_count; g++) {
    const riesz_group *group = &mesh->groups[g];
    if (group->tag < 0 || (!group->tag && !group->name))
      fail_input("%s: group %d needs a name or a tag, and a tag must be positive", name, g);
    if (group->tag) add_group(list, group);
  }
  for (int g = 0; g < mesh->group_count; g++)
    if (!mesh->groups[g].tag) add_group(list, &mesh->groups[g]);
}

static void set_elements(riesz_problem *problem, Pool *scratch, void *data) {
  const riesz_elements *mesh = data;
  if (!mesh) fail_input("%s is NULL", name);
  ElementList *list = list_create(scratch, name);
  add_nodes(list, mesh);
  require_array(mesh->blocks, mesh->block_count);
  for (int b = 0; b < mesh->block_count; b++) add_block(list, &mesh->blocks[b]);
  if (list_dimension(list) < 2) fail_input("%s has no solid or plane elements", name);
  add_groups(list, mesh);
  Pool *pool = pool_create_shared(scratch);
  adopt_mesh(problem, pool, mesh_from_list(pool, list));
}

riesz_status riesz_set_elements(riesz_problem *problem, const riesz_elements *mesh) {
  return perform(problem, set_elements, (void *)mesh);
}
