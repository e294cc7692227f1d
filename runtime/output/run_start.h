// Whether a run in time goes on from the rows that an earlier run left in a table or a series.
#pragma once

#include "compiler/support/text.h"

typedef struct {
  double time;
  double step;     // 0 for a run that continues no other
  bool is_resumed; // from a state that was saved at that time
} RunStart;

// How many of the old rows, whose times rise, the run keeps. It keeps all of them if it starts
// where they end. A run from a saved state also keeps those up to its start, if they reach within a
// step of it: a run that was killed has rows beyond its state, and one whose disk filled lacks a
// row.
int rows_to_keep(RunStart start, const double *times, int count);

// The contents of a plain file, or no text if there is none that can be read.
Text read_old_file(Pool *pool, const char *path);
