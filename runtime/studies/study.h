// All that a form asks for: one solve or many, after those of the forms that it is given.
#pragma once

#include "runtime/reports/rows.h"
#include "runtime/reuse/sequence.h"

// All but the first two may be NULL.
typedef struct {
  Context *context;
  Recent *given_solutions;
  const Solution *earlier; // what previous() reads, where there is no "time"
  RowList *rows;           // NULL for a form that has none, or that is solved for another

  // In a sweep.
  Sequence *sequence;
  const Solution *neighbour; // the last point that converged

  const char *shortfall; // in words, if a solve has not converged; it lasts as long as the call
} Study;

Study study_create(Pool *pool, Context *context, const Solution *earlier);

// Solves a checked job, as if it had no "sweep". The solution's pool is shared with `holder`.
Solution *study_job(Study *study, Pool *holder, Job *job);

// Adds a solution's row, if there are rows.
void study_add_row(const Study *study, const Solution *solution);

// study_job() for the whole form, which `source` holds. Returns the last solution, and leaves the
// rows in `pool`.
Solution *study_form(Study *study, Pool *pool, Job *job, FormSource source);

// "the residual is ... after ... iterations; ..."
const char *describe_shortfall(Pool *pool, const Solution *solution);
