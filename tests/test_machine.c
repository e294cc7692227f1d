// The memory that a process may use, and what it reads of its machine.
#include "compiler/support/file.h"
#include "runtime/parallel/machine.h"
#include "tests/support.h"

#include <ftw.h>
#include <stdlib.h>
#include <string.h>

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
  (void)status, (void)kind, (void)walk;
  return remove(path);
}

static void remove_tree(void *folder) { nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS); }

static const char *temporary_folder(void) {
  char *folder = string_format(pool, "/tmp/riesz-test-XXXXXX");
  assert_non_null(mkdtemp(folder));
  pool_defer(pool, remove_tree, folder);
  return folder;
}

static const char *put(const char *root, const char *name, const char *text) {
  const char *path = string_format(pool, "%s/%s", root, name);
  assert_true(folder_create(pool, path_folder(pool, path), 0700));
  file_write(pool, path, text, strlen(text));
  return path;
}

TEST(the_job_s_limit_holds_for_a_task_below_it) {
  const char *root = temporary_folder(),
             *own = put(root, "self", "0::/slurm/job_7/step_0/task_1\n");
  assert_true(isinf(cgroup_memory_limit(pool, own, root).bytes));
  put(root, "slurm/memory.max", "9000000000\n");
  put(root, "slurm/job_7/memory.max", "2000000000\n");
  put(root, "slurm/job_8/memory.max", "1000\n");
  put(root, "slurm/job_7/step_0/task_1/memory.max", "max\n");
  const MemoryLimit limit = cgroup_memory_limit(pool, own, root);
  assert_near(limit.bytes, 2e9, 0);
  assert_true(string_ends_with(limit.folder, "/job_7"));
}

TEST(so_it_does_in_the_first_version_of_control_groups) {
  const char *root = temporary_folder(),
             *own = put(root, "self", "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/\n");
  put(root, "memory/memory.limit_in_bytes", "9223372036854771712\n");
  put(root, "memory/other/memory.limit_in_bytes", "1000\n");
  put(root, "memory/slurm/job_7/memory.limit_in_bytes", "3000000000\n");
  assert_near(cgroup_memory_limit(pool, own, root).bytes, 3e9, 0);
}

TEST(a_container_sees_only_the_top_of_its_path) {
  const char *root = temporary_folder();
  put(root, "memory.max", "4000000000\n");
  assert_near(cgroup_memory_limit(pool, put(root, "self", "0::/docker/abc\n"), root).bytes, 4e9, 0);
  assert_near(cgroup_memory_limit(pool, string_format(pool, "%s/absent", root), root).bytes, 4e9,
              0);
}

RUN(CASE(the_job_s_limit_holds_for_a_task_below_it),
    CASE(so_it_does_in_the_first_version_of_control_groups),
    CASE(a_container_sees_only_the_top_of_its_path))
