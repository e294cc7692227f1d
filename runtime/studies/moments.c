#include "runtime/studies/moments.h"

#include "compiler/model/pullback.h"
#include "runtime/mesh/building/surface.h"

#include <math.h>

// The weights differ, so that no symmetry of a domain makes two moments tie. A scalar beside a
// vector, such as the axial part of a guide's mode, counts only where the vector is rounding.
#define WEIGHT_BY_ORDER 0.45
#define WEIGHT_BY_PLACE 0.93
#define WEIGHT_OF_RADIUS 0.8
#define WEIGHT_OF_SCALAR 1e-6

// The functions w at one point.
typedef struct {
  double monomials[MONOMIALS], weights[MONOMIALS];
  int count;
  double fields[2][MAX_DIM]; // the radius, and the radius turned
} Tests;

struct MomentSurvey {
  Pool *pool;
  const Form *form;
  const Mesh *mesh;
  Sampler *sampler; // of each unknown's entries, the real part before the imaginary
  int entries[MAX_UNKNOWNS], root_count;
  Quadrature rule;
  int point_count;
  double centre[MAX_DIM];
  double axes[MAX_DIM][MAX_DIM]; // the mesh's own, in those of the 3D mesh
};

static double point_weight(const MomentSurvey *s, const MappedPoint *points, int point) {
  double weight = jacobian_determinant(&points[point]);
  for (int a = 0, rest = point; a < s->mesh->dim; a++, rest /= s->rule.count)
    weight *= s->rule.weights[rest % s->rule.count];
  return weight;
}

static void find_centre(MomentSurvey *s) {
  MapGrid *grid = map_grid_uniform(s->pool, s->mesh->base->map, s->rule.points, s->rule.count);
  double sums[MAX_DIM + 1] = {0};
  for (int cell = 0; cell < s->mesh->owned_cells; cell++) {
    const MappedPoint *points = map_grid_evaluate(grid, cell_map(s->mesh, cell));
    for (int i = 0; i < s->point_count; i++) {
      const double weight = point_weight(s, points, i);
      for (int a = 0; a < s->mesh->dim; a++) sums[a] += weight * points[i].x[a];
      sums[MAX_DIM] += weight;
    }
  }
  MPI_Allreduce(MPI_IN_PLACE, sums, LENGTH(sums), MPI_DOUBLE, MPI_SUM, s->mesh->team->comm);
  for (int a = 0; a < MAX_DIM; a++) s->centre[a] = sums[a] / sums[MAX_DIM];
}

static void sample_unknowns(MomentSurvey *s, const Discretisation *d) {
  const Model *model = d->model;
  const int copies = s->form->is_complex ? 2 : 1;
  Expr *roots = NULL;
  for (int u = 0; u < s->form->unknown_count; u++) {
    const Unknown *unknown = &s->form->unknowns[u];
    const int per_part = field_components(model, unknown->first_field, 0);
    s->entries[u] = per_part * space_part_count(&unknown->space) / copies;
    for (int i = 0; i < s->entries[u] * copies; i++) {
      const int entry = i / copies,
                part = unknown->first_field + entry / per_part * copies + i % copies;
      const Expr leaf = field_tensor(model, OP_KNOWN, part, 0).entry[entry % per_part];
      *APPEND(s->pool, roots, s->root_count) =
          multiply(model->graph, model->presence[part], pull_back(model, leaf));
    }
  }
  const double *points = s->rule.points;
  const int n = s->rule.count;
  s->sampler = sampler_create(s->pool, d, roots, s->root_count,
                              (const double *[]){points, points, points}, (int[]){n, n, n});
}

const MomentSurvey *moment_survey_create(Pool *pool, const Discretisation *d) {
  MomentSurvey s = {pool, d->model->form, .mesh = d->mesh};
  const Surface *surface = d->mesh->base->surface;
  s.rule = quadrature_create(pool, (Rule){RULE_GAUSS, s.form->degree + HIGHEST_MOMENT / 2 + 1});
  s.point_count = integer_power(s.rule.count, d->mesh->dim);
  for (int i = 0; i < MAX_DIM; i++)
    for (int a = 0; a < MAX_DIM; a++) s.axes[i][a] = surface ? surface->axes[i][a] : i == a;
  find_centre(&s);
  sample_unknowns(&s, d);
  return pool_copy(pool, &s, 1, sizeof s);
}

