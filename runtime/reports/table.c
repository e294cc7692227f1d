#include "runtime/reports/table.h"

#include "compiler/support/file.h"
#include "runtime/output/ending.h"
#include "runtime/reports/old_table.h"
#include "runtime/reports/words.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct Table {
  Pool *pool;
  Team *team;
  const char *path;
  json_t *headings;  // by a cell's full name: its column's heading, as it is written
  json_t *columns;   // by heading, in their order: whether this run has a cell for it
  size_t rows_saved; // the later rows are not in the file yet
  OldTable old;      // on rank 0
};

Table *table_create(Pool *pool, Team *team, const char *path) {
  Table *table = NEW(pool, Table);
  *table = (Table){.pool = pool,
                   .team = team,
                   .path = string_format(pool, "%s", path),
                   .headings = json_in_pool(pool, json_object()),
                   .columns = json_in_pool(pool, json_object())};
  return table;
}

void table_continue(Table *table, RunStart start) {
  if (table->team->rank == 0) table->old = old_table_read(table->pool, table->path, start);
  for (int i = 0; i < table->old.headings.count; i++)
    json_object_set_new_nocheck(table->columns, table->old.headings.items[i], json_false());
  team_checkpoint(table->team);
}

bool table_would_replace(const Table *table) {
  return team_any(table->team, table->team->rank == 0 && !table->rows_saved &&
                                   !table->old.lines.count && access(table->path, F_OK) == 0);
}

// Text

// A spreadsheet would take such text for a formula, a number or a date.
static bool looks_like_no_text(const char *text) {
  const char *start = text + strspn(text, " ");
  return *start &&
         (strchr("=+-@\t\r\n", *start) || !start[strspn(start, "0123456789 .,:/%eE+-")]) &&
         !isalpha((unsigned char)*start);
}

// Semicolons and tabs part the cells in some countries.
static void write_text(Text *out, const char *text) {
  const char *quote = strpbrk(text, ",;\"\t\r\n") ? "\"" : "";
  text_printf(out, "%s%s", quote, looks_like_no_text(text) ? "'" : "");
  for (; *text; text++) text_append(out, *text == '"' ? "\"\"" : text, *text == '"' ? 2 : 1);
  text_printf(out, "%s", quote);
}

// Without the noise of 17 digits, where 15 give the same number.
static void write_number(Text *out, double number) {
  char brief[32];
  snprintf(brief, sizeof brief, "%.15g", number);
  text_printf(out, "%.*g", strtod(brief, NULL) == number ? 15 : 17, number);
}

static void write_cell(Text *out, const json_t *value) {
  if (json_is_number(value)) write_number(out, json_number_value(value));
  else if (json_is_string(value)) write_text(out, json_string_value(value));
  else if (json_is_boolean(value)) text_printf(out, json_is_true(value) ? "true" : "false");
  else if (value && !json_is_null(value)) {
    char *json = json_dumps(value, JSON_COMPACT);
    if (!json) fail_environment("out of memory for the table");
    pool_defer(out->pool, free, json);
    write_text(out, json);
  }
}

// Columns

// One row, as it is taken apart.
typedef struct {
  Pool *pool;
  Table *table;
  json_t *cells; // by heading
} Line;

static const char *as_written(Pool *pool, const char *text) {
  Text out = text_create(pool);
  write_text(&out, text);
  return out.bytes;
}

static bool is_taken(const Line *line, const char *name) {
  return json_is_true(json_object_get(line->table->columns, as_written(line->pool, name)));
}

// A heading is the user's own name, or if that is taken, one that says where the report has it.
static void add_column(const Line *line, const char *full_name, const char *name) {
  Table *table = line->table;
  if (is_taken(line, name)) name = full_name;
  while (is_taken(line, name)) name = string_format(line->pool, "%s_", name);
  const char *heading = as_written(line->pool, name);
  json_object_set_new(table->columns, heading, json_true());
  json_object_set_new(table->headings, full_name, json_string(heading));
  table->rows_saved = 0;
}

static void add_cell(const Line *line, const char *full_name, const char *name, json_t *value) {
  json_t *headings = line->table->headings;
  if (!json_object_get(headings, full_name)) add_column(line, full_name, name);
  json_object_set(line->cells, json_string_value(json_object_get(headings, full_name)), value);
}

