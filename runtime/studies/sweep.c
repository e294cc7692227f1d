#include "runtime/studies/sweep.h"

#include "runtime/studies/search.h"

#include <stdlib.h>
#include <string.h>

enum { LEAST_SCOUTED_SWEEP = 16, REMEMBERED_POINTS = 48 };

typedef struct {
  Pool *pool;
  Study *study;
  const Form *form;
  FormSource source;
  int count, done;
  Pool *last_holder, *neighbour_holder;
  Solution *last;
  struct Point *scouted; // by point; one that is not solved yet has no solution
  int failures;
  const char *first_failure;
  Failure refusal; // the first
} Sweeper;

typedef struct Point {
  Sweeper *sweeper;
  Study study;
  Pool *pool;
  json_t *set;
  Solution *solution;
} Point;

static void solve_point(void *data) {
  Point *p = data;
  FormSource source = p->sweeper->source;
  json_t *document = json_in_pool(p->pool, json_deep_copy(source.document)), *value;
  const char *path;
  json_object_foreach(p->set, path, value) document_set(p->pool, document, path, value);
  source.document = document;
  p->solution =
      study_to_accuracy(&p->study, p->pool, job_check(p->study.context, p->pool, source), source);
}

static Point point_create(Sweeper *w, int point) {
  Pool *pool = pool_create(w->pool);
  Point p = {w, *w->study, pool, .set = sweep_values_at(pool, w->form, point)};
  p.study.shortfall = p.study.saved_state = NULL;
  return p;
}

// ---- Scouting
//
// A guess between solutions is far better than one beyond them. So a long sweep over numbers first
// solves its ends, and halves each stretch until the span serves at its middle.

static bool is_worth_scouting(const Sweeper *w) {
  const Form *form = w->form;
  if (w->count < LEAST_SCOUTED_SWEEP || form->residual || form->eigen_mass || form->time.step > 0 ||
      form->accuracy.rtol > 0)
    return false;
  for (int i = 0; i < form->sweep_count; i++)
    if (!coefficient_at_path(w->pool, form->sweeps[i].path)) return false;
  return true;
}

// Returns the iterations, or -1 if scouting cannot go on.
static int scout_point(Sweeper *w, int point) {
  Context *context = w->study->context;
  Point p = point_create(w, point);
  Failure ignored; // its row will meet it again
  p.study.rows = NULL;
  if (!attempt_with_input(context, solve_point, &p, &ignored) || !p.solution->outcome.converged) {
    pool_destroy(p.pool);
    return -1;
  }
  p.study.rows = w->study->rows;
  w->scouted[point] = p;
  const int iterations = p.solution->outcome.iterations;
  if (iterations)
    context_announce(context, "solved point %d of %d ahead, in %d iterations", point + 1, w->count,
                     iterations);
  return sequence_is_full(w->study->sequence) ? -1 : iterations;
}

typedef struct {
  int first, last;
} Stretch;

static void scout(void *sweeper) {
  Sweeper *w = sweeper;
  if (scout_point(w, 0) < 0 || scout_point(w, w->count - 1) < 0) return;
  Stretch *queue = NULL;
  int count = 0;
  *APPEND(w->pool, queue, count) = (Stretch){0, w->count - 1};
  for (int i = 0; i < count; i++) {
    const Stretch s = queue[i];
    if (s.last - s.first < 2) continue;
    const int middle = (s.first + s.last) / 2, iterations = scout_point(w, middle);
    if (iterations < 0) return;
    if (iterations == 0) continue;
    *APPEND(w->pool, queue, count) = (Stretch){s.first, middle};
    *APPEND(w->pool, queue, count) = (Stretch){middle, s.last};
  }
}

// ---- The rows

static void hold(Sweeper *w, Pool **holder, const Solution *solution) {
  pool_destroy(*holder);
  *holder = pool_create(w->pool);
  pool_share(*holder, solution->pool);
}

static void note_failure(Sweeper *w, const Point *p, const char *message) {
  if (w->failures++) return;
  char *set = json_dumps(p->set, JSON_REAL_PRECISION(10));
  w->first_failure = string_format(w->study->context->call_pool, "%s, %s", set, message);
  free(set);
}

static void finish_point(void *data) {
  Point *p = data;
  if (p->solution) study_add_row(&p->study, p->solution);
  else solve_point(p);
}

static void add_row(void *sweeper) {
  Sweeper *w = sweeper;
  Study *study = w->study;
  const int point = w->done;
  Point p = w->scouted[point].solution ? w->scouted[point] : point_create(w, point);
  Failure failure;
  rows_set_point(study->rows, p.set);
  if (attempt_with_input(study->context, finish_point, &p, &failure)) {
    hold(w, &w->last_holder, w->last = p.solution);
    if (p.study.saved_state) study->saved_state = p.study.saved_state;
    if (p.study.shortfall) note_failure(w, &p, p.study.shortfall);
    else hold(w, &w->neighbour_holder, study->neighbour = p.solution);
  } else {
    if (!w->failures) w->refusal = failure;
    note_failure(w, &p, failure.message);
    rows_add_failure(study->rows, failure.message, NAN);
    context_announce(study->context, "%s", rows_last_line(study->rows));
  }
  w->done++;
  pool_destroy(p.pool);
}

static void warn_of_idle_paths(const Sweeper *w) {
  for (const Sweep *s = w->form->sweeps; s < w->form->sweeps + w->form->sweep_count; s++) {
    const char *name = coefficient_at_path(w->pool, s->path);
    if (name && !coefficient_is_used(w->last->job->model, name))
      context_warn(w->study->context,
                   "%s: it has no effect, as the form uses no coefficient named \"%s\"", s->place,
                   name);
  }
}

// Unless the sweep changes it, a mesh file is read once.
static FormSource source_of_points(Pool *pool, const Job *job, FormSource source) {
  json_t *document = json_in_pool(pool, json_deep_copy(job->form->document));
  json_object_del(document, "sweep");
  source.document = document;
  source.known_mesh = job->form->mesh.file ? job->base : NULL;
  for (int i = 0; i < job->form->sweep_count; i++)
    if (strncmp(job->form->sweeps[i].path, "mesh", strlen("mesh")) == 0) source.known_mesh = NULL;
  return source;
}

Solution *study_sweep(Study *study, Pool *pool, const Job *job, FormSource source) {
  Pool *scratch = pool_create(pool);
  Sweeper w = {scratch, study, job->form, source_of_points(scratch, job, source),
               .count = sweep_point_count(job->form)};
  w.scouted = NEW_ARRAY(scratch, Point, w.count);
  study->sequence = sequence_create(scratch, study->context, w.count, REMEMBERED_POINTS);
  Team *team = study->context->team;
  if (is_worth_scouting(&w)) team_attempt_and_keep(team, scout, &w);
  while (w.done < w.count && (!team->has_kept_failure || w.scouted[w.done].solution))
    if (!team_attempt_and_keep(team, add_row, &w)) break;
  if (!w.last) fail_with(team->has_kept_failure ? &team->kept_failure : &w.refusal);
  if (w.done < w.count) rows_cut_short(study->rows);
  if (study->neighbour) study_save_state(study, study->neighbour);
  warn_of_idle_paths(&w);
  if (w.failures)
    study->shortfall =
        string_format(study->context->call_pool, "%d of %d points failed; at the first, %s",
                      w.failures, w.count, w.first_failure);
  pool_share(pool, w.last->pool);
  study->sequence = NULL;
  study->neighbour = NULL;
  pool_destroy(scratch);
  return w.last;
}
