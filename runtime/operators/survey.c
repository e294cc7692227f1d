#include "runtime/operators/survey.h"

#include "compiler/language/calculus.h"
#include "compiler/support/keymap.h"

#include <math.h>

// Expressions that vary in space are sampled in about this many cells, and in one of every region.
enum { SAMPLED_CELLS = 512 };

typedef void (*Visitor)(void *context, const Site *site, const double *values);

typedef struct {
  const Expr *roots;
  int count;
  bool on_facets;
  Rule rule;
  bool everywhere;
  Visitor visit;
  void *context;
} Sampling;

// At the low end of the last axis, as in pullback.h.
static void set_normal(Site *site, int dim) {
  const double(*j)[MAX_DIM] = site->point->jacobian;
  const int other = dim == 3 ? 1 : 2;
  double *n = site->normal;
  for (int i = 0; i < 3; i++)
    n[i] = j[(i + 1) % 3][0] * j[(i + 2) % 3][other] - j[(i + 2) % 3][0] * j[(i + 1) % 3][other];
  const double scale = (dim == 3 ? -1 : 1) / hypot(hypot(n[0], n[1]), n[2]);
  for (int i = 0; i < 3; i++) n[i] *= scale;
}

static MapGrid *sampling_grid(Pool *pool, MapKind kind, const Sampling *s) {
  const double *inside = quadrature_create(pool, s->rule).points, low_end = -1;
  const double *points[] = {inside, inside, inside};
  int counts[] = {s->rule.count, s->rule.count, s->rule.count};
  if (s->on_facets) {
    points[kind.dim - 1] = &low_end;
    counts[kind.dim - 1] = 1;
  }
  return map_grid_create(pool, kind, points, counts);
}

static void sample(Pool *parent, const Constants *constants, Sampling s) {
  const BaseMesh *base = constants->base;
  const int dim = base->map.dim, per_cell = s.on_facets ? 2 * dim : 1;
  Pool *pool = pool_create(parent);
  Evaluator *evaluator = evaluator_create(pool, constants->model->graph, s.roots, s.count);
  MapGrid *grid = sampling_grid(pool, base->map, &s);
  KeyMap *seen = keymap_create(pool, sizeof(Location));
  double *values = NEW_ARRAY(pool, double, s.count),
         *map = NEW_ARRAY(pool, double, map_size(base->map));
  bool varies = false;
  for (int i = 0; i < s.count; i++) varies |= (s.roots[i]->uses & USES_GEOMETRY) != 0;
  const int stride = s.everywhere ? 1 : (base->cell_count / SAMPLED_CELLS) | 1;

  for (long i = 0; i < (long)base->cell_count * per_cell; i++) {
    const long cell = i / per_cell;
    Site site = {.constants = constants, .location = cell_location(base->cell_groups[cell])};
    if (s.on_facets && !facet_takes_part(constants, cell, (int)(i % per_cell), &site.location))
      continue;
    const int known = keymap_count(seen);
    if (keymap_intern(seen, &site.location) < known && !(varies && cell % stride == 0)) continue;
    map_reorient(base->map, s.on_facets ? facet_frame(dim, (int)(i % per_cell)) : OWN_FRAME,
                 base->maps + cell * map_size(base->map), map);
    const MappedPoint *points = map_grid_evaluate(grid, map);
    for (site.point = points; site.point < points + (varies ? grid->count : 1); site.point++) {
      if (s.on_facets) set_normal(&site, dim);
      evaluator_run(evaluator, site_leaf_value, &site, values);
      s.visit(s.context, &site, values);
    }
  }
  pool_destroy(pool);
}

static void sample_sparsely(Pool *pool, const Constants *constants, const Expr *roots, int count,
                            bool on_facets, Visitor visit, void *context) {
  sample(pool, constants,
         (Sampling){roots, count, on_facets, {RULE_GAUSS, 2}, false, visit, context});
}

// Non-finite values

void blame_site(Pool *pool, const Site *site, Expr value, const char *place) {
  const Model *model = site->constants->model;
  const NodeList list = graph_closure(pool, model->graph, &value, 1);
  double *values = NEW_ARRAY(pool, double, list.count);
  evaluator_run(evaluator_create(pool, model->graph, list.nodes, list.count), site_leaf_value, site,
                values);
  // The earliest node that fails and is a coefficient's is the one that the others inherit it from.
  for (int n = list.count - 1; n >= 0; n--)
    for (int c = 0; !isfinite(values[n]) && c < model->form->coefficient_count; c++)
      for (int i = 0; i < tensor_size(&model->coefficients[c]); i++)
        if (model->coefficients[c].entry[i] == list.nodes[n])
          place = model->form->coefficients[c].place;
  const double *x = site->point->x;
  fail_input("%s: the value is not finite (NaN or infinite) at (%.6g, %.6g, %.6g)", place, x[0],
             x[1], x[2]);
}

