// The rows of a report as a CSV file, with a column for each number that any row has.
#pragma once

#include "compiler/form/document.h"
#include "runtime/output/run_start.h"
#include "runtime/parallel/team.h"

typedef struct Table Table;

Table *table_create(Pool *pool, Team *team, const char *path);

// Before the first update. Keeps the rows of the file's earlier run, if this run goes on from them.
// A column that only one of the two runs has stays empty in the other's rows.
void table_continue(Table *table, RunStart start);

// Collective. Whether the next update would replace a file, and keep none of its rows.
bool table_would_replace(const Table *table);

// Brings the file up to date with a list of rows that only grows. It is complete after each call.
void table_update(Table *table, json_t *rows);
