// A form made ready, in two steps: checked against its mesh, and then distributed and compiled.
#pragma once

#include "runtime/operators/integral.h"
#include "runtime/problem/budget.h"
#include "runtime/problem/meshes.h"
#include "runtime/strategy/plan.h"

typedef struct {
  const json_t *document;
  const char *name, *folder;
  const SharedBase *own_mesh;    // the caller's, or NULL
  const SharedBase *known_mesh;  // another job's, only to be graded anew; or NULL
  const SharedBase *reader_mesh; // of the form that reads this one's fields, whose grading holds
} FormSource;

typedef struct {
  Pool *pool; // shared
  const Form *form;
  Model *model;
  const SharedBase *base;
  bool has_own_mesh, has_given_fields; // the second, once those of other forms are in place
  Pool *survey_pool;
  const char *warning;   // of Dirichlet values that are not periodic; may be NULL
  Choices given_choices; // about the forms that it is given
  Budget budget;
  Program program;
  Constraints constraints[MAX_FIELDS];
  unsigned groups[MAX_FIELDS];   // as in a Layout
  Choices choices;               // those that come before the plan
  Discretisation discretisation; // its mesh and module come with job_prepare()
} Job;

// A coefficient that a sweep alone defines takes its first value.
const Form *job_read_form(Pool *pool, FormSource source);

// The form, the model and the kernels' list alone, whatever the size of the problem.
Job *job_compile(Context *context, Pool *holder, FormSource source);

// Finds all the errors in the input that can be found without solving.
Job *job_check(Context *context, Pool *holder, FormSource source);

// May be called again, and then lets native kernels take over.
void job_prepare(Context *context, Job *job);

// What kernels take for t, and for d Dt(u) / du.
void job_set_time(Job *job, double time, double shift);

// Finds the operator's properties anew, after a change of its known functions or of the time.
void job_survey(Context *context, Job *job);

// Collective. The plan's prediction, or else a new one.
FactorCost job_factor_cost(Context *context, const Job *job);

// The name of the coefficient that a path of --set leads to or into, or NULL.
const char *coefficient_at_path(Pool *pool, const char *path);
