#include "runtime/reports/old_table.h"

#include <stdlib.h>
#include <string.h>

// The pieces that a separator ends, outside quotes. A last piece with no separator is left out.
static Texts split(Pool *pool, const char *text, char separator) {
  Texts pieces = {0};
  bool is_quoted = false;
  for (const char *at = text; *at; at++) {
    is_quoted ^= *at == '"';
    if (is_quoted || *at != separator) continue;
    *APPEND(pool, pieces.items, pieces.count) = string_copy(pool, text, (size_t)(at - text));
    text = at + 1;
  }
  return pieces;
}

static bool begins_with(const char *text, const char *beginning) {
  return strncmp(text, beginning, strlen(beginning)) == 0;
}

OldTable old_table_read(Pool *pool, const char *path, RunStart start) {
  const Texts lines = split(pool, read_old_file(pool, path).bytes, '\n');
  if (lines.count == 0 || !begins_with(lines.items[0], "t,converged,")) return (OldTable){0};
  double *times = NEW_ARRAY(pool, double, lines.count);
  int count = 0;
  while (count + 1 < lines.count) {
    char *rest;
    times[count] = strtod(lines.items[count + 1], &rest);
    if (!begins_with(rest, ",true,")) break;
    count++;
  }
  const int kept = rows_to_keep(start, times, count);
  if (kept == 0) return (OldTable){0};
  return (OldTable){split(pool, string_format(pool, "%s,", lines.items[0]), ','),
                    {lines.items + 1, kept}};
}
