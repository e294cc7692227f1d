// The memory that this process uses, and that the ranks may use.
#pragma once

#include "runtime/parallel/team.h"

double peak_resident_bytes(void);

typedef struct {
  double bytes;       // infinite if there is no limit
  const char *folder; // of the control group that sets it, whose processes share it
} MemoryLimit;

// The tightest limit among a process's control groups and their ancestors. `membership` is a file
// like /proc/self/cgroup, and `root` is where the groups are mounted.
MemoryLimit cgroup_memory_limit(Pool *pool, const char *membership, const char *root);

// Collective. The sum of each rank's share of its machine, its control group and its `ulimit -v`.
double memory_within_reach(Pool *pool, const Team *team);
