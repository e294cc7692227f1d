#include "cli/threads.h"

#include <sched.h>
#include <stdbool.h>
#include <string.h>

static cpu_set_t all_processors;
static bool is_confined;

static bool asks_for_threads(const char *variable) {
  static const char openblas[] = "OPENBLAS_NUM_THREADS=", openmp[] = "OMP_NUM_THREADS=";
  return strncmp(variable, openblas, strlen(openblas)) == 0 ||
         strncmp(variable, openmp, strlen(openmp)) == 0;
}

// This runs before the C library is ready, so it can neither call getenv() nor set a variable.
static void confine(int argc, char **argv, char **variables) {
  (void)argc, (void)argv;
  for (; *variables; variables++)
    if (asks_for_threads(*variables)) return;
  const int processor = sched_getcpu();
  if (processor < 0 || sched_getaffinity(0, sizeof all_processors, &all_processors) != 0) return;
  cpu_set_t one;
  CPU_ZERO(&one);
  CPU_SET((size_t)processor, &one);
  is_confined = sched_setaffinity(0, sizeof one, &one) == 0;
}

__attribute__((section(".preinit_array"),
               used)) static void (*const before_libraries)(int, char **, char **) = confine;

void release_processors(void) {
  if (is_confined) sched_setaffinity(0, sizeof all_processors, &all_processors);
}
