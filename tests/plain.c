#include "tests/plain.h"

#include "compiler/codegen/kernel.h"

#include <math.h>

PlainPoint plain_point(Pool *pool, const Space *space, const Interval *interval, int cell,
                       const double *xi) {
  PlainPoint at = {.element = &space->element};
  for (int a = 0; a < MAX_DIM; a++) {
    at.s[a] = interval_table(pool, interval, BASIS_S, &xi[a], 1);
    at.r[a] = interval_table(pool, interval, BASIS_R, &xi[a], 1);
    at.slope[a] = interval_table(pool, interval, BASIS_PARITY_SLOPE, &xi[a], 1);
    const double even = at.slope[a].entry[0], odd = at.slope[a].entry[1];
    at.slope[a].entry[0] = even + odd;
    at.slope[a].entry[1] = even - odd;
  }
  MapGrid *grid = map_grid_create(pool, space->mesh->base->map,
                                  (const double *[]){xi, xi + 1, xi + 2}, (int[]){1, 1, 1});
  at.point = *map_grid_evaluate(grid, cell_map(space->mesh, cell));
  return at;
}

static void cross(const double *a, const double *b, double *c) {
  for (int i = 0; i < 3; i++)
    c[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

// The physical gradients of the reference coordinates.
static void dual_basis(const MappedPoint *point, double dual[3][3]) {
  double tangent[3][3];
  for (int i = 0; i < 9; i++) tangent[i % 3][i / 3] = point->jacobian[i / 3][i % 3];
  for (int a = 0; a < 3; a++) {
    cross(tangent[(a + 1) % 3], tangent[(a + 2) % 3], dual[a]);
    for (int i = 0; i < 3; i++) dual[a][i] /= jacobian_determinant(point);
  }
}

// Adds scale times the wedge product of the gradients of the listed reference coordinates.
static void add_wedge(const PlainPoint *at, const int *axes, int count, double scale, double *sum) {
  double dual[3][3], product[3] = {1, 0, 0};
  dual_basis(&at->point, dual);
  for (int i = 0; count == 1 && i < 3; i++) product[i] = dual[axes[0]][i];
  if (count >= 2) cross(dual[axes[0]], dual[axes[1]], product);
  if (count == at->element->dim) {
    const double *last = dual[count == 3 ? axes[2] : 2];
    sum[0] += scale * (product[0] * last[0] + product[1] * last[1] + product[2] * last[2]);
  } else {
    for (int i = 0; i < 3; i++) sum[i] += scale * product[i];
  }
}

Jet plain_basis(const PlainPoint *at, int position) {
  const Element *element = at->element;
  const Dof dof = element_dof(element, position);
  const int r_axes = element->r_axes[dof.component];
  int axes[4] = {0}, count = 0;
  for (int a = 0; a < element->dim; a++)
    if (has_axis(r_axes, a)) axes[++count] = a;
  Jet jet = {0};
  for (axes[0] = -1; axes[0] < element->dim; axes[0]++) {
    const bool is_value = axes[0] < 0;
    if (!is_value && has_axis(r_axes, axes[0])) continue;
    double product = 1;
    for (int a = 0; a < element->dim && a < MAX_DIM; a++)
      product *= (a == axes[0]          ? at->slope
                  : has_axis(r_axes, a) ? at->r
                                        : at->s)[a]
                     .entry[dof.index[a]];
    add_wedge(at, axes + is_value, count + !is_value, product, jet.part[!is_value]);
  }
  return jet;
}

Jet plain_field(const PlainPoint *at, const double *coefficients) {
  Jet sum = {0};
  for (int position = 0; position < at->element->size; position++) {
    const Jet jet = plain_basis(at, position);
    for (int i = 0; i < 6; i++)
      sum.part[i / 3][i % 3] += coefficients[position] * jet.part[i / 3][i % 3];
  }
  return sum;
}

typedef struct {
  Pool *pool;
  const Discretisation *discretisation;
  const Interval *intervals[MAX_FIELDS];
  Evaluator *integrands[2];
  double *in[MAX_FIELDS], *out[MAX_FIELDS];
  const State *known;
  Site site;
  Jet trial[MAX_FIELDS], test;
  int test_field;
} Sum;

static double leaf_value(Expr node, const void *context) {
  const Sum *sum = context;
  const Leaf leaf = node->leaf;
  if (node->op == OP_TRIAL) return sum->trial[leaf.index].part[leaf.derivative][leaf.component];
  if (node->op == OP_TEST)
    return leaf.index == sum->test_field ? sum->test.part[leaf.derivative][leaf.component] : 0;
  return site_leaf_value(node, &sum->site);
}

// `facet` is -1 for a point inside the cell.
static void add_point(Sum *sum, int cell, int facet, const double *xi, double weight) {
  const int field_count = sum->discretisation->model->form->field_count;
  Pool *scratch = pool_create(sum->pool);
  PlainPoint *at = NEW_ARRAY(scratch, PlainPoint, field_count);
  for (int f = 0; f < field_count; f++) {
    at[f] = plain_point(scratch, sum->known->fields[f].space, sum->intervals[f], cell, xi);
    sum->trial[f] = plain_field(&at[f], sum->in[f]);
  }
  const Mesh *mesh = sum->discretisation->mesh;
  sum->site =
      (Site){sum->discretisation->constants,
             facet < 0 ? cell_location(cell_groups(mesh, cell))
                       : facet_location(cell_groups(mesh, cell), cell_facet(mesh, cell, facet)),
             .point = &at[0].point};
  weight *= jacobian_determinant(&at[0].point);
  if (facet >= 0) {
    double dual[3][3];
    dual_basis(&at[0].point, dual);
    const double *across = dual[facet / 2], length = hypot(hypot(across[0], across[1]), across[2]);
    for (int i = 0; i < 3; i++) sum->site.normal[i] = xi[facet / 2] * across[i] / length;
    weight *= length;
  }
  for (sum->test_field = 0; sum->test_field < field_count; sum->test_field++)
    for (int position = 0; position < at[sum->test_field].element->size; position++) {
      double value;
      sum->test = plain_basis(&at[sum->test_field], position);
      evaluator_run(sum->integrands[facet >= 0], leaf_value, sum, &value);
      sum->out[sum->test_field][position] += weight * value;
    }
  pool_destroy(scratch);
}

static void add_domain(Sum *sum, int cell, int facet, Quadrature q) {
  const int dim = sum->discretisation->mesh->dim;
  for (int point = 0; point < integer_power(q.count, dim - (facet >= 0)); point++) {
    double xi[MAX_DIM] = {0}, weight = 1;
    for (int a = 0, rest = point; a < dim; a++) {
      if (facet >= 0 && a == facet / 2) {
        xi[a] = facet % 2 ? 1 : -1;
        continue;
      }
      xi[a] = q.points[rest % q.count];
      weight *= q.weights[rest % q.count];
      rest /= q.count;
    }
    add_point(sum, cell, facet, xi, weight);
  }
}

void plain_action(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                  const State *known, double *result) {
  const Model *model = discretisation->model;
  const Mesh *mesh = discretisation->mesh;
  const Quadrature q = quadrature_create(pool, model_rule(model, mesh->base->map.degree));
  Sum sum = {.pool = pool,
             .discretisation = discretisation,
             .known = known,
             .integrands = {evaluator_create(pool, model->graph, &model->bilinear.cell, 1),
                            evaluator_create(pool, model->graph, &model->bilinear.facet, 1)}};
  for (int f = 0; f < model->form->field_count; f++)
    sum.intervals[f] = interval_create(pool, model->form->fields[f].degree);
  State output = state_create(pool, layout);
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    for (int f = 0; f < model->form->field_count; f++) {
      sum.in[f] = NEW_ARRAY(pool, double, layout->spaces[f]->element.size);
      sum.out[f] = NEW_ARRAY(pool, double, layout->spaces[f]->element.size);
      output.fields[f].vector = result + layout->offset[f];
      values_read_cell(known->fields[f], cell, NULL, 1, sum.in[f]);
    }
    for (int facet = -1; facet < 2 * mesh->dim; facet++)
      if (facet < 0 || cell_facet(mesh, cell, facet).is_exterior ||
          cell_facet(mesh, cell, facet).groups)
        add_domain(&sum, cell, facet, q);
    for (int f = 0; f < model->form->field_count; f++)
      values_add_cell(output.fields[f], cell, NULL, 1, sum.out[f]);
  }
  for (int f = 0; f < model->form->field_count; f++)
    halo_add(&layout->spaces[f]->halo, output.fields[f].local, result + layout->offset[f]);
}