static Tests tests_at(const MomentSurvey *s, const double *x) {
  Tests t = {0};
  double powers[MAX_DIM][HIGHEST_MOMENT + 1], *radius = t.fields[0];
  for (int a = 0; a < MAX_DIM; a++) {
    radius[a] = a < s->mesh->dim ? (x[a] - s->centre[a]) / s->mesh->base->diameter : 0;
    powers[a][0] = 1;
    for (int n = 0; n < HIGHEST_MOMENT; n++) powers[a][n + 1] = powers[a][n] * radius[a];
  }
  t.fields[1][0] = -radius[1];
  t.fields[1][1] = radius[0];
  double of_order = 1;
  for (int order = 0; order <= HIGHEST_MOMENT; order++, of_order *= WEIGHT_BY_ORDER) {
    double weight = of_order;
    for (int k = 0; k <= (s->mesh->dim == MAX_DIM ? order : 0); k++)
      for (int j = 0; j <= order - k; j++, weight *= WEIGHT_BY_PLACE * WEIGHT_BY_PLACE) {
        t.weights[t.count] = weight;
        t.monomials[t.count++] = powers[0][order - j - k] * powers[1][j] * powers[2][k];
      }
  }
  return t;
}

// Sums over the points: of u . w, and of |w|^2 over the square of the moment's weight.
typedef struct {
  double complex products[MOMENTS_OF_UNKNOWN];
  double squares[MOMENTS_OF_UNKNOWN];
} Sums;

static void add_moment(Sums *sums, int moment, double measure, double complex product,
                       double square, double weight) {
  sums->products[moment] += measure * product;
  sums->squares[moment] += measure * square / (weight * weight);
}

static void add_point(const MomentSurvey *s, const Tests *t, double measure,
                      const double complex *u, int entries, Sums *sums) {
  double weight = 1;
  for (int a = 0; a < (entries > 1 ? MAX_DIM : 1); a++, weight *= sqrt(WEIGHT_BY_PLACE)) {
    double complex along = 0;
    for (int i = 0; i < entries; i++) along += (entries > 1 ? s->axes[i][a] : 1) * u[i];
    for (int m = 0; m < t->count; m++)
      add_moment(sums, a * MONOMIALS + m, measure, along * t->monomials[m],
                 t->monomials[m] * t->monomials[m], weight * t->weights[m]);
  }
  weight = WEIGHT_OF_RADIUS;
  for (int f = 0; f < (entries > 1 ? 2 : 0); f++, weight *= WEIGHT_BY_PLACE)
    for (int i = 0; i < entries; i++)
      add_moment(sums, MAX_DIM * MONOMIALS + f, measure, u[i] * t->fields[f][i],
                 t->fields[f][i] * t->fields[f][i], weight);
}

static void add_cell(const MomentSurvey *s, const State *state, int cell, Sums *sums) {
  const double *values = sampler_run(s->sampler, state, cell, -1);
  const MappedPoint *points = sampler_points(s->sampler);
  const int copies = s->form->is_complex ? 2 : 1;
  for (int point = 0; point < s->point_count; point++) {
    const Tests tests = tests_at(s, points[point].x);
    for (int u = 0; u < s->form->unknown_count; u++) {
      double complex value[MAX_DIM];
      for (int i = 0; i < s->entries[u]; i++, values += copies)
        value[i] = CMPLX(values[0], copies == 2 ? values[1] : 0);
      add_point(s, &tests, point_weight(s, points, point), value, s->entries[u], &sums[u]);
    }
  }
}

double complex *moments_of(const MomentSurvey *s, const State *state) {
  const int unknowns = s->form->unknown_count;
  Sums *sums = NEW_ARRAY(s->pool, Sums, unknowns);
  for (int cell = 0; cell < s->mesh->owned_cells; cell++) add_cell(s, state, cell, sums);
  MPI_Allreduce(MPI_IN_PLACE, sums, unknowns * 3 * MOMENTS_OF_UNKNOWN, MPI_DOUBLE, MPI_SUM,
                s->mesh->team->comm);
  double complex *moments = NEW_ARRAY(s->pool, double complex, MOMENTS);
  for (int u = 0; u < unknowns; u++) {
    const double weight = pow(WEIGHT_BY_PLACE, u) * (s->entries[u] > 1 ? 1 : WEIGHT_OF_SCALAR);
    for (int m = 0; m < MOMENTS_OF_UNKNOWN; m++)
      if (sums[u].squares[m] > 0)
        moments[u * MOMENTS_OF_UNKNOWN + m] =
            weight * sums[u].products[m] / sqrt(sums[u].squares[m]);
  }
  return moments;
}
