#include "runtime/output/series.h"

#include "compiler/support/file.h"
#include "runtime/output/ending.h"
#include "runtime/output/xml.h"

#include <string.h>

static const char extension[] = ".pvd",
                  opening[] = "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" "
                              "version=\"1.0\">\n<Collection>\n",
                  ending[] = "</Collection>\n</VTKFile>\n";

struct Series {
  Pool *pool;
  Team *team;
  const char *path;
  int length;
};

bool is_series_path(const char *path) { return string_ends_with(path, extension); }

Series *series_create(Pool *pool, Team *team, const char *path) {
  Series *series = NEW(pool, Series);
  *series = (Series){pool, team, string_format(pool, "%s", path), 0};
  return series;
}

int series_length(const Series *series) { return series->length; }

const char *series_next_frame(Pool *pool, const Series *series) {
  return string_format(pool, "%.*s-%04d.vtu", (int)(strlen(series->path) - strlen(extension)),
                       series->path, series->length);
}

static void list_frame(Pool *pool, const Series *series, const char *frame, double position) {
  const char *text = string_format(pool, "%s<DataSet timestep=\"%.15g\" file=\"%s\"/>\n%s",
                                   series->length ? "" : opening, position,
                                   xml_escaped(pool, path_base(frame)), ending);
  if (series->length) file_replace_ending(series->path, ending, text);
  else file_write(pool, series->path, text, strlen(text));
}

void series_add(Series *series, const char *frame, double position) {
  Pool *scratch = pool_create(series->pool);
  if (series->team->rank == 0) list_frame(scratch, series, frame, position);
  pool_destroy(scratch);
  team_checkpoint(series->team);
  series->length++;
}
