#include "runtime/strategy/coupling_survey.h"

#include "runtime/operators/blame.h"

enum { RANGE_COUNT = sizeof(CouplingRanges) / sizeof(Range), MAX_ROWS = MAX_SLOTS * MAX_DIM };

// What rounding explains: of an entry beside its mirror image, of a pivot beside its diagonal, and
// of a coefficient that cancels, such as 1 - n[2]^2, beside its greatest value.
#define ASYMMETRY 1e-12
#define PIVOT_ERROR 1e-9
#define CANCELLATION 1e-14

typedef struct {
  int test, trial;
} SlotPair;

typedef struct {
  Pool *pool;
  SurveyedForm form;
  Couplings couplings;
  SlotPair pairs[MAX_SLOTS * MAX_SLOTS]; // those with an entry that is not plainly zero
  int pair_count;
  int slot[MAX_ROWS];
  double row_scale[MAX_ROWS];
  double *matrix;
  CouplingSurvey *survey;
  Range *indefinite_size; // by slot: its own size, where it spoils the matrix
} Surveyor;

static void add_sizes(const Surveyor *s, const Visit *visit, SlotPair pair) {
  const int n = s->couplings.size, *start = s->couplings.start;
  const double *c = visit->values;
  CouplingRanges *ranges = &s->survey->ranges;
  double size = 0, trace = 0;
  for (int i = start[pair.test]; i < start[pair.test + 1]; i++)
    for (int j = start[pair.trial]; j < start[pair.trial + 1]; j++) {
      const double entry = c[i * n + j], mirror = c[j * n + i];
      if (!isfinite(entry))
        blame_site(s->pool, visit->site, s->couplings.entries[i * n + j], s->form.place);
      if (fabs(entry) > size) size = fabs(entry);
      if (i == j) trace += entry;
      else if (entry != 0 && mirror != 0)
        range_add(&ranges->agreement[slot_field(pair.test)][slot_field(pair.trial)],
                  (entry > 0) == (mirror > 0) ? 1 : -1);
    }
  range_add(&ranges->size[pair.test][pair.trial], size);
  if (pair.test == pair.trial)
    range_add(&ranges->mean[pair.test], trace / (start[pair.test + 1] - start[pair.test]));
}

static bool is_symmetric(int n, const double *a) {
  for (int i = 0; i < n; i++)
    for (int j = 0; j < i; j++) {
      if (a[i * n + j] == a[j * n + i]) continue;
      const double scale = fabs(a[i * n + j]) + sqrt(fabs(a[i * n + i])) * sqrt(fabs(a[j * n + j]));
      if (fabs(a[i * n + j] - a[j * n + i]) > ASYMMETRY * scale) return false;
    }
  return true;
}

// Eliminates in place, and returns the row whose pivot shows a negative direction, or else -1.
static int find_bad_pivot(int n, double *a) {
  for (int i = 0; i < n; i++) a[i * n + i] *= 1 + PIVOT_ERROR;
  for (int k = 0; k < n; k++) {
    if (a[k * n + k] < 0) return k;
    for (int i = k + 1; i < n; i++) {
      if (a[i * n + k] == 0) continue;
      if (a[k * n + k] == 0) return k;
      const double factor = a[i * n + k] / a[k * n + k];
      for (int j = k + 1; j < n; j++) a[i * n + j] -= factor * a[k * n + j];
    }
  }
  return -1;
}

static double row_size(const Surveyor *s, const double *entries, int row) {
  double size = 0;
  for (int j = 0; j < s->couplings.size; j++)
    size = fmax(size, fabs(entries[row * s->couplings.size + j]));
  return size;
}

// The rows of an imaginary part follow those of its real part.
static void turn_rows(const Surveyor *s) {
  const int n = s->couplings.size, *start = s->couplings.start;
  for (int f = 0; value_slot(f) < s->couplings.slot_count; f += 2) {
    const int first = n * start[value_slot(f)], end = n * start[value_slot(f + 1)];
    for (int i = first; i < end; i++) {
      double *real = &s->matrix[i], *imaginary = real + (end - first);
      const double complex turned = s->form.factors->turns[f] * CMPLX(*real, *imaginary);
      *real = creal(turned);
      *imaginary = cimag(turned);
    }
  }
}

