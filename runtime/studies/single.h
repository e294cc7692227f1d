// One form at one set of values: a solve, its modes, or its steps in time.
#pragma once

#include "runtime/reports/rows.h"
#include "runtime/reuse/sequence.h"

// What the solves of one call share. All but `context` and `given_solutions` may be NULL.
typedef struct {
  Context *context;
  Recent *given_solutions;
  const Solution *earlier; // what previous() reads, where there is no "time"
  RowList *rows;           // NULL for a form that has none, or that is solved for another

  // In a sweep.
  Sequence *sequence;
  const Solution *neighbour; // the last point that converged

  // In a search for accuracy.
  bool is_in_search;
  const Solution *start; // a solution in other spaces, to take the first guess from

  // Both last as long as the call.
  const char *shortfall;   // in words, if a solve has not converged
  const char *saved_state; // the state file, if one has been written
} Study;

Study study_create(Pool *pool, Context *context, const Solution *earlier);

// Prepares the job, with all its given fields in place. Returns NULL, or else in `holder` why one
// of their forms did not converge.
const char *study_prepare(Study *study, Pool *holder, Job *job);

// Solves a checked job, as if it had no "sweep". The solution's pool is shared with `holder`.
Solution *study_job(Study *study, Pool *holder, Job *job);

// Adds a solution's row, if there are rows.
void study_add_row(const Study *study, const Solution *solution);

// Writes the output.state of a solution with no time. The team keeps a failure to do so.
void study_save_state(Study *study, const Solution *solution);

// "the residual is ... after ... iterations; ..."
const char *describe_shortfall(Pool *pool, const Solution *solution);
