// What a run in time keeps of the CSV table that an earlier run wrote.
#pragma once

#include "runtime/output/run_start.h"

// A line of the file, or one of its cells, as it is written there.
typedef struct {
  const char **items;
  int count;
} Texts;

typedef struct {
  Texts headings, lines; // both are empty if the run does not continue the table
} OldTable;

// A last row that did not converge is left out, as the run goes on from before it.
OldTable old_table_read(Pool *pool, const char *path, RunStart start);
