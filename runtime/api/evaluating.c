// The calls that evaluate an expression in the last solution.
#include "compiler/model/check.h"
#include "runtime/api/handle.h"
#include "runtime/operators/known.h"
#include "runtime/operators/sampler.h"
#include "runtime/output/probe.h"
#include "runtime/output/vtu.h"
#include "runtime/reports/results.h"

#include <string.h>

// riesz_evaluate() has always written at most this many numbers.
enum { ROOM_AT_A_POINT = 9 };

// So many points are located and evaluated at a time.
enum { POINTS_IN_A_BLOCK = 1 << 20 };

typedef struct {
  const char *caller, *expression;
  int mode;
  const double *points;
  size_t count;
  int order;
  double *values;
  size_t room;
  int *tags;
  riesz_shape shape;

  // From begin_query().
  const Discretisation *discretisation;
  const State *state;
  Quantity quantity;
} Query;

static const char *as_written(Pool *pool, const Form *form, const KnownFunction *known) {
  if (known->role == KNOWN_DIAMETER) return "CellDiameter";
  const char *rate = string_format(pool, "Dt(%s)", form->unknowns[known->field.unknown].name);
  return known->role == KNOWN_ACCELERATION ? string_format(pool, "Dt(%s)", rate) : rate;
}

// A solve keeps the rates that its form reads, and no others.
static void require_kept(Pool *pool, const Query *q) {
  const Model *model = q->discretisation->model;
  const Knowns *knowns = q->discretisation->constants->knowns;
  const NodeList leaves = known_leaves(pool, model, quantity_roots(pool, model, &q->quantity),
                                       quantity_size(&q->quantity));
  for (int i = 0; i < leaves.count; i++) {
    const int known = leaves.nodes[i]->leaf.index - model->form->field_count;
    if (!knowns || !knowns->functions[known].coefficients)
      fail_input("%s: %s was not kept, as the form has it nowhere; name it in a probe", q->caller,
                 as_written(pool, model->form, &model->knowns[known]));
  }
}

static void begin_query(riesz_problem *problem, Pool *scratch, Query *q) {
  const Solution *solution = problem->solution;
  if (!q->expression) fail_input("%s: an argument is NULL", q->caller);
  if (!solution) fail_input("%s: there is no solution yet", q->caller);
  const int modes = solution->modes.count ? solution->modes.count : 1;
  if (q->mode < 0 || q->mode >= modes)
    fail_input("%s: there is no mode %d, as the solution has %d, numbered from 0", q->caller,
               q->mode, modes);
  const Job *job = solution->job;
  const Mesh *mesh = job->discretisation.mesh;
  QueryModel *twin = &problem->query_model;
  query_model_prepare(twin, problem->pool, job);
  q->discretisation = &twin->discretisation;
  q->quantity.real = check_result_parts(
      twin->model, parse_expression(scratch, q->expression, q->caller), &q->quantity.imaginary);
  require_kept(scratch, q);
  const Tensor *t = &q->quantity.real;
  q->shape = (riesz_shape){.rank = t->rank,
                           .rows = t->rows,
                           .columns = t->columns,
                           .is_complex = quantity_parts(&q->quantity) == 2,
                           .size = quantity_size(&q->quantity),
                           .dim = mesh->dim,
                           .own_cells = mesh->owned_cells,
                           .order = drawing_order(q->discretisation)};
  team_checkpoint(mesh->team);
  q->state = state_of_mode(scratch, solution, q->mode);
}

static void require_room(const Query *q, size_t points) {
  if (points && !q->values) fail_input("%s: an argument is NULL", q->caller);
  if (q->room / (size_t)q->shape.size < points)
    fail_input("%s: there are %d numbers at each of %zu points, but room for only %zu", q->caller,
               q->shape.size, points, q->room);
}

static void describe(riesz_problem *problem, Pool *scratch, void *query) {
  begin_query(problem, scratch, query);
}

riesz_status riesz_describe(riesz_problem *problem, const char *expression, riesz_shape *shape) {
  Query query = {.caller = "riesz_describe", .expression = expression};
  const riesz_status status = perform(problem, describe, &query);
  if (shape) *shape = query.shape;
  return status;
}

const char *riesz_field_name(const riesz_problem *problem, int index) {
  const Form *form = problem && problem->solution ? problem->solution->job->form : NULL;
  return form && index >= 0 && index < form->all_unknown_count ? form->unknowns[index].name : NULL;
}

// At one point

static void evaluate(riesz_problem *problem, Pool *scratch, void *query) {
  Query *q = query;
  if (!q->points || !q->values) fail_input("%s: an argument is NULL", q->caller);
  begin_query(problem, scratch, q);
  if (q->shape.size > ROOM_AT_A_POINT)
    fail_input("%s: the value has %d numbers, and there is room for %d; take real() and imag() of "
               "it, or call riesz_evaluate_points",
               q->caller, q->shape.size, ROOM_AT_A_POINT);
  Probe probe = {.place = q->caller};
  memcpy(probe.at, q->points, (size_t)q->shape.dim * sizeof(double));
  const ProbeValues values = probe_read(scratch, q->discretisation, q->state, &probe, &q->quantity);
  probe_require_finite(scratch, q->discretisation, q->state, &q->quantity, values, q->caller);
  memcpy(q->values, values.entries, (size_t)q->shape.size * sizeof(double));
}