typedef struct {
  Pool *pool;
  Expr integrand;
  const char *place;
} Suspect;

static void visit_suspect(void *context, const Site *site, const double *values) {
  const Suspect *suspect = context;
  if (!isfinite(values[0])) blame_site(suspect->pool, site, suspect->integrand, suspect->place);
}

static void blame_at_points(Pool *pool, const Constants *constants, Integrand form, Rule rule,
                            bool everywhere, const char *place) {
  for (int on_facets = 0; on_facets < 2; on_facets++) {
    Suspect suspect = {pool, on_facets ? form.facet : form.cell, place};
    sample(pool, constants,
           (Sampling){&suspect.integrand, 1, on_facets, rule, everywhere, visit_suspect, &suspect});
  }
}

void blame_coefficients(Pool *pool, const Constants *constants, Integrand form, Rule rule,
                        const char *place) {
  blame_at_points(pool, constants, form, rule, true, place);
}

// Symmetry and sign

typedef struct {
  int size;
  double *work;
  Traits *traits;
} PointMatrix;

// Elimination on the matrix with its diagonal raised a little.
static bool is_semidefinite(int n, const double *matrix, double *a) {
  for (int i = 0; i < n * n; i++) a[i] = matrix[i] * (i % (n + 1) ? 1 : 1 + 1e-9);
  for (int k = 0; k < n; k++) {
    if (a[k * n + k] < 0) return false;
    for (int i = k + 1; i < n; i++) {
      if (a[i * n + k] == 0) continue;
      if (a[k * n + k] == 0) return false;
      for (int j = k + 1; j < n; j++) a[i * n + j] -= a[i * n + k] * a[k * n + j] / a[k * n + k];
    }
  }
  return true;
}

static void visit_matrix(void *context, const Site *site, const double *c) {
  (void)site;
  const PointMatrix *m = context;
  const int n = m->size;
  for (int i = 0; i < n; i++)
    for (int j = 0; j < i; j++) {
      const double scale = fabs(c[i * n + j]) + sqrt(fabs(c[i * n + i] * c[j * n + j]));
      if (fabs(c[i * n + j] - c[j * n + i]) > 1e-12 * scale) m->traits->is_symmetric = false;
    }
  if (!is_semidefinite(n, c, m->work)) m->traits->is_positive = false;
}

static void survey_matrix(Pool *pool, const Constants *constants, Expr integrand, bool on_facets,
                          Traits *traits) {
  if (is_zero(integrand)) return;
  const Model *model = constants->model;
  Leaf leaves[MAX_FIELDS * 2 * MAX_DIM];
  int n = 0;
  for (int f = 0; f < model->form->field_count; f++)
    for (int derivative = 0; derivative < 2; derivative++)
      for (int c = 0; c < field_components(model, f, derivative); c++)
        leaves[n++] = (Leaf){f, c, derivative, 0};
  Expr *entries = NEW_ARRAY(pool, Expr, n * n);
  for (int i = 0; i < n; i++) {
    const Expr flux =
        differentiate(model->graph, integrand, make_leaf(model->graph, OP_TEST, leaves[i]));
    for (int j = 0; j < n; j++)
      entries[i * n + j] =
          differentiate(model->graph, flux, make_leaf(model->graph, OP_TRIAL, leaves[j]));
  }
  sample_sparsely(pool, constants, entries, n * n, on_facets, visit_matrix,
                  &(PointMatrix){n, NEW_ARRAY(pool, double, n *n), traits});
}

// Sizes

typedef struct {
  const Model *model;
  int field;
  Traits *traits;
} SizeSurvey;

