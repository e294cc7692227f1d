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
  json_t *list;
  json_t *set;    // NULL outside a sweep
  RunStart start; // zero unless the rows may continue old ones
  const char *last_line;
  bool has_converged, has_good_row, has_written_table;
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

void rows_begin_steps(RowList *rows, RunStart start) {
  if (!rows->set) rows->start = start;
}

void rows_cut_short(RowList *rows) { rows->has_converged = false; }

// Fields that are to be written.
typedef struct {
  Pool *pool;
  RowList *rows;
  const Solution *solution;
  double t;
  bool is_start;
  const char *file; // once it is written
} Fields;

static void write_frame(void *fields) {
  Fields *f = fields;
  RowList *rows = f->rows;
  if (!rows->series) {
    rows->series =
        series_create(rows->pool, rows->context->team, f->solution->job->form->output_file);
    if (rows->start.step > 0) series_continue(rows->series, rows->start);
    if (f->is_start && series_length(rows->series)) return;
  }
  const char *frame = write_fields(f->pool, f->solution, series_next_frame(f->pool, rows->series));
  series_add(rows->series, frame, frame_position(rows, f->t));
  f->file = frame;
}

// Returns the frame's file, or NULL if there is none.
static const char *add_frame(Fields fields) {
  const char *path = fields.solution->job->form->output_file;
  if (path && is_series_path(path))
    team_attempt_and_keep(fields.rows->context->team, write_frame, &fields);
  return fields.file;
}

void rows_show_start(RowList *rows, const Solution *s, double t) {
  Pool *scratch = pool_create(rows->pool);
  add_frame((Fields){scratch, rows, s, t, .is_start = true});
  pool_destroy(scratch);
  context_lap(rows->context, &rows->context->seconds.output);
}

// Rows that have all failed are not worth an earlier run's table.
static void write_table(void *row_list) {
  RowList *rows = row_list;
  if (!rows->has_good_row && table_would_replace(rows->table)) return;
  table_update(rows->table, rows->list);
  rows->has_written_table = true;
}

static void heed_interrupt(void *team) { team_heed_interrupt(team); }

static json_t *begin_row(Pool *pool, const RowList *rows, double t) {
  json_t *row = json_in_pool(pool, json_object());
  if (rows->set) json_object_set(row, "set", rows->set);
  if (!isnan(t)) json_object_set_new(row, "t", json_real(t));
  return row;
}

static void end_row(RowList *rows, json_t *row) {
  json_array_append(rows->list, row);
  const bool is_good = json_is_true(json_object_get(row, "converged"));
  rows->has_converged &= is_good;
  rows->has_good_row |= is_good;
  pool_destroy(rows->line_pool);
  rows->line_pool = pool_create(rows->pool);
  rows->last_line = row_in_words(rows->line_pool, row);
  Team *team = rows->context->team;
  if (rows->table) team_attempt_and_keep(team, write_table, rows);
  context_lap(rows->context, &rows->context->seconds.output);
  team_attempt_and_keep(team, heed_interrupt, team);
}

// `t` is NaN where there is no time.
void rows_add_step(RowList *rows, const Solution *s, double t) {
  const Job *job = s->job;
  if (!rows->table && job->form->output_table) {
    rows->table = table_create(rows->pool, rows->context->team, job->form->output_table);
    if (rows->start.step > 0) table_continue(rows->table, rows->start);
  }
  Pool *scratch = pool_create(rows->context->call_pool);
  json_t *row = begin_row(scratch, rows, t);
  report_outcome(s, row);
  json_object_set_new(row, "cells", json_count(job->budget.cells));
  json_object_set_new(row, "dofs", json_count(job->budget.dofs));
  json_object_set_new(row, "degree", json_integer(job->form->degree));
  if (!s->outcome.converged && s->outcome.reason)
    json_object_set_new(row, "error", json_text(s->outcome.reason));
  if (s->warning) context_warn(rows->context, "%s", s->warning);
  report_results(scratch, rows->context, s, row);
  const char *frame = s->outcome.converged ? add_frame((Fields){scratch, rows, s, .t = t}) : NULL;
  if (frame) json_object_set_new(row, "output", json_text(frame));
  rows->flops += s->flops;
  end_row(rows, row);
  pool_destroy(scratch);
}

void rows_add(RowList *rows, const Solution *s) { rows_add_step(rows, s, NAN); }

void rows_add_failure(RowList *rows, const char *message, double t) {
  json_t *row = begin_row(rows->pool, rows, t);
  json_object_update_new(row, json_pack("{sb si sn s{} s{} s{} s{} so}", "converged", false,
                                        "iterations", 0, "residual", "functionals", "errors",
                                        "probes", "results", "error", json_text(message)));
  end_row(rows, row);
}

const char *rows_last_line(const RowList *rows) { return rows->last_line; }

static void write_lone_file(void *fields) {
  Fields *f = fields;
  f->file = write_fields(f->pool, f->solution, f->solution->job->form->output_file);
}

static void add_files(Pool *pool, RowList *rows, const Solution *last, json_t *report) {
  const Form *form = last->job->form;
  Fields fields = {pool, rows, .solution = last};
  if (rows->series && series_length(rows->series)) fields.file = form->output_file;
  else if (form->output_file && !is_series_path(form->output_file) && last->outcome.converged)
    team_attempt_and_keep(rows->context->team, write_lone_file, &fields);
  json_object_del(report, "output");
  if (fields.file) json_object_set_new(report, "output", json_text(fields.file));
  if (rows->has_written_table) json_object_set_new(report, "table", json_text(form->output_table));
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
