#include "runtime/parallel/machine.h"

#include "compiler/support/file.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

// getrusage() would count the peak of the process that started this one.
double peak_resident_bytes(void) {
  static const char key[] = "VmHWM:";
  double kilobytes = 0;
  FILE *stream = fopen("/proc/self/status", "re");
  if (stream) {
    for (char line[256]; fgets(line, sizeof line, stream);)
      if (strncmp(line, key, strlen(key)) == 0) kilobytes = strtod(line + strlen(key), NULL);
    fclose(stream);
  }
  struct rusage usage = {0};
  if (kilobytes == 0 && getrusage(RUSAGE_SELF, &usage) == 0) kilobytes = (double)usage.ru_maxrss;
  return 1024 * kilobytes;
}

static double limit_in_file(const char *path) {
  FILE *stream = fopen(path, "re");
  if (!stream) return INFINITY;
  char line[32];
  const double limit = fgets(line, sizeof line, stream) ? strtod(line, NULL) : 0;
  fclose(stream);
  return limit > 0 ? limit : INFINITY;
}

// A batch system sets the limit on the job, and runs the process some levels below it. In a
// container the path may be the host's, of which only the top is there.
static void tighten(Pool *pool, MemoryLimit *limit, const char *mount, const char *group,
                    const char *file) {
  for (bool is_top = false; !is_top; group = path_folder(pool, group)) {
    is_top = group[0] != '/' || !group[1];
    const char *folder = string_format(pool, "%s%s", mount, is_top ? "" : group);
    const double bytes = limit_in_file(string_format(pool, "%s/%s", folder, file));
    if (bytes < limit->bytes) *limit = (MemoryLimit){bytes, folder};
  }
}

// A line is "0::/path" in version 2 of control groups, and "7:memory:/path" in version 1.
static void read_groups(const char *membership, char unified[PATH_MAX], char legacy[PATH_MAX]) {
  FILE *stream = fopen(membership, "re");
  if (!stream) return;
  for (char line[PATH_MAX]; fgets(line, sizeof line, stream);) {
    char *path = line;
    strsep(&path, ":");
    const char *controllers = strsep(&path, ":");
    if (path && (!*controllers || strstr(controllers, "memory")))
      snprintf(*controllers ? legacy : unified, sizeof line, "%.*s", (int)strcspn(path, "\n"),
               path);
  }
  fclose(stream);
}

MemoryLimit cgroup_memory_limit(Pool *pool, const char *membership, const char *root) {
  char unified[PATH_MAX] = "/", legacy[PATH_MAX] = "/";
  read_groups(membership, unified, legacy);
  MemoryLimit limit = {INFINITY, root};
  tighten(pool, &limit, root, unified, "memory.max");
  tighten(pool, &limit, string_format(pool, "%s/memory", root), legacy, "memory.limit_in_bytes");
  return limit;
}

// How many ranks of `comm` give this name.
static int namesakes(MPI_Comm comm, const char *name) {
  Digest digest = digest_start();
  digest_add_string(&digest, name);
  MPI_Comm same;
  int count;
  MPI_Comm_split(comm, (int)(hash_mix(0, (uint64_t)digest.state) >> 34), 0, &same);
  MPI_Comm_size(same, &count);
  MPI_Comm_free(&same);
  return count;
}

double memory_within_reach(Pool *pool, const Team *team) {
  const MemoryLimit group = cgroup_memory_limit(pool, "/proc/self/cgroup", "/sys/fs/cgroup");
  int neighbours;
  MPI_Comm_size(team->machine, &neighbours);
  const double physical = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE),
               share = fmin(physical / neighbours,
                            group.bytes / namesakes(team->machine, group.folder));
  struct rlimit own = {.rlim_cur = RLIM_INFINITY};
  getrlimit(RLIMIT_AS, &own);
  return team_sum(team, fmin(share, (double)own.rlim_cur));
}