static void visit_sizes(void *context, const Site *site, const double *values) {
  const SizeSurvey *survey = context;
  const Form *form = survey->model->form;
  FieldTraits *field = &survey->traits->fields[survey->field];
  const double alpha = values[0], beta = values[1], mass = values[2], *x = site->point->x;
  if (alpha == 0 && beta == 0)
    fail_input(
        "%s: every coefficient of \"%s\" is zero at (%.6g, %.6g, %.6g), so the problem is singular",
        (form->preconditioner ? form->preconditioner : form->bilinear)->place,
        form->fields[survey->field].name, x[0], x[1], x[2]);
  if (form->eigen_mass && !(mass > 0))
    fail_input("%s: the mass must be positive, and is not at (%.6g, %.6g, %.6g)",
               form->eigen_mass->place, x[0], x[1], x[2]);
  if (alpha > 0) {
    field->least_alpha = fmin(field->least_alpha, alpha);
    survey->traits->least_eigen_ratio = fmin(survey->traits->least_eigen_ratio, alpha / mass);
  }
  if (beta > 0) field->least_beta = fmin(field->least_beta, beta);
  field->lacks_mass |= beta == 0;
  field->has_mass[site->location.cell] |= beta > 0;
}

// The mean of the diagonal of the coefficient between the field's value and its test function.
static Expr mean_coefficient(const Model *model, Expr integrand, int field) {
  Graph *g = model->graph;
  const Tensor u = field_tensor(model, OP_TRIAL, field, 0),
               v = field_tensor(model, OP_TEST, field, 0);
  Expr trace = make_number(g, 0);
  for (int i = 0; i < u.rows; i++)
    trace = add(g, trace, differentiate(g, differentiate(g, integrand, v.entry[i]), u.entry[i]));
  return divide(g, trace, make_number(g, u.rows));
}

static void visit_nonzero(void *found, const Site *site, const double *values) {
  (void)site;
  *(bool *)found |= values[0] != 0;
}

bool has_zeroth_order_term(Pool *pool, const Constants *constants, Integrand form, int field) {
  bool found = false;
  for (int on_facets = 0; on_facets < 2; on_facets++) {
    const Expr coefficient =
        mean_coefficient(constants->model, on_facets ? form.facet : form.cell, field);
    sample_sparsely(pool, constants, &coefficient, 1, on_facets, visit_nonzero, &found);
  }
  return found;
}

static void require_values(Pool *pool, const Constants *constants, bool on_facets) {
  const Model *model = constants->model;
  const Form *form = model->form;
  Expr *roots = NULL;
  int count = 0;
  for (int i = -2; i < form->functional_count + form->field_count; i++) {
    const Integrand integrand = i == -2                 ? model->bilinear
                                : i == -1               ? model->linear
                                : i < form->field_count ? model->blocks[i].whole
                                                        : model->functionals[i - form->field_count];
    *APPEND(pool, roots, count) = on_facets ? integrand.facet : integrand.cell;
  }
  for (int f = 0; !on_facets && f < form->field_count; f++)
    if (model->squared_error[f][0]) *APPEND(pool, roots, count) = model->squared_error[f][0];
  for (int i = 0; !on_facets && i < form->output_count; i++)
    for (int j = 0; j < tensor_size(&model->outputs[i]); j++)
      *APPEND(pool, roots, count) = model->outputs[i].entry[j];
  require_coefficients(pool, constants, roots, count, on_facets);
}

Traits survey_model(Pool *pool, const Constants *constants) {
  const Model *model = constants->model;
  const Form *form = model->form;
  Traits traits = {.is_symmetric = true, .is_positive = true, .least_eigen_ratio = INFINITY};
  Pool *scratch = pool_create(pool);
  require_values(scratch, constants, false);
  require_values(scratch, constants, true);
  blame_at_points(scratch, constants, model->bilinear, (Rule){RULE_GAUSS, 2}, false,
                  form->bilinear->place);
  if (form->linear)
    blame_at_points(scratch, constants, model->linear, (Rule){RULE_GAUSS, 2}, false,
                    form->linear->place);
  survey_matrix(scratch, constants, model->bilinear.cell, false, &traits);
  survey_matrix(scratch, constants, model->bilinear.facet, true, &traits);
  traits.is_positive &= traits.is_symmetric;
  for (int f = 0; f < form->field_count; f++) {
    const Block *block = &model->blocks[f];
    traits.fields[f] =
        (FieldTraits){INFINITY, INFINITY, false, NEW_ARRAY(pool, bool, constants->base->set_count)};
    sample_sparsely(scratch, constants,
                    (Expr[]){block->alpha, block->beta, mean_coefficient(model, block->mass, f)}, 3,
                    false, visit_sizes, &(SizeSurvey){model, f, &traits});
  }
  pool_destroy(scratch);
  return traits;
}
