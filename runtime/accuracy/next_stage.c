#include "runtime/accuracy/next_stage.h"

#include "runtime/accuracy/extrapolate.h"
#include "runtime/mesh/grading/grade.h"

#include <math.h>

// The solver's error is kept to this share of the goal, and of the fields' tails.
#define SOLVER_SHARE 1e-2
#define SOLVER_SHARE_OF_TAIL 1e-3
#define LOOSEST_SOLVE 1e-6
#define TIGHTEST_SOLVE 1e-12

// The earlier stages together should cost no more than this many times the next.
#define EARLIER_WORK 1.5

// Until they are measured: the factors by which a degree and a layer lessen the square of a tail.
#define FALL_BY_DEGREE 8.0
#define FALL_BY_LAYER 6.0

// A convex edge makes the square of the tails fall as a power of the degree that is under this.
#define STEEPEST_POWER 14.0

// The most layers that the second stage adds.
enum { FIRST_LAYERS = 3 };

// A result whose fitted order is under this lags behind the fields.
#define LAGGING_ORDER 0.5

// A skin is resolved by cells of about twice its depth.
#define RESOLVED_STEEPNESS 4.0

// ---- The solver

static double within_bounds(const Form *form, double rtol) {
  const bool is_given = json_object_get(json_object_get(form->document, "solver"), "rtol");
  const double tightest = fmin(TIGHTEST_SOLVE, SOLVER_SHARE * form->accuracy.rtol);
  return fmin(fmax(rtol, tightest),
              is_given ? fmin(form->solver.rtol, LOOSEST_SOLVE) : LOOSEST_SOLVE);
}

static double next_solver_rtol(const Form *form, Stages stages, Estimates estimates) {
  const SearchStage *last = last_stage(stages);
  const unsigned unknowns = resolved_unknowns(&last->resolution, form->unknown_count);
  double rtol = last->settings.solver_rtol;
  if (unknowns)
    rtol = fmin(rtol, SOLVER_SHARE_OF_TAIL * sqrt(tails_of(last->resolution.elsewhere, unknowns) +
                                                  tails_of(last->resolution.at_edges, unknowns)));
  for (const Estimate *e = estimates.items; e < estimates.items + estimates.count; e++)
    if (e->is_goal && e->terms > 0) rtol = fmin(rtol, SOLVER_SHARE * e->target / e->terms);
  return fmin(last->settings.solver_rtol, within_bounds(form, rtol));
}

// ---- The degree

int greatest_degree(const Form *form) {
  int offset = 0;
  for (int f = 0; f < form->field_count; f++)
    offset = PetscMax(offset, form->fields[f].degree - form->degree);
  return MAX_DEGREE - offset;
}

static double degrees_to_go(Estimates estimates) {
  double degrees = 1;
  for (const Estimate *e = estimates.items; e < estimates.items + estimates.count; e++)
    if (!is_satisfied(e)) degrees = fmax(degrees, e->degrees_to_go);
  return degrees;
}

// A long step saves stages, but rests on a rate that is not yet sure.
static int longest_step(int degree) { return PetscMax(1, degree / 2); }

static int degree_step(Stages stages, Estimates estimates, int dim) {
  const SearchStage *last = last_stage(stages);
  const int degree = last->settings.degree, longest = longest_step(degree);
  double earlier_work = 0;
  for (int j = 0; j < stages.count; j++) earlier_work += stages.items[j].dofs;
  int step = (int)fmin(ceil(degrees_to_go(estimates)), longest);
  while (step < longest &&
         earlier_work > EARLIER_WORK * last->dofs * pow(1 + (double)step / degree, dim))
    step++;
  return step;
}

// ---- The layers

// The factor by which each of the last stage's steps lessened a tail, within a factor of the usual.
static double measured_fall(double before, double after, int steps, double usual) {
  if (steps <= 0 || before <= 0 || after <= 0) return usual;
  return fmin(fmax(pow(before / after, 1.0 / steps), pow(usual, 0.25)), usual * usual);
}

static unsigned unknowns_to_follow(const Form *form, const SearchStage *stage) {
  const unsigned resolved = resolved_unknowns(&stage->resolution, form->unknown_count);
  return resolved ? resolved : (1U << form->unknown_count) - 1;
}

// Of the tails away from singular edges, in the step that led to a stage.
static double fall_by_degree(const SearchStage *before, const SearchStage *stage,
                             unsigned unknowns) {
  return measured_fall(tails_of(before->resolution.elsewhere, unknowns),
                       tails_of(stage->resolution.elsewhere, unknowns),
                       stage->settings.degree - before->settings.degree, FALL_BY_DEGREE);
}