// The entries of B get the columns B_0 and so on, and the parts of a complex Z get Z_re and Z_im.
static void add_cells(const Line *line, const char *full_name, const char *name, json_t *value) {
  Pool *pool = line->pool;
  const char *key;
  json_t *part;
  size_t i;
  json_object_foreach(value, key, part)
    add_cells(line, string_format(pool, "%s.%s", full_name, key),
              string_format(pool, "%s_%s", name, key), part);
  json_array_foreach(value, i, part) add_cells(line, string_format(pool, "%s.%zu", full_name, i),
                                               string_format(pool, "%s_%zu", name, i), part);
  if (!json_is_object(value) && !json_is_array(value)) add_cell(line, full_name, name, value);
}

static void add_keys(const Line *line, json_t *row, const char *const *keys, int count) {
  for (int i = 0; i < count; i++)
    if (json_object_get(row, keys[i]))
      add_cells(line, keys[i], keys[i], json_object_get(row, keys[i]));
}

// The result f of each mode gets the columns f_mode_0 and so on.
static void add_results_of_modes(const Line *line, json_t *modes) {
  const char *name;
  json_t *mode, *value;
  size_t i;
  json_array_foreach(modes, i, mode)
      json_object_foreach(json_object_get(mode, "results"), name, value)
          add_cells(line, string_format(line->pool, "modes.%zu.results.%s", i, name),
                    string_format(line->pool, "%s_mode_%zu", name, i), value);
}

static json_t *cells_of_row(Pool *pool, Table *table, json_t *row) {
  static const char *const before[] = {"t", "converged", "iterations", "newton_iterations",
                                       "residual"},
                           *const after[] = {"probe_places",    "errors",    "eigenvalues",
                                             "eigen_residuals", "estimates", "error"};
  const Line line = {pool, table, json_in_pool(pool, json_object())};
  const char *name;
  json_t *value;
  json_object_foreach(json_object_get(row, "set"), name, value)
    add_cell(&line, string_format(pool, "set.%s", name), name, value);
  add_keys(&line, row, before, LENGTH(before));
  for (int i = 0; i < LENGTH(named_value_keys); i++)
    json_object_foreach(json_object_get(row, named_value_keys[i]), name, value)
      add_cells(&line, string_format(pool, "%s.%s", named_value_keys[i], name), name, value);
  add_results_of_modes(&line, json_object_get(row, "modes"));
  add_keys(&line, row, after, LENGTH(after));
  return line.cells;
}

// Lines

// With no cells, it is the line of headings.
static void write_line(Text *out, const Table *table, const json_t *cells) {
  const char *heading, *separator = "";
  json_t *is_used;
  json_object_foreach(table->columns, heading, is_used) {
    text_printf(out, "%s%s", separator, cells ? "" : heading);
    if (cells) write_cell(out, json_object_get(cells, heading));
    separator = ",";
  }
  text_printf(out, "\n");
}

static void write_beginning(Text *out, const Table *table) {
  write_line(out, table, NULL);
  for (int i = 0; i < table->old.lines.count; i++) {
    text_printf(out, "%s", table->old.lines.items[i]);
    for (size_t c = (size_t)table->old.headings.count; c < json_object_size(table->columns); c++)
      text_printf(out, ",");
    text_printf(out, "\n");
  }
}

// A row with a new column has the whole file written again.
static void save(Pool *pool, Table *table, json_t *rows) {
  for (size_t i = table->rows_saved; i < json_array_size(rows); i++) {
    Pool *scratch = pool_create(pool);
    cells_of_row(scratch, table, json_array_get(rows, i));
    pool_destroy(scratch);
  }
  Text out = text_create(pool);
  if (!table->rows_saved) write_beginning(&out, table);
  for (size_t i = table->rows_saved; i < json_array_size(rows); i++) {
    Pool *scratch = pool_create(pool);
    write_line(&out, table, cells_of_row(scratch, table, json_array_get(rows, i)));
    pool_destroy(scratch);
  }
  if (table->rows_saved) file_replace_ending(table->path, "", out.bytes);
  else file_write(pool, table->path, out.bytes, out.length);
  table->rows_saved = json_array_size(rows);
}

void table_update(Table *table, json_t *rows) {
  Pool *scratch = pool_create(table->pool);
  if (table->team->rank == 0) save(scratch, table, rows);
  pool_destroy(scratch);
  team_checkpoint(table->team);
}
