#include "runtime/studies/given_solution.h"

#include "runtime/data/given.h"
#include "runtime/data/given_result.h"
#include "runtime/reports/results.h"
#include "runtime/studies/mode_phases.h"

GivenSolution *given_solution_create(Context *context, Solution *solution) {
  if (solution->warning) context_warn(context, "%s", solution->warning);
  if (solution->outcome.converged && solution->modes.count) standardise_modes(solution);
  GivenSolution *given = NEW(solution->pool, GivenSolution);
  given->solution = solution;
  return given;
}

static const json_t *report_of(Context *context, Pool *pool, GivenSolution *from) {
  if (from->report) return from->report;
  json_t *report = json_in_pool(from->solution->pool, json_object());
  report_results(pool, context, from->solution, report);
  return from->report = report;
}

void given_solution_pass(Context *context, Pool *pool, GivenSolution *from, const Job *job,
                         int entry) {
  const Given *given = &job->form->given[entry];
  const Solution *s = from->solution;
  const Form *other = s->job->form;
  Knowns *knowns = job->discretisation.constants->knowns;
  if (given->mode && given->mode >= s->modes.count)
    fail_input("%s.mode: modes count from 0, and %s has only %d", given->place, given->path,
               s->modes.count);
  if (given->result)
    take_given_number(knowns, entry,
                      given_result_value(pool, given, other, report_of(context, pool, from)));
  else take_given_solution(pool, knowns, entry, other, state_of_mode(pool, s, given->mode));
}
