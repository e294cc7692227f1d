#include "runtime/kernels/child.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { BACKGROUND_NICENESS = 10 };

// A library may not catch its host's signals, and some cannot be caught. So a shell, which leads
// the program's process group, waits for the end of a pipe that only this process writes to.
static const char keeper_script[] =
    "trap '' TERM; read -r line; kill -s TERM 0; command -p rm -rf -- \"$1\"";

// Returns whether the process has ended, and then sets it to 0.
static bool reap(pid_t *process, int *status, int options) {
  while (*process) {
    const pid_t result = waitpid(*process, status, options);
    if (result == 0) return false;
    if (result > 0 || errno != EINTR) *process = 0;
  }
  return true;
}

bool child_is_done(Child *child) { return reap(&child->program, &child->status, WNOHANG); }
void child_wait(Child *child) { reap(&child->program, &child->status, 0); }

// In the process group `group`, or in a new one if that is 0. It destroys `actions`.
static int spawn(pid_t *process, const char *const *words, posix_spawn_file_actions_t *actions,
                 pid_t group) {
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  posix_spawnattr_setpgroup(&attributes, group);
  const int error =
      posix_spawn(process, words[0], actions, &attributes, (char *const *)words, environ);
  if (error) *process = 0;
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(actions);
  return error;
}

// Without a keeper the work is still done, and only an interruption leaves something behind.
static void start_keeper(Child *child) {
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) != 0) return;
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, ends[0], STDIN_FILENO);
  const char *const words[] = {"/bin/sh", "-c", keeper_script, "riesz-keeper", child->folder, NULL};
  spawn(&child->keeper, words, &actions, 0);
  close(ends[0]);
  child->lifeline = ends[1];
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
  (void)status, (void)kind, (void)walk;
  return remove(path);
}

static void clean_up(void *resource) {
  Child *child = resource;
  if (child->program) kill(-(child->keeper ? child->keeper : child->program), SIGTERM);
  child_wait(child);
  nftw(child->folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
  if (child->keeper) kill(child->keeper, SIGKILL);
  reap(&child->keeper, NULL, 0);
  if (child->lifeline >= 0) close(child->lifeline);
}

static char *make_folder(Pool *pool, const char *last_resort) {
  const char *const places[] = {getenv("TMPDIR"), "/tmp", last_resort};
  for (int i = 0; i < LENGTH(places); i++) {
    if (!places[i] || !*places[i]) continue;
    char *folder = string_format(pool, "%s/riesz-XXXXXX", places[i]);
    if (mkdtemp(folder)) return folder;
  }
  fail_environment("cannot create a temporary folder: %s", strerror(errno));
}

Child *child_create(Pool *pool, const char *last_resort) {
  Child *child = NEW(pool, Child);
  *child = (Child){.folder = make_folder(pool, last_resort), .lifeline = -1};
  pool_defer(pool, clean_up, child);
  start_keeper(child);
  child->log = string_format(pool, "%s/log", child->folder);
  return child;
}

int child_start(Child *child, const char *const *words, bool is_in_background) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, child->log, O_WRONLY | O_CREAT,
                                   S_IRUSR | S_IWUSR);
  posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
  const int error = spawn(&child->program, words, &actions, child->keeper);
  if (!error && is_in_background)
    setpriority(PRIO_PROCESS, (id_t)child->program, BACKGROUND_NICENESS);
  return error;
}
