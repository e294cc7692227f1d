// The rows of a report as a CSV file, with a column for each number that any row has.
#pragma once

#include "compiler/form/document.h"
#include "runtime/parallel/team.h"

typedef struct Table Table;

Table *table_create(Pool *pool, Team *team, const char *path);

// Brings the file up to date with a list of rows that only grows. It is whole after each call.
void table_update(Table *table, json_t *rows);
