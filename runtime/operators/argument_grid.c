#include "runtime/operators/argument_grid.h"

#include "compiler/element/interval.h"

// The bases of one degree, at the points of each axis.
typedef struct {
  Matrix s[MAX_DIM], s_slope[MAX_DIM], r[MAX_DIM];
} GridBases;

typedef struct {
  const GridBases *bases; // NULL if the argument is not read
  Element element, derivative;
  double *values[2][MAX_COMPONENTS]; // NULL where unused
} Argument;

struct ArgumentGrid {
  const Constants *constants;
  int point_count, argument_count;
  Argument *arguments;
  double *coefficients, *term, *work;
};

static const GridBases *tabulate(Pool *pool, Element element, const double *const *points,
                                 const int *counts) {
  GridBases *bases = NEW(pool, GridBases);
  const Interval *interval = element.degree ? interval_create(pool, element.degree) : NULL;
  for (int a = 0; a < element.dim; a++) {
    if (!interval) {
      bases->s[a] = legendre_table(pool, 0, points[a], counts[a], false);
      continue;
    }
    bases->s[a] = interval_table(pool, interval, BASIS_S, points[a], counts[a]);
    bases->r[a] = interval_table(pool, interval, BASIS_R, points[a], counts[a]);
    bases->s_slope[a] = matrix_product(pool, bases->r[a], interval_derivative(pool, interval));
  }
  return bases;
}

ArgumentGrid *argument_grid_create(Pool *pool, const Constants *constants, NodeList nodes,
                                   const double *const *points, const int *counts) {
  const Model *model = constants->model;
  ArgumentGrid *g = NEW(pool, ArgumentGrid);
  *g =
      (ArgumentGrid){constants, 1, .argument_count = model->form->field_count + model->known_count};
  g->arguments = NEW_ARRAY(pool, Argument, g->argument_count);
  int longest = 1;
  for (int a = 0; a < model->dim; a++) {
    g->point_count *= counts[a];
    if (counts[a] > longest) longest = counts[a];
  }
  const GridBases *by_degree[MAX_DEGREE + 1] = {0};
  for (int n = 0; n < nodes.count; n++) {
    if (nodes.nodes[n]->op != OP_KNOWN) continue;
    const Leaf leaf = nodes.nodes[n]->leaf;
    const Element e = argument_element(model, leaf.index);
    Argument *argument = &g->arguments[leaf.index];
    if (!by_degree[e.degree]) by_degree[e.degree] = tabulate(pool, e, points, counts);
    argument->bases = by_degree[e.degree];
    argument->element = e;
    argument->derivative = element_create(e.dim, e.k + 1, e.degree);
    argument->values[leaf.derivative][leaf.component] = NEW_ARRAY(pool, double, g->point_count);
    if (e.degree + 1 > longest) longest = e.degree + 1;
  }
  g->coefficients = NEW_ARRAY(pool, double, MAX_COMPONENTS *integer_power(longest, model->dim));
  g->term = NEW_ARRAY(pool, double, g->point_count);
  g->work = NEW_ARRAY(pool, double, tensor_work_size(model->dim, longest));
  return g;
}

// One component, differentiated along `slope_axis` unless that is -1.
static void evaluate_component(ArgumentGrid *g, const Argument *argument, int r_axes,
                               int slope_axis, double *values) {
  const Element *element = &argument->element;
  const GridBases *b = argument->bases;
  Matrix tables[MAX_DIM];
  for (int a = 0; a < element->dim; a++)
    tables[a] = a == slope_axis ? b->s_slope[a] : has_axis(r_axes, a) ? b->r[a] : b->s[a];
  tensor_apply(element->dim, tables,
               g->coefficients + element->offset[element_component(element, r_axes)], values,
               g->work);
}

static void evaluate_derivative(ArgumentGrid *g, const Argument *argument, int axes,
                                double *values) {
  for (int i = 0; i < g->point_count; i++) values[i] = 0;
  for (int a = 0; a < argument->element.dim; a++) {
    if (!has_axis(axes, a)) continue;
    evaluate_component(g, argument, axes - (1 << a), a, g->term);
    for (int i = 0; i < g->point_count; i++) values[i] += wedge_sign(a, axes) * g->term[i];
  }
}

static void evaluate_argument(ArgumentGrid *g, const Argument *argument) {
  for (int c = 0; c < MAX_COMPONENTS; c++) {
    if (argument->values[0][c])
      evaluate_component(g, argument, argument->element.r_axes[c], -1, argument->values[0][c]);
    if (argument->values[1][c])
      evaluate_derivative(g, argument, argument->derivative.r_axes[c], argument->values[1][c]);
  }
}

void argument_grid_evaluate(ArgumentGrid *g, const State *state, int cell, Frame frame) {
  for (int i = 0; i < g->argument_count; i++) {
    const bool is_part = i < g->constants->model->form->field_count;
    if (!g->arguments[i].bases || (is_part && !state)) continue;
    if (is_part)
      values_read_cell(state->fields[i], cell,
                       reorientation(state->fields[i].space->reorientations, frame), 1,
                       g->coefficients);
    else known_read_cell(g->constants->knowns, i, cell, frame, 1, g->coefficients);
    evaluate_argument(g, &g->arguments[i]);
  }
}

const double *argument_grid_values(const ArgumentGrid *g, Leaf leaf) {
  return g->arguments[leaf.index].values[leaf.derivative][leaf.component];
}
