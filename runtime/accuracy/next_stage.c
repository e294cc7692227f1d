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

// A skin is resolved by cells of about twice its depth.
#define RESOLVED_STEEPNESS 4.0

// ---- The solver

static bool counts_eigenvalues_alone(const Form *form) {
  return form->eigen_mass && form->accuracy.goal_count == 1 &&
         string_equal(form->accuracy.goals[0], "eigenvalues");
}

static double within_bounds(const Form *form, double rtol) {
  const bool is_given = json_object_get(json_object_get(form->document, "solver"), "rtol");
  const double tightest = fmin(TIGHTEST_SOLVE, SOLVER_SHARE * form->accuracy.rtol);
  return fmin(fmax(rtol, tightest),
              is_given ? fmin(form->solver.rtol, LOOSEST_SOLVE) : LOOSEST_SOLVE);
}

// A real eigenvalue's error is the square of its mode's.
static double tolerance_for(const Form *form, double share) {
  return counts_eigenvalues_alone(form) && !form->is_complex ? SOLVER_SHARE * sqrt(share)
                                                             : SOLVER_SHARE * share;
}

static double next_solver_rtol(const Form *form, Stages stages, Estimates estimates) {
  const SearchStage *last = last_stage(stages);
  const unsigned unknowns = resolved_unknowns(&last->resolution, form->unknown_count);
  double rtol = last->settings.solver_rtol;
  if (unknowns)
    rtol = fmin(rtol, SOLVER_SHARE_OF_TAIL * sqrt(tails_of(last->resolution.elsewhere, unknowns) +
                                                  tails_of(last->resolution.at_edges, unknowns)));
  for (const Estimate *e = estimates.items; e < estimates.items + estimates.count; e++)
    if (e->is_goal && e->terms > 0) rtol = fmin(rtol, tolerance_for(form, e->target / e->terms));
  return fmin(last->settings.solver_rtol, within_bounds(form, rtol));
}

// ---- The degree

int greatest_degree(const Form *form) {
  int offset = 0;
  for (int f = 0; f < form->field_count; f++)
    offset = PetscMax(offset, form->fields[f].degree - form->degree);
  return MAX_DEGREE - offset;
}

// A long step saves stages, but rests on a rate that is not yet sure. A short one wastes them.
static int degree_step(Stages stages, Estimates estimates, int dim) {
  const SearchStage *last = last_stage(stages);
  const int degree = last->settings.degree, longest = PetscMax(1, degree / 2);
  double wanted = 1, earlier_work = 0;
  for (const Estimate *e = estimates.items; e < estimates.items + estimates.count; e++)
    if (!is_satisfied(e)) wanted = fmax(wanted, e->degrees_to_go);
  for (int j = 0; j < stages.count; j++) earlier_work += stages.items[j].dofs;
  int step = (int)fmin(ceil(wanted), longest);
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

// The error is least for its cost when the cells at the edges hold about as much of it as all the
// others. A goal that lags behind the fields is more sensitive to the edges than their tails show.
static int more_layers(const Form *form, Stages stages, Estimates estimates, int step) {
  const SearchStage *last = last_stage(stages), *before = stages.count > 1 ? last - 1 : last;
  const unsigned resolved = resolved_unknowns(&last->resolution, form->unknown_count),
                 unknowns = resolved ? resolved : (1U << form->unknown_count) - 1;
  const double at_edges = tails_of(last->resolution.at_edges, unknowns),
               elsewhere = tails_of(last->resolution.elsewhere, unknowns);
  if (at_edges == 0) return 0;
  const double by_degree =
                   measured_fall(tails_of(before->resolution.elsewhere, unknowns), elsewhere,
                                 last->settings.degree - before->settings.degree, FALL_BY_DEGREE),
               by_layer =
                   measured_fall(tails_of(before->resolution.at_edges, unknowns), at_edges,
                                 last->settings.layers - before->settings.layers, FALL_BY_LAYER);
  double layers = round((log(at_edges / elsewhere) + step * log(by_degree)) / log(by_layer));
  for (const Estimate *e = estimates.items; e < estimates.items + estimates.count; e++)
    if (!is_satisfied(e) && e->order < 1) layers = fmax(layers, step + 1);
  return (int)fmax(0, fmin(layers, 2 * step + (stages.count > 1)));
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
                    grade->layers, grade->wraps_weak_edges, toward,
                    .solver_rtol = within_bounds(form, tolerance_for(form, form->accuracy.rtol))};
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
    add_skin_layers(pool, last, next);
  }
  return step > 0;
}