// NOLINTBEGIN(readability-non-const-parameter): the arrays are written through the Query
riesz_status riesz_evaluate(riesz_problem *problem, const char *expression, const double *point,
                            double *values, int *count) {
  Query query = {
      .caller = "riesz_evaluate", .expression = expression, .points = point, .values = values};
  const riesz_status status = perform(problem, evaluate, &query);
  if (count) *count = status == RIESZ_OK ? query.shape.size : 0;
  return status;
}

// At many points

static bool all_ranks_agree(const Query *q, const Team *team) {
  if (team->size == 1) return true;
  Digest own = digest_start();
  digest_add(&own, q->points, q->count * (size_t)q->shape.dim * sizeof(double));
  Digest first = own;
  MPI_Bcast(&first, sizeof first, MPI_BYTE, 0, team->comm);
  return !team_any(team, memcmp(&first, &own, sizeof own) != 0);
}

// One block of the points of the rank `asker`, or with -1, of those that all ranks have.
static void evaluate_block(Pool *pool, const Query *q, int asker, size_t first, int count) {
  const Mesh *mesh = q->discretisation->mesh;
  Team *team = mesh->team;
  const bool is_own = asker < 0 || asker == team->rank;
  double *points = is_own ? (double *)q->points + first * (size_t)mesh->dim
                          : NEW_ARRAY(pool, double, count * mesh->dim),
         *values = is_own ? q->values + first * (size_t)q->shape.size
                          : NEW_ARRAY(pool, double, count * q->shape.size);
  team_checkpoint(team);
  if (asker >= 0) MPI_Bcast(points, count * mesh->dim, MPI_DOUBLE, asker, team->comm);
  values_at_points(pool, q->discretisation, q->state, &q->quantity,
                   locate_points(pool, team, mesh->base, mesh->refinements, points, count), count,
                   values);
}

static void serve_rank(Pool *pool, const Query *q, int asker) {
  Team *team = q->discretisation->mesh->team;
  size_t count = q->count;
  if (asker >= 0) MPI_Bcast(&count, sizeof count, MPI_BYTE, asker, team->comm);
  for (size_t first = 0; first < count; first += POINTS_IN_A_BLOCK) {
    team_heed_interrupt(team);
    Pool *scratch = pool_create(pool);
    evaluate_block(scratch, q, asker, first,
                   count - first < POINTS_IN_A_BLOCK ? (int)(count - first) : POINTS_IN_A_BLOCK);
    pool_destroy(scratch);
  }
}

static void evaluate_points(riesz_problem *problem, Pool *scratch, void *query) {
  Query *q = query;
  Team *team = problem->context->team;
  begin_query(problem, scratch, q);
  if (q->count && !q->points) fail_input("%s: an argument is NULL", q->caller);
  require_room(q, q->count);
  team_checkpoint(team);
  if (all_ranks_agree(q, team)) serve_rank(scratch, q, -1);
  else
    for (int rank = 0; rank < team->size; rank++) serve_rank(scratch, q, rank);
}

riesz_status riesz_evaluate_points(riesz_problem *problem, const char *expression, int mode,
                                   const double *points, size_t count, double *values,
                                   size_t room) {
  return perform(problem, evaluate_points,
                 &(Query){.caller = "riesz_evaluate_points",
                          .expression = expression,
                          .mode = mode,
                          .points = points,
                          .count = count,
                          .values = values,
                          .room = room});
}

// In every cell

static void sample_cells(riesz_problem *problem, Pool *scratch, void *query) {
  Query *q = query;
  begin_query(problem, scratch, q);
  if (q->order < 1 || q->order > MAX_DEGREE)
    fail_input("%s: the order must be from 1 to %d", q->caller, MAX_DEGREE);
  const Mesh *mesh = q->discretisation->mesh;
  const int n = q->order + 1;
  const size_t nodes = (size_t)integer_power(n, mesh->dim), length = nodes * (size_t)q->shape.size;
  require_room(q, nodes * (size_t)mesh->owned_cells);
  const double *grid = equispaced_points(scratch, n);
  Sampler *sampler = sampler_create(
      scratch, q->discretisation, quantity_roots(scratch, q->discretisation->model, &q->quantity),
      q->shape.size, (const double *[]){grid, grid, grid}, (int[]){n, n, n});
  for (int cell = 0; cell < mesh->owned_cells; cell++) {
    memcpy(q->values + (size_t)cell * length, sampler_run(sampler, q->state, cell, -1),
           length * sizeof(double));
    if (q->tags) q->tags[cell] = region_tag(mesh->base, cell_groups(mesh, cell));
  }
}

riesz_status riesz_sample_cells(riesz_problem *problem, const char *expression, int mode, int order,
                                double *values, size_t room, int *tags) {
  return perform(problem, sample_cells,
                 &(Query){.caller = "riesz_sample_cells",
                          .expression = expression,
                          .mode = mode,
                          .order = order,
                          .values = values,
                          .room = room,
                          .tags = tags});
}
// NOLINTEND(readability-non-const-parameter)
