// runtime/api holds the calls of riesz.h. This is the problem behind their handle.
#pragma once

#include "runtime/api/query_model.h"
#include "runtime/api/startup.h"
#include "runtime/problem/solution.h"

// Each part has a pool of its own, which is replaced when the part is.
struct riesz_problem {
  Pool *pool;
  MPI_Comm comm; // the caller's
  Context *context;
  bool is_at_work; // a call is under way, so any other call comes from one of its callbacks

  Pool *form_pool, *mesh_pool, *kernels_pool;
  json_t *document;
  FormSource source;
  json_t *added_coefficients; // the names, as keys, that changes have brought into the form

  Pool *job_pool;
  Job *job;      // NULL after a change
  Digest inputs; // of the files that the job was made from

  Pool *solution_pool; // holds the solution's own pool, which is shared
  const Solution *solution;
  QueryModel query_model;
  Recent *histories; // of a server: the last solution of each form

  Pool *report_pool;
  json_t *report;
  const char *report_text, *summary;
};

// Work on a problem. The scratch pool is destroyed afterwards.
typedef void (*Task)(riesz_problem *problem, Pool *scratch, void *context);
riesz_status perform(riesz_problem *problem, Task task, void *context);

// Destroys `*slot`, and makes it hold the shared pool, which may be NULL.
void replace_part(riesz_problem *problem, Pool **slot, Pool *shared);

void adopt_form(riesz_problem *problem, Pool *scratch, json_t *document, const char *name,
                const char *folder);
void load_form_file(riesz_problem *problem, Pool *scratch, const char *path);
void change_form(riesz_problem *problem, Pool *scratch, const char *path, const json_t *value);

FormSource current_source(const riesz_problem *problem);

// The job of the form, and of the files that it names, as they are at this moment.
Job *checked_job(riesz_problem *problem, Pool *scratch);

// The same, with its given fields in place.
Job *prepared_job(riesz_problem *problem, Pool *scratch);

// The same, but it fails unless the form is one linear system or
// eigenproblem.
Job *linear_job(riesz_problem *problem, Pool *scratch);

// riesz_solve(), with previous() reading `earlier`, which may be NULL.
riesz_status solve_after(riesz_problem *problem, const Solution *earlier);

// Whether the report, which may be NULL, shows a solution.
// Fails on a form with unknowns in R, for a call that needs the preconditioner of the whole system.
void require_fields_alone(const Job *job);

bool report_has_results(const json_t *report);

// Adds the key "error" to a report.
void report_failure(json_t *report, const char *message, riesz_status status);

// NULL clears the report.
void publish_report(riesz_problem *problem, json_t *report);
