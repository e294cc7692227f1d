#include "runtime/output/indicator.h"

#include "compiler/model/pullback.h"

#include <math.h>

// The values and the derivatives of one unknown's parts, on a grid of Gauss points.
typedef struct {
  int dim, n, points; // n points along each axis
  Expr *roots;
  double *weights; // by root: its factor in the norm
  int root_count;
  Sampler *sampler;
  Matrix transform; // from values to coefficients of polynomials whose mean square is 1
  double *ends;     // by degree: those polynomials at +1
  double *measures; // by point: its quadrature weight
  bool *is_in_tail; // by coefficient
  double *samples, *coefficients, *work;
} Expansion;

static void add_roots(Pool *pool, Expansion *e, const Model *model, Tensor value, double weight) {
  for (int i = 0; i < value.rows; i++) {
    int count = e->root_count;
    *APPEND(pool, e->weights, count) = weight;
    *APPEND(pool, e->roots, e->root_count) = pull_back(model, value.entry[i]);
  }
}

static void tabulate(Pool *pool, Expansion *e, Quadrature gauss, int degree) {
  e->transform = legendre_from_values(pool, gauss.points, e->n);
  e->ends = NEW_ARRAY(pool, double, e->n);
  for (int k = 0; k < e->n; k++) {
    e->ends[k] = sqrt(2 * k + 1);
    for (int i = 0; i < e->n; i++) *matrix_at(e->transform, k, i) /= e->ends[k];
  }
  e->measures = NEW_ARRAY(pool, double, e->points);
  e->is_in_tail = NEW_ARRAY(pool, bool, e->points);
  for (int i = 0; i < e->points; i++) {
    e->measures[i] = 1;
    for (int a = 0, rest = i; a < e->dim; a++, rest /= e->n) {
      e->measures[i] *= gauss.weights[rest % e->n];
      e->is_in_tail[i] |= rest % e->n > 0 && rest % e->n >= degree - 1;
    }
  }
}

static Expansion expansion_create(Pool *pool, const Discretisation *d, const Unknown *unknown) {
  const Model *model = d->model;
  const int n = unknown->space.degree + 1;
  Expansion e = {.dim = model->dim, .n = n, .points = integer_power(n, model->dim)};
  const double length = d->mesh->base->diameter / 4;
  for (int part = 0; part < space_part_count(&unknown->space); part++) {
    const int f = unknown->first_field + part;
    add_roots(pool, &e, model, field_tensor(model, OP_KNOWN, f, 0), 1 / (length * length));
    if (field_components(model, f, 1))
      add_roots(pool, &e, model, field_tensor(model, OP_KNOWN, f, 1), 1);
  }
  const Quadrature gauss = quadrature_create(pool, (Rule){RULE_GAUSS, n});
  e.sampler = sampler_create(pool, d, e.roots, e.root_count,
                             (const double *[]){gauss.points, gauss.points, gauss.points},
                             (int[]){n, n, n});
  tabulate(pool, &e, gauss, unknown->space.degree);
  e.samples = NEW_ARRAY(pool, double, e.points);
  e.coefficients = NEW_ARRAY(pool, double, e.points);
  e.work = NEW_ARRAY(pool, double, tensor_work_size(e.dim, n));
  return e;
}

// Along each line of coefficients c_k, the varying part has the mean square sum c_k^2 and the end
// values sum (+-1)^k sqrt(2k + 1) c_k, both over k > 0.
static void add_variation(const Expansion *e, int axis, double weight, Variation *ends) {
  const int stride = integer_power(e->n, axis);
  double inside = 0, low = 0, high = 0;
  for (int block = 0; block < e->points; block += stride * e->n)
    for (int first = block; first < block + stride; first++) {
      double by_parity[2] = {0};
      for (int k = 1; k < e->n; k++) {
        const double c = e->coefficients[first + k * stride];
        inside += c * c;
        by_parity[k % 2] += e->ends[k] * c;
      }
      low += (by_parity[0] - by_parity[1]) * (by_parity[0] - by_parity[1]);
      high += (by_parity[0] + by_parity[1]) * (by_parity[0] + by_parity[1]);
    }
  for (int end = 0; end < 2; end++) {
    ends[end].inside += weight * inside;
    ends[end].on_facet += weight * (end ? high : low);
  }
}

static CellSpectrum expand_cell(const Expansion *e, const State *state, int cell) {
  const double *values = sampler_run(e->sampler, state, cell, -1);
  const MappedPoint *points = sampler_points(e->sampler);
  const Matrix transforms[] = {e->transform, e->transform, e->transform};
  double volume = 0;
  for (int i = 0; i < e->points; i++) volume += e->measures[i] * jacobian_determinant(&points[i]);
  CellSpectrum spectrum = {0};
  for (int root = 0; root < e->root_count; root++) {
    const double weight = volume * e->weights[root];
    for (long i = 0; i < e->points; i++) e->samples[i] = values[i * e->root_count + root];
    tensor_apply(e->dim, transforms, e->samples, e->coefficients, e->work);
    for (int i = 0; i < e->points; i++) {
      const double square = weight * e->coefficients[i] * e->coefficients[i];
      spectrum.whole += square;
      spectrum.tail += e->is_in_tail[i] ? square : 0;
    }
    for (int a = 0; a < e->dim; a++) add_variation(e, a, weight, &spectrum.facets[2L * a]);
  }
  return spectrum;
}

const CellSpectrum *cell_spectra(Pool *pool, const Discretisation *discretisation,
                                 const State *state, int unknown) {
  const Unknown *u = &discretisation->model->form->unknowns[unknown];
  CellSpectrum *spectra = NEW_ARRAY(pool, CellSpectrum, discretisation->mesh->owned_cells);
  Pool *scratch = pool_create(pool);
  const Expansion expansion = expansion_create(scratch, discretisation, u);
  for (int cell = 0; cell < discretisation->mesh->owned_cells; cell++)
    if (space_has_cell(state->fields[u->first_field].space, cell))
      spectra[cell] = expand_cell(&expansion, state, cell);
  pool_destroy(scratch);
  return spectra;
}

const double *error_indicator(Pool *pool, const Discretisation *discretisation,
                              const State *state) {
  const Mesh *mesh = discretisation->mesh;
  double *indicator = NEW_ARRAY(pool, double, mesh->owned_cells);
  for (int u = 0; u < discretisation->model->form->unknown_count; u++) {
    Pool *scratch = pool_create(pool);
    const CellSpectrum *spectra = cell_spectra(scratch, discretisation, state, u);
    double whole = 0;
    for (int cell = 0; cell < mesh->owned_cells; cell++) whole += spectra[cell].whole;
    team_checkpoint(mesh->team);
    whole = team_sum(mesh->team, whole);
    for (int cell = 0; cell < mesh->owned_cells; cell++)
      indicator[cell] = hypot(indicator[cell], whole > 0 ? sqrt(spectra[cell].tail / whole) : 0);
    pool_destroy(scratch);
  }
  return indicator;
}
