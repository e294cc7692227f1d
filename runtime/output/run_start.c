#include "runtime/output/run_start.h"

#include "compiler/support/file.h"

#include <math.h>
#include <sys/stat.h>

// Times that differ by this share of a step are one.
#define SAME_TIME 1e-6

int rows_to_keep(RunStart start, const double *times, int count) {
  if (start.step == 0) return 0;
  const double slack = SAME_TIME * start.step;
  int kept = 0;
  while (kept < count && times[kept] <= start.time + slack) kept++;
  if (kept == 0) return 0;
  const double gap = start.time - times[kept - 1];
  return (start.is_resumed ? gap <= start.step + slack : kept == count && gap <= slack) ? kept : 0;
}

typedef struct {
  Pool *pool;
  const char *path;
  size_t size;
  Text text;
} Reading;

static void read_whole(void *reading) {
  Reading *r = reading;
  r->text = file_read(r->pool, r->path, "old output", r->size + 1);
}

Text read_old_file(Pool *pool, const char *path) {
  struct stat status;
  Failure ignored;
  if (stat(path, &status) != 0 || !S_ISREG(status.st_mode)) return text_create(pool);
  Reading reading = {pool, path, (size_t)status.st_size, text_create(pool)};
  attempt(read_whole, &reading, &ignored);
  return reading.text;
}
