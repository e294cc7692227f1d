#include "runtime/mesh/building/box.h"

#include "compiler/language/evaluate.h"
#include "compiler/model/check.h"
#include "compiler/model/fingerprint.h"
#include "runtime/mesh/building/builder.h"

typedef struct {
  const Model *model;
  const MeshSpec *spec;
  MeshBuilder *builder;
  Evaluator *map; // may be NULL
  Quadrature lobatto;
  Matrix from_nodes;
  double *nodes;
  double x[MAX_DIM];
} Box;

static double leaf_value(Expr leaf, const void *context) {
  const Box *box = context;
  return leaf->op == OP_COORDINATE ? box->x[leaf->leaf.component]
                                   : box->model->constants[leaf->leaf.index].number;
}

static void place_nodes(Box *box, const int *index) {
  const MeshSpec *spec = box->spec;
  const int n = box->lobatto.count;
  for (int node = 0; node < integer_power(n, spec->dim); node++) {
    for (int a = 0, rest = node; a < spec->dim; a++, rest /= n) {
      const double fraction = (index[a] + (box->lobatto.points[rest % n] + 1) / 2) / spec->cells[a];
      box->nodes[3 * node + a] = box->x[a] =
          fraction == 1 ? spec->upper[a]
                        : spec->lower[a] + fraction * (spec->upper[a] - spec->lower[a]);
    }
    if (box->map) evaluator_run(box->map, leaf_value, box, &box->nodes[3 * node]);
  }
}

static void add_cell(Box *box, int cell) {
  const MeshSpec *spec = box->spec;
  int index[MAX_DIM] = {0}, corners[MAX_CORNERS] = {0};
  for (int a = 0, rest = cell, stride = 1; a < spec->dim; a++) {
    index[a] = rest % spec->cells[a];
    for (int c = 0; c < 1 << spec->dim; c++) corners[c] += stride * (index[a] + has_axis(c, a));
    rest /= spec->cells[a];
    stride *= spec->cells[a] + 1;
  }
  place_nodes(box, index);
  builder_add_cell(box->builder, cell + 1, corners, box->from_nodes, box->nodes, 1);
  for (int side = 0; side < 2 * spec->dim; side++) {
    if (index[side / 2] != side % 2 * (spec->cells[side / 2] - 1)) continue;
    int facet[4], count = 0;
    for (int c = 0; c < 1 << spec->dim; c++)
      if (has_axis(c, side / 2) == side % 2) facet[count++] = corners[c];
    builder_tag_facet(box->builder, facet, side + 1);
  }
}

// Vertices are numbered with x running fastest.
static void pair_sides(const Box *box, int axis) {
  const MeshSpec *spec = box->spec;
  int stride = 1, count = 1;
  for (int a = 0; a < spec->dim; a++) {
    if (a == axis) stride = count;
    count *= spec->cells[a] + 1;
  }
  for (int vertex = 0; vertex < count; vertex++)
    if (vertex / stride % (spec->cells[axis] + 1) == 0)
      builder_pair_vertices(box->builder, axis, vertex, vertex + stride * spec->cells[axis]);
}

const BaseMesh *box_mesh(Pool *pool, Model *model) {
  static const char *const sides[] = {"xmin", "xmax", "ymin", "ymax", "zmin", "zmax"};
  const MeshSpec *spec = &model->form->mesh;
  Box box = {.model = model, .spec = spec, .builder = builder_create(pool, "mesh.box", spec->dim)};
  box.lobatto = quadrature_create(pool, (Rule){RULE_LOBATTO, spec->degree + 1});
  box.from_nodes = legendre_from_values(pool, box.lobatto.points, box.lobatto.count);
  box.nodes = NEW_ARRAY(pool, double, 3 * integer_power(box.lobatto.count, spec->dim));
  if (spec->map)
    box.map = evaluator_create(pool, model->graph, check_box_map(model).entry, spec->dim);
  int cell_count = 1;
  for (int a = 0; a < spec->dim; a++) cell_count *= spec->cells[a];
  for (int side = 0; side < 2 * spec->dim; side++)
    builder_name_group(box.builder, false, side + 1, sides[side]);
  for (int cell = 0; cell < cell_count; cell++) add_cell(&box, cell);
  for (int a = 0; a < spec->dim; a++)
    if (spec->periodic[a]) pair_sides(&box, a);
  return builder_finish(box.builder);
}

Digest box_digest(Model *model) {
  const MeshSpec *box = &model->form->mesh;
  Digest key = digest_start();
  for (int a = 0; a < box->dim; a++)
    digest_add(
        &key,
        (double[]){box->cells[a], box->lower[a], box->upper[a], box->degree, box->periodic[a]},
        5 * sizeof(double));
  const Tensor map = box->map ? check_box_map(model) : (Tensor){0};
  for (int a = 0; a < map.rows; a++)
    digest_expression(&key, model, map.entry[a], CONSTANTS_BY_VALUE);
  return key;
}
