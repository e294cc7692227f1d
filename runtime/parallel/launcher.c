#include "runtime/parallel/launcher.h"

#include "compiler/support/file.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool is_launched(void) {
  return getenv("OMPI_COMM_WORLD_SIZE") || getenv("PMIX_RANK") || getenv("PMI_RANK");
}

static const char *carried_folder(Pool *pool) {
  static const char inside_the_library;
  Dl_info library;
  if (!dladdr(&inside_the_library, &library)) return "";
  return string_format(pool, "%s/openmpi", path_folder(pool, library.dli_fname));
}

static const char *carried_launcher(Pool *pool) {
  return string_format(pool, "%s/riesz-mpirun", carried_folder(pool));
}

bool carries_mpi(void) {
  Pool *pool = pool_create(NULL);
  const bool exists = access(carried_launcher(pool), F_OK) == 0;
  pool_destroy(pool);
  return exists;
}

void point_at_carried_mpi(Pool *pool) {
  static const char *const places[][2] = {{"OPAL_PREFIX", "."},
                                          {"OPAL_PKGDATADIR", "help"},
                                          {"OPAL_SYSCONFDIR", "."},
                                          {"OMPI_MCA_mca_base_component_path", "plugins"},
                                          {"PMIX_MCA_mca_base_component_path", "pmix"},
                                          {"HWLOC_PLUGINS_PATH", "none"}};
  if (!carries_mpi()) return;
  for (int i = 0; i < LENGTH(places); i++)
    setenv(places[i][0], string_format(pool, "%s/%s", carried_folder(pool), places[i][1]), 1);
}

// Whoever may run one rank may run several: as root in a container, or on more ranks than Open MPI
// counts cores. The launcher adds no paragraphs to riesz's messages, and two runs at once are not
// both bound to the first cores.
static void set_defaults_of_open_mpi(void) {
  static const char *const defaults[][2] = {
      {"OMPI_ALLOW_RUN_AS_ROOT", "1"},
      {"OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"},
      {"OMPI_MCA_rmaps_base_oversubscribe", "1"},
      {"PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"},
      {"OMPI_MCA_orte_execute_quiet", "1"},
      {"OMPI_MCA_hwloc_base_binding_policy", "none"}};
  for (int i = 0; i < LENGTH(defaults); i++) setenv(defaults[i][0], defaults[i][1], 0);
}

void launch_ranks(Pool *pool, int ranks, char *const *command) {
  if (ranks < 1) fail_input("the number of ranks must be 1 or more");
  if (is_launched())
    fail_input("this process is a rank already, and cannot start ranks of its own");
  const char **words = NULL, *named = getenv("RIESZ_MPIEXEC");
  int count = 0;
  *APPEND(pool, words, count) = carries_mpi() ? carried_launcher(pool)
                                : named       ? named
                                              : RIESZ_MPIEXEC;
  *APPEND(pool, words, count) = "-n";
  *APPEND(pool, words, count) = string_format(pool, "%d", ranks);
  for (; *command; command++) *APPEND(pool, words, count) = *command;
  *APPEND(pool, words, count) = NULL;
  point_at_carried_mpi(pool);
  set_defaults_of_open_mpi();
  execvp(words[0], (char *const *)words);
  fail_environment("cannot start the launcher %s: %s; RIESZ_MPIEXEC may name another", words[0],
                   strerror(errno));
}
