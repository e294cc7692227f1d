#include "runtime/reports/rows.h"

#include "runtime/output/series.h"
#include "runtime/reports/report.h"
#include "runtime/reports/results.h"
#include "runtime/reports/table.h"
#include "runtime/reports/words.h"

#include <math.h>

struct RowList {
  Pool *pool, *line_pool;
  Context *context;
  json_t *list, *set; // the second is NULL outside a sweep
  const char *last_line;
  bool has_converged;
  double flops;
  // Each is opened by the first solution whose form names it.
  Table *table;
  Series *series;
};

RowList *rows_create(Pool *pool, Context *context) {
  RowList *rows = NEW(pool, RowList);
  *rows = (RowList){.pool = pool,
                    .context = context,
                    .list = json_in_pool(pool, json_array()),
                    .last_line = "",
                    .has_converged = true};
  return rows;
}

void rows_set_point(RowList *rows, const json_t *set) {
  rows->set = json_in_pool(rows->pool, json_deep_copy(set));
}

// ParaView orders frames by a number: the time, or the one number that is swept, or their count.
static double frame_position(const RowList *rows, double t) {
  if (!rows->set && !isnan(t)) return t;
  const json_t *value = json_object_iter_value(json_object_iter(rows->set));
  return isnan(t) && json_object_size(rows->set) == 1 && json_is_number(value)
             ? json_number_value(value)
             : series_length(rows->series);
}

// Returns the frame's file, or NULL if the form asks for no series.
static const char *add_frame(Pool *pool, RowList *rows, const Solution *s, double t) {
  const char *path = s->job->form->output_file;
  if (!path || !is_series_path(path)) return NULL;
  if (!rows->series) rows->series = series_create(rows->pool, rows->context->team, path);
  const char *frame = write_fields(pool, s, series_next_frame(pool, rows->series));
  series_add(rows->series, frame, frame_position(rows, t));
  return frame;
}

void rows_show_start(RowList *rows, const Solution *s, double t) {
  Pool *scratch = pool_create(rows->pool);
  add_frame(scratch, rows, s, t);
  pool_destroy(scratch);
  context_lap(rows->context, &rows->context->seconds.output);
}

static json_t *begin_row(Pool *pool, const RowList *rows) {
  json_t *row = json_in_pool(pool, json_object());
  if (rows->set) json_object_set(row, "set", rows->set);
  return row;
}

static void end_row(RowList *rows, json_t *row) {
  json_array_append(rows->list, row);
  rows->has_converged &= json_is_true(json_object_get(row, "converged"));
  pool_destroy(rows->line_pool);
  rows->line_pool = pool_create(rows->pool);
  rows->last_line = row_in_words(rows->line_pool, row);
  if (rows->table) table_update(rows->table, rows->list);
  context_lap(rows->context, &rows->context->seconds.output);
  team_heed_interrupt(rows->context->team);
}

// `t` is NaN where there is no time.
void rows_add_step(RowList *rows, const Solution *s, double t) {
  const Job *job = s->job;
  if (!rows->table && job->form->output_table)
    rows->table = table_create(rows->pool, rows->context->team, job->form->output_table);
  Pool *scratch = pool_create(rows->context->call_pool);
  json_t *row = begin_row(scratch, rows);
  if (!isnan(t)) json_object_set_new(row, "t", json_real(t));
  report_outcome(s, row);
  json_object_set_new(row, "cells", json_count(job->budget.cells));
  json_object_set_new(row, "dofs", json_count(job->budget.dofs));
  json_object_set_new(row, "degree", json_integer(job->form->degree));
  if (!s->outcome.converged && s->outcome.reason)
    json_object_set_new(row, "error", json_text(s->outcome.reason));
  if (s->warning) context_warn(rows->context, "%s", s->warning);
  report_results(scratch, rows->context, s, row);
  const char *frame = s->outcome.converged ? add_frame(scratch, rows, s, t) : NULL;
  if (frame) json_object_set_new(row, "output", json_text(frame));
  rows->flops += s->flops;
  end_row(rows, row);
  pool_destroy(scratch);
}

void rows_add(RowList *rows, const Solution *s) { rows_add_step(rows, s, NAN); }

void rows_add_failure(RowList *rows, const char *message) {
  json_t *row = begin_row(rows->pool, rows);
  json_object_update_new(row, json_pack("{sb si sn s{} s{} s{} so}", "converged", false,
                                        "iterations", 0, "residual", "functionals", "errors",
                                        "probes", "error", json_text(message)));
  end_row(rows, row);
}

const char *rows_last_line(const RowList *rows) { return rows->last_line; }

static void add_files(Pool *pool, const RowList *rows, const Solution *last, json_t *report) {
  const char *path = last->job->form->output_file;
  json_object_del(report, "output");
  if (rows->series) json_object_set_new(report, "output", json_text(path));
  else if (path && !is_series_path(path) && last->outcome.converged)
    json_object_set_new(report, "output", json_text(write_fields(pool, last, path)));
  if (rows->table) json_object_set_new(report, "table", json_text(last->job->form->output_table));
}

json_t *rows_report(Pool *pool, RowList *rows, const Solution *last) {
  json_t *report = json_in_pool(pool, json_object());
  report_outcome(last, report);
  report_problem(rows->context, last, report);
  json_object_update(report, json_array_get(rows->list, json_array_size(rows->list) - 1));
  json_object_del(report, "error"); // in a server's reply, that key is the whole request's
  json_object_set_new(report, "converged", json_boolean(rows->has_converged));
  Pool *scratch = pool_create(pool);
  add_files(scratch, rows, last, report);
  pool_destroy(scratch);
  context_lap(rows->context, &rows->context->seconds.output);
  json_object_set(report, "rows", rows->list);
  report_costs(rows->context, last, report);
  json_object_set_new(report, "flops", json_count(rows->flops));
  return report;
}
