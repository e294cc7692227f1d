#include "compiler/model/pullback.h"

#include "compiler/language/calculus.h"

typedef struct {
  Tensor jacobian, adjugate;
  Expr determinant, reciprocal;
} Mapping;

// P = matrix / det J, or the identity for a 0-form.
typedef struct {
  Tensor matrix;
  bool is_identity;
} Piola;

static Mapping cell_mapping(const Model *model) {
  Graph *g = model->graph;
  const int dim = model->dim;
  Mapping m = {.jacobian = {2, dim, dim, {0}}};
  for (int i = 0; i < dim * dim; i++)
    m.jacobian.entry[i] = make_leaf(g, OP_JACOBIAN, (Leaf){.component = i / dim, .index = i % dim});
  m.adjugate = tensor_adjugate(g, &m.jacobian);
  static const char *const names[] = {"adj00", "adj01", "adj02", "adj10", "adj11",
                                      "adj12", "adj20", "adj21", "adj22"};
  if (dim == 3)
    for (int i = 0; i < 9; i++) named(g, m.adjugate.entry[i], names[i]);
  m.determinant = named(g, tensor_determinant(g, &m.jacobian), "det");
  m.reciprocal = named(g, divide(g, make_number(g, 1), m.determinant), "inverse_det");
  return m;
}

static Piola piola(const Model *model, const Mapping *m, int field, int derivative) {
  Graph *g = model->graph;
  const int k = field_form_degree(model, field) + derivative, dim = model->dim;
  if (k == 0 || k == dim) return (Piola){{2, 1, 1, {make_number(g, 1)}}, k == 0};
  if (k == 1 && model_field(model, field)->family != FAMILY_HDIV)
    return (Piola){tensor_transpose(&m->adjugate), false};
  // J times the vector that the reference form stands for: dx ^ dz is minus the second axis, and
  // in 2D the 1-form (a, b) is the flux (b, -a).
  Tensor matrix = m->jacobian;
  for (int i = 0; i < dim; i++) {
    const Expr *row = &m->jacobian.entry[i * dim];
    matrix.entry[i * dim + dim - 2] = apply(g, OP_NEG, row[1]);
    if (dim == 2) matrix.entry[i * dim + 1] = row[0];
  }
  return (Piola){matrix, false};
}

static Expr row_times(Graph *g, const Tensor *matrix, int row, const Expr *vector) {
  Expr sum = make_number(g, 0);
  for (int j = 0; j < matrix->columns; j++)
    sum = add(g, sum, multiply(g, matrix->entry[row * matrix->columns + j], vector[j]));
  return sum;
}

// The last row of the adjugate is normal to the facet, as long as its area element, and points
// inwards.
static Expr area_element(const Model *model, const Mapping *m) {
  const int last = model->dim - 1;
  const Expr square =
      row_times(model->graph, &m->adjugate, last, &m->adjugate.entry[last * model->dim]);
  return named(model->graph, apply(model->graph, OP_SQRT, square), "area");
}

typedef struct {
  const Model *model;
  const Mapping *mapping;
} Context;

static Expr pull_back_leaf(Graph *g, Expr node, const void *data) {
  const Model *model = ((const Context *)data)->model;
  const Mapping *m = ((const Context *)data)->mapping;
  Leaf leaf = node->leaf;
  if (node->op == OP_NORMAL) {
    const Expr inward = m->adjugate.entry[(model->dim - 1) * model->dim + leaf.component];
    return apply(g, OP_NEG, divide(g, inward, area_element(model, m)));
  }
  if (!is_leaf(node) || !(node->uses & USES_FIELD)) return NULL;
  const Piola p = piola(model, m, leaf.index, leaf.derivative);
  leaf.reference = 1;
  const Tensor reference = tensor_of_leaves(g, node->op, leaf, p.matrix.columns);
  const Expr value = row_times(g, &p.matrix, leaf.component, reference.entry);
  return p.is_identity ? value : multiply(g, m->reciprocal, value);
}

static Expr pull_back_by(const Model *model, const Mapping *m, Expr e) {
  return substitute(model->graph, e, pull_back_leaf, &(Context){model, m});
}

Expr pull_back(const Model *model, Expr e) {
  const Mapping m = cell_mapping(model);
  return pull_back_by(model, &m, e);
}

static Expr density_of(const Model *model, const Mapping *m, bool on_facets) {
  return on_facets ? area_element(model, m) : m->determinant;
}

Expr measure_density(const Model *model, bool on_facets) {
  const Mapping m = cell_mapping(model);
  return density_of(model, &m, on_facets);
}

// P^T times the physical flux. On a cell, the measure cancels the 1 / det J of P.
Tensor reference_flux(const Model *model, Expr integrand, bool on_facets, int field,
                      int derivative) {
  Graph *g = model->graph;
  const Mapping m = cell_mapping(model);
  const Piola p = piola(model, &m, field, derivative);
  Tensor flux = field_tensor(model, OP_TEST, field, derivative), result = flux;
  Pool *scratch = pool_create(model->pool);
  Differentiator *form = differentiator_create(scratch, g, integrand);
  for (int i = 0; i < flux.rows; i++)
    flux.entry[i] = pull_back_by(model, &m, differentiator_run(form, flux.entry[i]));
  pool_destroy(scratch);
  Expr scale = density_of(model, &m, on_facets);
  if (!p.is_identity) scale = on_facets ? multiply(g, scale, m.reciprocal) : make_number(g, 1);
  const Tensor transposed = tensor_transpose(&p.matrix);
  for (int i = 0; i < flux.rows; i++)
    result.entry[i] = multiply(g, scale, row_times(g, &transposed, i, flux.entry));
  return result;
}

Tensor reference_value(const Model *model, int field, const Tensor *physical) {
  Graph *g = model->graph;
  const Mapping m = cell_mapping(model);
  const Piola p = piola(model, &m, field, 0);
  const Tensor adjugate = tensor_adjugate(g, &p.matrix);
  const Expr scale = p.is_identity ? make_number(g, 1)
                                   : divide(g, m.determinant, tensor_determinant(g, &p.matrix));
  Tensor values = *physical, result = *physical;
  for (int i = 0; i < values.rows; i++) values.entry[i] = pull_back_by(model, &m, values.entry[i]);
  for (int i = 0; i < values.rows; i++)
    result.entry[i] = multiply(g, scale, row_times(g, &adjugate, i, values.entry));
  return result;
}