static void visit_point(void *context, const Visit *visit) {
  const Surveyor *s = context;
  const int n = s->couplings.size;
  for (int i = 0; i < s->pair_count; i++)
    if (lives_at(visit->site, slot_field(s->pairs[i].trial))) add_sizes(s, visit, s->pairs[i]);
  if (!s->survey->is_symmetric) return;
  for (int i = 0; i < n * n; i++) s->matrix[i] = visit->values[i];
  if (s->form.factors && s->form.factors->turns) turn_rows(s);
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) s->matrix[i * n + j] *= s->row_scale[i];
  s->survey->is_symmetric = is_symmetric(n, s->matrix);
  const int row = find_bad_pivot(n, s->matrix);
  if (row >= 0) range_add(&s->indefinite_size[s->slot[row]], row_size(s, visit->values, row));
}

static Surveyor *create_surveyor(Pool *pool, const Model *model, SurveyedForm form,
                                 CouplingSurvey *survey) {
  Surveyor *s = NEW(pool, Surveyor);
  const Couplings c = couplings_of(pool, model, form.integrand);
  *s = (Surveyor){.pool = pool,
                  .form = form,
                  .couplings = c,
                  .matrix = NEW_ARRAY(pool, double, c.size *c.size),
                  .survey = survey,
                  .indefinite_size = NEW_ARRAY(pool, Range, MAX_SLOTS)};
  for (int a = 0; a < c.slot_count; a++) {
    for (int i = c.start[a]; i < c.start[a + 1]; i++) {
      s->slot[i] = a;
      s->row_scale[i] = form.factors ? form.factors->scales[slot_field(a)] : 1;
    }
    for (int b = 0; b < c.slot_count; b++) {
      if (!is_zero(coupling_size(model->graph, &c, a, b)))
        s->pairs[s->pair_count++] = (SlotPair){a, b};
      else range_add(&survey->ranges.size[a][b], 0);
    }
    if (is_zero(coupling_size(model->graph, &c, a, a))) range_add(&survey->ranges.mean[a], 0);
  }
  for (int a = 0; a < MAX_SLOTS; a++) s->indefinite_size[a] = EMPTY_RANGE;
  return s;
}

const CouplingSurvey *survey_couplings(Pool *pool, const Constants *constants, Team *team,
                                       SurveyedForm form) {
  CouplingSurvey *survey = NEW(pool, CouplingSurvey);
  Range *ranges = (Range *)&survey->ranges;
  for (int i = 0; i < RANGE_COUNT; i++) ranges[i] = EMPTY_RANGE;
  survey->is_symmetric = survey->is_semidefinite = true;
  if (is_zero(form.integrand) && form.on_facets) return survey;
  Pool *scratch = pool_create(pool);
  Surveyor *s = create_surveyor(scratch, constants->model, form, survey);
  walk_points(scratch, constants, team,
              (Walk){s->couplings.entries, s->couplings.size * s->couplings.size, form.on_facets,
                     WALK_VALUES, visit_point, s});
  ranges_unite(team, ranges, RANGE_COUNT);
  ranges_unite(team, s->indefinite_size, MAX_SLOTS);
  survey->is_semidefinite = survey->is_symmetric = !team_any(team, !survey->is_symmetric);
  for (int a = 0; a < s->couplings.slot_count; a++) {
    const double rounding = form.on_facets ? CANCELLATION * greatest_size(survey, a, a) : 0;
    if (s->indefinite_size[a].greatest > rounding) survey->is_semidefinite = false;
  }
  pool_destroy(scratch);
  return survey;
}

const CouplingSurvey *survey_bilinear(Pool *pool, const Constants *constants, Team *team,
                                      bool on_facets, const RowFactors *factors) {
  const Model *model = constants->model;
  return survey_couplings(pool, constants, team,
                          (SurveyedForm){on_facets ? model->bilinear.facet : model->bilinear.cell,
                                         on_facets, model->form->bilinear->place, factors});
}
