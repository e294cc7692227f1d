// The text of a table as lines and cells, whatever its separator, its comments and its decimal
// mark.
#pragma once

#include "compiler/support/text.h"

enum { MOST_COLUMNS = 256 };

typedef struct {
  const char *text;
  int number;
} Line;

typedef struct {
  const char *path;
  Line *lines; // those that hold anything
  int line_count;
  Line opening_comment; // the last one above those lines, without its mark; its text may be NULL
  char separator;       // 0 for a single column

  // The first lines with a decimal point, with a comma in a number, and with a comma that cannot
  // part thousands.
  int point_line, comma_line, decimal_comma_line;
} Sheet;

// Fails if the file has no line with content.
Sheet sheet_read(Pool *pool, const char *path);

// The cells of a line, without their quotes and padding.
typedef struct {
  Text storage;
  const char *cells[MOST_COLUMNS];
  int count;  // up to the last cell that is not empty
  int extent; // with the empty cells after that
  int line;
} Row;

// The row's cells last until it is used again. `row->storage` must have been created.
void sheet_split(const Sheet *sheet, Line line, Row *row);

// Takes a comma for the decimal mark, Fortran's D for E, and a typographer's minus for a hyphen.
bool parse_number(const char *cell, double *value);

// Fails unless the cell holds a finite number.
double sheet_number(Sheet *sheet, const Row *row, int column);

// Fails if a comma in the numbers that were read might part thousands.
void require_one_decimal_mark(const Sheet *sheet);
