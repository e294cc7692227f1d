// A table of numbers in a CSV file, as a spreadsheet or a script saves it.
#pragma once

#include "compiler/support/text.h"

// What the heading says of a column of whole numbers.
typedef enum {
  KEY_NONE,
  KEY_UNKNOWN, // the first column, under no title or under one that riesz does not know
  KEY_ID,      // "id", "cell" or the like, which may be the file's numbers or a plain count
  KEY_ELEMENT, // "element" or the like: the numbers that the mesh file gives its elements
} KeyKind;

// A column that may tell which element each row is for.
typedef struct {
  KeyKind kind;
  const char *title;
  long *numbers; // by row
  int *lines;    // by row: its line in the file
} KeyColumn;

typedef struct {
  int rows, columns;
  double *values; // [row][column]
  const char *path;
  KeyColumn key;
} CellTable;

// Takes the column that the heading calls `name`. If there is none, it takes all that do not number
// the rows, or fails if the name `is_required`.
CellTable cell_table_read(Pool *pool, const char *path, const char *name, bool is_required);
