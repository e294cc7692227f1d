// The problem behind the public handle.
#pragma once

#include "runtime/api/startup.h"
#include "runtime/problem/solution.h"

// Each part has a pool of its own, which is replaced when the part is.
struct riesz_problem {
  Pool *pool;
  MPI_Comm comm; // the caller's
  Context *context;

  Pool *form_pool, *mesh_pool, *kernels_pool;
  json_t *document;
  FormSource source;
  json_t *added_coefficients; // the names, as keys, that changes have brought into the form

  Pool *job_pool;
  Job *job; // NULL after a change

  Pool *solution_pool, *solution_home; // the first holds the second, which is shared
  const Solution *solution;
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
Job *checked_job(riesz_problem *problem, Pool *scratch);
Job *prepared_job(riesz_problem *problem, Pool *scratch);

// The same, but it fails unless the form is one linear system or eigenproblem.
Job *linear_job(riesz_problem *problem, Pool *scratch);

// riesz_solve(), with previous() reading `earlier`, which may be NULL.
riesz_status solve_after(riesz_problem *problem, const Solution *earlier);

// NULL clears the report.
void publish_report(riesz_problem *problem, json_t *report);
