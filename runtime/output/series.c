#include "runtime/output/series.h"

#include "compiler/support/file.h"
#include "runtime/output/ending.h"
#include "runtime/output/xml.h"

#include <stdlib.h>
#include <string.h>

static const char extension[] = ".pvd",
                  opening[] = "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" "
                              "version=\"1.0\">\n<Collection>\n",
                  frame_opening[] = "<DataSet timestep=\"",
                  ending[] = "</Collection>\n</VTKFile>\n";

struct Series {
  Pool *pool;
  Team *team;
  const char *path;
  int length;
  const char *head; // on rank 0: what goes before the next frame, until the file has been written
};

bool is_series_path(const char *path) { return string_ends_with(path, extension); }

Series *series_create(Pool *pool, Team *team, const char *path) {
  Series *series = NEW(pool, Series);
  *series = (Series){pool, team, string_format(pool, "%s", path), 0, opening};
  return series;
}

// Only a file that riesz wrote is understood. One frame alone is no run to go on from.
static void keep_old_frames(Pool *pool, Series *series, RunStart start) {
  const char *text = read_old_file(pool, series->path).bytes, **ends = NULL;
  if (strncmp(text, opening, strlen(opening)) != 0) return;
  double *times = NULL;
  int count = 0, end_count = 0;
  const char *line = text + strlen(opening);
  while (strncmp(line, frame_opening, strlen(frame_opening)) == 0 && strchr(line, '\n')) {
    *APPEND(pool, times, count) = strtod(line + strlen(frame_opening), NULL);
    *APPEND(pool, ends, end_count) = line = strchr(line, '\n') + 1;
  }
  if (count < 2) return;
  series->length = rows_to_keep(start, times, count);
  if (series->length)
    series->head = string_copy(series->pool, text, (size_t)(ends[series->length - 1] - text));
}

void series_continue(Series *series, RunStart start) {
  Pool *scratch = pool_create(series->pool);
  if (series->team->rank == 0) keep_old_frames(scratch, series, start);
  pool_destroy(scratch);
  team_checkpoint(series->team);
  series->length = (int)team_max(series->team, series->length);
}

int series_length(const Series *series) { return series->length; }

const char *series_next_frame(Pool *pool, const Series *series) {
  return string_format(pool, "%.*s-%04d.vtu", (int)(strlen(series->path) - strlen(extension)),
                       series->path, series->length);
}

static void list_frame(Pool *pool, Series *series, const char *frame, double position) {
  const char *text =
      string_format(pool, "%s%s%.15g\" file=\"%s\"/>\n%s", series->head ? series->head : "",
                    frame_opening, position, xml_escaped(pool, path_base(frame)), ending);
  if (series->head) file_write(pool, series->path, text, strlen(text));
  else file_replace_ending(series->path, ending, text);
  series->head = NULL;
}

void series_add(Series *series, const char *frame, double position) {
  Pool *scratch = pool_create(series->pool);
  if (series->team->rank == 0) list_frame(scratch, series, frame, position);
  pool_destroy(scratch);
  team_checkpoint(series->team);
  series->length++;
}
