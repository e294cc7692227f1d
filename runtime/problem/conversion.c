#include "runtime/problem/conversion.h"

#include "compiler/support/file.h"
#include "runtime/kernels/child.h"
#include "runtime/mesh/readers/formats.h"
#include "runtime/mesh/readers/read.h"

#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

enum { DECLINED = 3, MOST_LOG_BYTES = 1 << 20 };

static const char *last_line(Text log) {
  while (log.length && log.bytes[log.length - 1] == '\n') log.bytes[--log.length] = '\0';
  const char *line_end = strrchr(log.bytes, '\n');
  return line_end ? line_end + 1 : log.bytes;
}

// Returns the converted file, which lasts as long as the pool, or NULL. If the converter fails,
// the message begins with riesz's own refusal, which may name another way to convert the file.
static const char *convert(Pool *pool, const char *converter, const char *path,
                           const Failure *refusal) {
  Child *child = child_create(pool, NULL);
  const char *result = string_format(pool, "%s/converted.msh", child->folder);
  const int error = child_start(child, (const char *[]){converter, path, result, NULL}, false);
  if (error)
    fail_environment("%s: cannot start the converter %s: %s", path, converter, strerror(error));
  child_wait(child);
  if (!WIFEXITED(child->status)) fail_environment("%s: the converter was killed", path);
  if (WEXITSTATUS(child->status) == DECLINED) return NULL;
  if (WEXITSTATUS(child->status) != 0)
    fail_input("%s; %s", refusal->message,
               last_line(file_read(pool, child->log, "log", MOST_LOG_BYTES)));
  return result;
}

typedef struct {
  Text file;
  const char *path;
} Original;

static void require_own_format(void *data) {
  const Original *original = data;
  format_of(text_as_utf8(original->file, original->path), original->path);
}

static bool is_foreign(Text file, const char *path, Failure *refusal) {
  return !attempt(require_own_format, &(Original){file, path}, refusal);
}

Text converted_mesh(Team *team, Pool *pool, const char *path, Text original) {
  Failure refusal;
  const char *converter = team->rank == 0 ? getenv("RIESZ_MESH_CONVERTER") : NULL;
  const char *result = converter && *converter && is_foreign(original, path, &refusal)
                           ? convert(pool, converter, path, &refusal)
                           : NULL;
  team_checkpoint(team);
  if (!team_any(team, result != NULL)) return original;
  return team_read_file(team, pool, result, "converted mesh", MAX_MESH_BYTES);
}
