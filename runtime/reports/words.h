// Results and rows, as a person reads them.
#pragma once

#include "compiler/form/document.h"

// The keys of a report or a row under which values have the names that the form gave them.
extern const char *const named_value_keys[4];

// A number, a vector or a matrix, real or complex, to so many digits. Long lists are cut short.
void write_result(Text *out, const json_t *value, int digits);

// The entry of a list, real or complex.
void write_result_entry(Text *out, const json_t *list, size_t index, int digits);

// A value as --set takes it.
void write_setting(Text *out, const json_t *value);

// One line, with what tells the row from others, how its solve ended, and its first results.
const char *row_in_words(Pool *pool, json_t *row);

// How many rows there are, which fell short, and how the results settle in a sweep over the degree.
void write_rows(Text *out, json_t *rows);
