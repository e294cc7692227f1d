#include "runtime/output/requests.h"

#include "compiler/support/file.h"
#include "runtime/output/extremes.h"
#include "runtime/output/probe.h"
#include "runtime/output/series.h"
#include "runtime/output/vtu.h"

#include <sys/stat.h>

static bool is_same_file(const char *path, const char *other) {
  struct stat a, b;
  return stat(path, &a) == 0 && stat(other, &b) == 0 && a.st_dev == b.st_dev &&
         a.st_ino == b.st_ino;
}

static void check_table(Pool *pool, const Form *form) {
  for (const Given *given = form->given; given < form->given + form->given_count; given++)
    if (is_same_file(form->output_table, given->path))
      fail_input("%s: output.table would replace this file, %s", given->place, given->path);
  draft_open(pool, form->output_table);
}

void check_requests(Pool *pool, Team *team, const BaseMesh *base, const Form *form) {
  Pool *scratch = pool_create(pool);
  for (int i = 0; i < form->probe_count; i++)
    if (form->probes[i].kind != PROBE_POINTS)
      check_extreme_regions(scratch, base, &form->probes[i]);
    else probe_locate(scratch, team, base, form->mesh.refine, &form->probes[i]);
  const char *fields = form->output_file;
  const bool is_series = fields && is_series_path(fields);
  if (team->rank == 0 && is_series) draft_open(scratch, fields);
  if (team->rank == 0 && form->output_table) check_table(scratch, form);
  team_checkpoint(team);
  if (is_series) fields = series_next_frame(scratch, series_create(scratch, team, fields));
  if (fields) vtu_check_writable(scratch, team, fields);
  pool_destroy(scratch);
}