// The error is least for its cost when the cells at the edges hold about half of it. A goal that
// lags behind the fields is more sensitive to the edges than their tails show.
static int more_layers(const Form *form, Stages stages, Estimates estimates, int step) {
  const SearchStage *last = last_stage(stages), *before = stages.count > 1 ? last - 1 : last;
  const unsigned unknowns = unknowns_to_follow(form, last);
  const double at_edges = error_at_edges(last, unknowns),
               wanted = tails_of(last->resolution.elsewhere, unknowns) /
                        pow(fall_by_degree(before, last, unknowns), step);
  if (at_edges == 0) return 0;
  const double by_layer =
      measured_fall(error_at_edges(before, unknowns), at_edges,
                    last->settings.layers - before->settings.layers, FALL_BY_LAYER);
  double layers = round(log(at_edges / wanted) / log(by_layer));
  for (const Estimate *e = estimates.items; e < estimates.items + estimates.count; e++)
    if (!is_satisfied(e) && e->order < LAGGING_ORDER) layers = 2 * step;
  // An even pace keeps the changes regular, which the estimates rest on. Layers that lag behind
  // catch up at the start, where that is cheap.
  const int least = FALL_BY_LAYER * FALL_BY_LAYER * at_edges > wanted,
            most = stages.count > 1 ? 2 * step : FIRST_LAYERS;
  return (int)fmax(least, fmin(layers, most));
}

// A convex edge limits the convergence once the tails fall slowly, and ever more slowly. Layers
// there pay only if the goal is still far.
static bool needs_weak_edges(const Form *form, Stages stages, Estimates estimates) {
  const SearchStage *last = last_stage(stages);
  if (!last->singularities->weak_count || stages.count < FEWEST_STAGES) return false;
  const unsigned unknowns = unknowns_to_follow(form, last);
  const double fall = fall_by_degree(last - 1, last, unknowns);
  return last->settings.degree * log(fall) < STEEPEST_POWER &&
         fall < fall_by_degree(last - 2, last - 1, unknowns) &&
         degrees_to_go(estimates) > longest_step(last->settings.degree);
}

static int integer_in(const json_t *object, const char *key) {
  return (int)json_number_value(json_object_get(object, key));
}

static const char *name_of_wall(Pool *pool, const Group *group) {
  return !group ? "boundary" : group->name ? group->name : string_format(pool, "%d", group->tag);
}

// A polynomial of degree p shows a steepness of p^2 at most, so one near that hides a thinner skin.
static void add_skin_layers(Pool *pool, const SearchStage *last, Settings *next) {
  const Resolution *r = &last->resolution;
  const int degree = last->settings.degree;
  json_t *toward = next->toward = json_in_pool(pool, json_copy(last->settings.toward));
  for (const SteepWall *skin = r->skins; skin < r->skins + r->skin_count; skin++) {
    const char *name = name_of_wall(pool, skin->group);
    const int more = (int)ceil(log(skin->steepness / RESOLVED_STEEPNESS) / -log(LAYER_RATIO)) +
                     (2 * skin->steepness > degree * degree);
    json_object_set_new(toward, name,
                        json_integer(PetscMin(MAX_LAYERS, integer_in(toward, name) + more)));
    next->steepness = skin->steepness;
  }
}

// ---- Whole stages

Settings first_settings(Pool *pool, const Form *form) {
  const GradeSpec *grade = &form->mesh.grade;
  json_t *toward = json_in_pool(pool, json_object());
  for (const Skin *skin = grade->toward; skin < grade->toward + grade->toward_count; skin++)
    json_object_set_new(toward, skin->region.name, json_integer(skin->layers));
  return (Settings){PetscMin(form->degree, greatest_degree(form) - (FEWEST_STAGES - 1)),
                    grade->is_asked ? grade->layers : 1, grade->wraps_weak_edges, toward,
                    .solver_rtol = within_bounds(form, SOLVER_SHARE * form->accuracy.rtol)};
}

bool next_settings(Pool *pool, const Job *job, Stages stages, Estimates estimates, Settings *next) {
  const Form *form = job->form;
  const SearchStage *last = last_stage(stages);
  const int step = PetscMin(degree_step(stages, estimates, job->model->dim),
                            greatest_degree(form) - last->settings.degree);
  *next = last->settings;
  next->degree += step;
  next->solver_rtol = next_solver_rtol(form, stages, estimates);
  if (last->singularities) {
    next->layers = PetscMin(MAX_LAYERS, next->layers + more_layers(form, stages, estimates, step));
    if (!next->wraps_weak_edges && needs_weak_edges(form, stages, estimates)) {
      next->wraps_weak_edges = true;
      next->layers = PetscMax(next->layers, step);
    }
    add_skin_layers(pool, last, next);
  }
  return step > 0;
}
