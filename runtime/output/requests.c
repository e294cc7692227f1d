#include "runtime/output/requests.h"

#include "compiler/support/file.h"
#include "runtime/output/probe.h"
#include "runtime/output/series.h"
#include "runtime/output/vtu.h"

void check_requests(Pool *pool, Team *team, const BaseMesh *base, const Form *form) {
  Pool *scratch = pool_create(pool);
  for (int i = 0; i < form->probe_count; i++)
    probe_locate(scratch, team, base, form->mesh.refine, &form->probes[i]);
  const char *fields = form->output_file;
  const bool is_series = fields && is_series_path(fields);
  if (team->rank == 0 && is_series) draft_open(scratch, fields);
  if (team->rank == 0 && form->output_table) draft_open(scratch, form->output_table);
  team_checkpoint(team);
  if (is_series) fields = series_next_frame(scratch, series_create(scratch, team, fields));
  if (fields) vtu_check_writable(scratch, team, fields);
  pool_destroy(scratch);
}
