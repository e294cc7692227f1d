// A table of numbers in a CSV file, as a spreadsheet or a script saves it.
#pragma once

#include "compiler/support/text.h"

typedef struct {
  int rows, columns;
  double *values; // [row][column]
} CellTable;

// Takes the column that the heading calls `name`. If there is none, it takes them all, or fails if
// the name `is_required`.
CellTable cell_table_read(Pool *pool, const char *path, const char *name, bool is_required);
