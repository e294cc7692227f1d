#include "runtime/studies/given_solution.h"

#include "runtime/data/given.h"
#include "runtime/data/given_result.h"
#include "runtime/reports/results.h"
#include "runtime/studies/chain.h"
#include "runtime/studies/standard_modes.h"

#include <math.h>

// A spare mode that takes longer than this is not worth having.
enum { ITERATIONS_WITH_SPARE_MODE = 60 };

// It lives in the solution's pool.
typedef struct {
  const Solution *solution;
  const json_t *report; // its results; NULL until one is asked for
  const double *gaps;   // of its modes; see standardise_modes()
  Choices choices;
} GivenSolution;

typedef struct {
  const GivenSolver *solver;
  Pool *holder;
  FormSource source;
  Job *job;
  Solution *solution;
  int spare; // the solution's mode that the form did not ask for, or NO_MODE
} InnerSolve;

static void solve_with_spare_mode(void *inner_solve) {
  InnerSolve *inner = inner_solve;
  const Form *form = inner->job->form;
  json_t *document = json_in_pool(inner->holder, json_deep_copy(inner->source.document));
  document_set(inner->holder, document, "eigenproblem.count",
               json_in_pool(inner->holder, json_integer(form->eigen_count + 1)));
  if (form->solver.max_iterations > ITERATIONS_WITH_SPARE_MODE)
    document_set(inner->holder, document, "solver.max_iterations",
                 json_in_pool(inner->holder, json_integer(ITERATIONS_WITH_SPARE_MODE)));
  FormSource source = inner->source;
  source.document = document;
  Solution *s = inner->solver->solve(inner->solver->data, inner->holder,
                                     job_check(inner->solver->context, inner->holder, source));
  inner->spare = s->outcome.converged ? spare_mode(&s->modes, &inner->solution->modes) : NO_MODE;
  if (inner->spare != NO_MODE) inner->solution = s;
}

// The last mode of a round or a square port may be one of an equal pair, and only with its partner
// can it be given its standard shape.
static void solve_inner(void *inner_solve) {
  InnerSolve *inner = inner_solve;
  const Form *form = inner->job->form;
  inner->solution = inner->solver->solve(inner->solver->data, inner->holder, inner->job);
  Failure ignored; // a small mesh may have no spare mode
  if (form->mesh.surface_count && form->eigen_mass && inner->solution->outcome.converged)
    attempt_with_input(inner->solver->context, solve_with_spare_mode, inner, &ignored);
}

// A form on a surface is quick, and its iterations would bury the rows of a sweep.
static void solve_quietly_on_surface(InnerSolve *inner) {
  Context *context = inner->solver->context;
  const Progress progress = context->progress;
  Failure failure;
  if (inner->job->form->mesh.surface_count) context->progress.report = NULL;
  const bool has_ended = attempt(solve_inner, inner, &failure);
  context->progress = progress;
  if (!has_ended) fail_with(&failure);
}

static GivenSolution *find_solution(const GivenSolver *solver, Pool *holder, const Job *job,
                                    int entry) {
  Context *context = solver->context;
  const Given *given = &job->form->given[entry];
  const FormSource source = chain_source(context, holder, job, entry);
  const Digest key = chain_key(job, source);
  GivenSolution *found = recent_find(solver->solved, key, holder);
  if (found) return found;
  context_announce(context, "solving %s, for \"%s\"", source.name, given->name);
  InnerSolve inner = {solver, holder, source, chain_job(context, holder, given, source),
                      .spare = NO_MODE};
  solve_quietly_on_surface(&inner);
  Solution *s = inner.solution;
  found = NEW(s->pool, GivenSolution);
  *found = (GivenSolution){s, .choices.pool = s->pool};
  if (s->outcome.converged && s->modes.count)
    found->gaps = standardise_modes(s, inner.spare, &found->choices);
  // A real form's warning of complex modes is left to check_mode(), which knows if one is taken.
  const bool is_of_modes = s->modes.imaginary_values && !s->job->form->is_complex;
  if (s->warning && !is_of_modes) context_warn(context, "%s", s->warning);
  recent_add(solver->solved, key, s->pool, found, s->job->budget.solution_bytes);
  return found;
}

static const json_t *report_of(Context *context, Pool *pool, GivenSolution *from) {
  if (from->report) return from->report;
  json_t *report = json_in_pool(from->solution->pool, json_object());
  report_results(pool, context, from->solution, report);
  return from->report = report;
}

static void check_mode(Context *context, const Given *given, const Solution *s,
                       const double *gaps) {
  const Modes *modes = &s->modes;
  if (given->mode >= modes->count)
    fail_input("%s.mode: modes count from 0, and %s has only %d", given->place, given->path,
               modes->count);
  if (!s->job->form->is_complex && modes->imaginary_values &&
      modes->imaginary_values[given->mode] != 0)
    fail_input("%s: mode %d of %s is complex, but that form is real; give it the key \"complex\": "
               "true",
               given->place, given->mode, given->path);
  const double gap = gaps[given->mode];
  if (!given->result && gap < CLOSE_MODES)
    context_warn(context,
                 "%s: another eigenvalue of %s is close to that of mode %d. If a symmetry makes "
                 "them equal, the mesh decides the mode's direction; they count as equal if that "
                 "form has a solver.rtol of %.0e",
                 given->place, given->path, given->mode, pow(10, ceil(log10(gap * gap))));
}

const char *pass_given_solution(const GivenSolver *solver, Pool *holder, Job *job, int entry) {
  const Given *given = &job->form->given[entry];
  Pool *pool = pool_create(holder);
  GivenSolution *from = find_solution(solver, pool, job, entry);
  const Solution *s = from->solution;
  const Form *other = s->job->form;
  Knowns *knowns = job->discretisation.constants->knowns;
  if (!s->outcome.converged)
    return string_format(holder, "it needs \"%s\" from %s, which did not converge: %s", given->name,
                         given->path, s->outcome.reason);
  if (other->eigen_mass) check_mode(solver->context, given, s, from->gaps);
  if (given->result)
    take_given_number(
        knowns, entry,
        given_result_value(pool, given, other, report_of(solver->context, pool, from)));
  else take_given_solution(pool, knowns, entry, other, state_of_mode(pool, s, given->mode));
  job->given_choices.pool = job->pool;
  choices_add_all(&job->given_choices, &from->choices);
  pool_destroy(pool);
  return NULL;
}
