#include "runtime/output/scattered.h"

#include "runtime/operators/known.h"
#include "runtime/operators/sampler.h"

// Leaves of one degree, by their values on a grid of Lobatto points.
typedef struct {
  Expr *leaves;
  int count, dim, n; // the grid has n points along each axis
  const double *nodes;
  double *scales;      // by node: what makes its Lagrange polynomial 1 there
  Sampler *sampler;    // NULL if there are no leaves
  const double *nodal; // [z][y][x][leaf]
  double *work[2];
  double *values; // [point of the strip][leaf]
} Interpolant;

struct ScatteredSampler {
  const Discretisation *discretisation;
  Evaluator *evaluator;
  Interpolant fields, geometry;
  Site site;
  double *results;
};

static void interpolant_prepare(Pool *pool, const Discretisation *discretisation, Interpolant *f,
                                int degree) {
  if (!f->count) return;
  const int n = f->n = degree + 1;
  f->dim = discretisation->model->dim;
  f->nodes = quadrature_create(pool, (Rule){RULE_LOBATTO, n}).points;
  f->scales = NEW_ARRAY(pool, double, n);
  for (int j = 0; j < n; j++) {
    f->scales[j] = 1;
    for (int k = 0; k < n; k++) f->scales[j] /= k == j ? 1 : f->nodes[j] - f->nodes[k];
  }
  f->sampler = sampler_create(pool, discretisation, f->leaves, f->count,
                              (const double *[]){f->nodes, f->nodes, f->nodes}, (int[]){n, n, n});
  for (int i = 0; i < 2; i++) f->work[i] = NEW_ARRAY(pool, double, n *n * f->count);
  f->values = NEW_ARRAY(pool, double, SCATTERED_STRIP * f->count);
}

static void lagrange_at(const Interpolant *f, double x, double *weights) {
  double below = 1, above = 1;
  for (int j = 0; j < f->n; j++) {
    weights[j] = f->scales[j] * below;
    below *= x - f->nodes[j];
  }
  for (int j = f->n; j-- > 0;) {
    weights[j] *= above;
    above *= x - f->nodes[j];
  }
}

// Sums the differences from the layer `base`, for `width` neighbouring numbers. It is inlined so
// that they stay in registers.
enum { WIDEST_SUM = 8 };
__attribute__((always_inline)) static inline void sum_layers(const double *weights, int n,
                                                             const double *layers, int length,
                                                             const double *base, int width,
                                                             double *restrict out) {
  double sum[WIDEST_SUM] = {0};
  for (int j = 0; j < n; j++, layers += length)
    for (int i = 0; i < width; i++) sum[i] += weights[j] * (layers[i] - base[i]);
  for (int i = 0; i < width; i++) out[i] = base[i] + sum[i];
}

// From n layers of `length` numbers to the one at x. It starts from the nearer end, so that a side
// keeps its values to the last bit, and so does whatever is the same in all layers.
static void interpolate_axis(const Interpolant *f, double x, const double *layers, int length,
                             double *out) {
  double weights[MAX_DEGREE + 1];
  lagrange_at(f, x, weights);
  const double *base = layers + (x > 0 ? (long)(f->n - 1) * length : 0);
  int i = 0;
  for (; i + WIDEST_SUM <= length; i += WIDEST_SUM)
    sum_layers(weights, f->n, layers + i, length, base + i, WIDEST_SUM, out + i);
  for (; i < length; i++) sum_layers(weights, f->n, layers + i, length, base + i, 1, out + i);
}

static void interpolate(Interpolant *f, const double *const *points, int count) {
  if (!f->count) return;
  for (int i = 0; i < count; i++) {
    const double *layers = f->nodal;
    for (int a = f->dim - 1; a >= 0; a--) {
      double *out = a ? f->work[a - 1] : f->values + i * f->count;
      interpolate_axis(f, points[i][a], layers, integer_power(f->n, a) * f->count, out);
      layers = out;
    }
  }
}

static int highest_degree(const Model *model, const Interpolant *fields) {
  int highest = 1;
  for (int i = 0; i < fields->count; i++) {
    const int degree = model_field(model, fields->leaves[i]->leaf.index)->degree;
    if (degree > highest) highest = degree;
  }
  return highest;
}

ScatteredSampler *scattered_create(Pool *pool, const Discretisation *discretisation,
                                   const Expr *roots, int root_count) {
  const Model *model = discretisation->model;
  ScatteredSampler *s = NEW(pool, ScatteredSampler);
  s->discretisation = discretisation;
  s->evaluator = evaluator_create(pool, model->graph, roots, root_count);
  s->results = NEW_ARRAY(pool, double, SCATTERED_STRIP *root_count);
  const NodeList list = evaluator_nodes(s->evaluator);
  for (const Expr *node = list.nodes; node < list.nodes + list.count; node++) {
    Interpolant *f = (*node)->op == OP_KNOWN ? &s->fields : &s->geometry;
    if (is_leaf(*node) && (*node)->uses & USES_POINT) *APPEND(pool, f->leaves, f->count) = *node;
  }
  interpolant_prepare(pool, discretisation, &s->fields, highest_degree(model, &s->fields));
  interpolant_prepare(pool, discretisation, &s->geometry, discretisation->mesh->base->map.degree);
  return s;
}

void scattered_enter_cell(ScatteredSampler *s, const State *state, int cell, int facet) {
  const Mesh *mesh = s->discretisation->mesh;
  const int groups = cell_groups(mesh, cell);
  knowns_show_globals(s->discretisation->constants->knowns, state);
  if (s->fields.count) s->fields.nodal = sampler_run(s->fields.sampler, state, cell, facet);
  if (s->geometry.count) s->geometry.nodal = sampler_run(s->geometry.sampler, NULL, cell, facet);
  s->site = (Site){.constants = s->discretisation->constants,
                   .location = facet < 0 ? cell_location(groups)
                                         : facet_location(groups, cell_facet(mesh, cell, facet))};
}

static void leaf_values(Expr leaf, const void *context, int first, int count, double *values) {
  const ScatteredSampler *s = context;
  if (!(leaf->uses & USES_POINT)) {
    *values = site_leaf_value(leaf, &s->site);
    return;
  }
  const Interpolant *f = leaf->op == OP_KNOWN ? &s->fields : &s->geometry;
  int column = 0;
  while (f->leaves[column] != leaf) column++;
  for (int i = 0; i < count; i++) values[i] = f->values[(first + i) * f->count + column];
}

const double *scattered_run(ScatteredSampler *s, const double *const *points, int count) {
  interpolate(&s->fields, points, count);
  interpolate(&s->geometry, points, count);
  evaluator_run_many(s->evaluator, count, leaf_values, s, s->results);
  return s->results;
}
