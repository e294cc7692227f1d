#include "runtime/kernels/native.h"

#include "compiler/support/file.h"
#include "runtime/kernels/aot.h"
#include "runtime/kernels/cache.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

struct NativeBuild {
  Pool *pool;
  NativeRecipe recipe;
  char *folder;
  const char *output, *log;
  pid_t child; // 0 once it has ended
  int status;
};

static const char *find_program(Pool *pool, const char *name) {
  if (strchr(name, '/')) return access(name, X_OK) == 0 ? name : NULL;
  for (const char *path = getenv("PATH"); path && *path; path += *path == ':') {
    const int length = (int)strcspn(path, ":");
    const char *candidate = string_format(pool, "%.*s/%s", length, path, name);
    if (length && access(candidate, X_OK) == 0) return candidate;
    path += length;
  }
  return NULL;
}

static void add_words(Pool *pool, NativeRecipe *recipe, const char *words) {
  char *rest = string_format(pool, "%s", words);
  for (const char *word; (word = strsep(&rest, " "));)
    if (*word) *APPEND(pool, recipe->command, recipe->word_count) = word;
}

static bool choose_compiler(Pool *pool, NativeRecipe *recipe) {
  const char *chosen = getenv("CC");
  if (chosen) add_words(pool, recipe, chosen);
  if (recipe->word_count)
    return (recipe->command[0] = find_program(pool, recipe->command[0])) != NULL;
  const char *const usual[] = {"cc", "gcc", "clang"};
  for (int i = 0; i < LENGTH(usual) && !recipe->word_count; i++) {
    const char *path = find_program(pool, usual[i]);
    if (path) *APPEND(pool, recipe->command, recipe->word_count) = path;
  }
  return recipe->word_count > 0;
}

// The lines of the first processor that say what -march=native means.
static void digest_processor(Digest *digest) {
  static const char *const keys[] = {"vendor_id", "cpu family", "model",
                                     "flags",     "Features",   "CPU "};
  FILE *stream = fopen("/proc/cpuinfo", "re");
  if (!stream) return;
  char line[4096];
  while (fgets(line, sizeof line, stream) && line[0] != '\n')
    for (int i = 0; i < LENGTH(keys); i++)
      if (strncmp(line, keys[i], strlen(keys[i])) == 0) digest_add_string(digest, line);
  fclose(stream);
}

NativeRecipe native_recipe(Pool *pool, const char *source, const Simd *simd) {
  NativeRecipe recipe = {.source = source};
  if (!choose_compiler(pool, &recipe)) return (NativeRecipe){0};
  add_words(pool, &recipe,
            "-O2 -march=native -ffp-contract=fast -fno-math-errno -fPIC -shared -pipe -w");
  add_words(pool, &recipe, simd->compiler_flag);

  Digest digest = digest_start();
  struct stat compiler = {0};
  stat(recipe.command[0], &compiler);
  digest_add_number(&digest, (double)compiler.st_size);
  digest_add_number(&digest, (double)compiler.st_mtime);
  for (int i = 0; i < recipe.word_count; i++) digest_add_string(&digest, recipe.command[i]);
  digest_processor(&digest);
  digest_add_string(&digest, source);
  const char *folder = cache_folder(pool);
  if (folder) recipe.entry = string_format(pool, "%s/%s.so", folder, digest_text(digest).hex);
  return recipe;
}

const rz_module *native_cached(Pool *pool, const NativeRecipe *recipe) {
  return recipe->entry ? cache_load(pool, recipe->entry) : NULL;
}

static bool reap(NativeBuild *build, int options) {
  while (build->child) {
    const pid_t result = waitpid(build->child, &build->status, options);
    if (result == 0) return false;
    if (result > 0 || errno != EINTR) build->child = 0;
  }
  return true;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
  (void)status, (void)kind, (void)walk;
  return remove(path);
}

static void clean_up(void *resource) {
  NativeBuild *build = resource;
  if (build->child && kill(-build->child, SIGTERM) != 0) kill(build->child, SIGTERM);
  reap(build, 0);
  nftw(build->folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

static char *make_work_folder(Pool *pool, const NativeRecipe *recipe) {
  const char *const places[] = {getenv("TMPDIR"), "/tmp",
                                recipe->entry ? path_folder(pool, recipe->entry) : NULL};
  for (int i = 0; i < LENGTH(places); i++) {
    char *folder =
        places[i] && *places[i] ? string_format(pool, "%s/riesz-XXXXXX", places[i]) : NULL;
    if (folder && mkdtemp(folder)) return folder;
  }
  fail_environment("cannot create a temporary folder for the compiler: %s", strerror(errno));
}

// A background build gets its own process group, so that all its stages can be stopped.
static void spawn(NativeBuild *build, const char **words, bool in_background) {
  posix_spawn_file_actions_t actions;
  posix_spawnattr_t attributes;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, build->log, O_WRONLY | O_CREAT,
                                   S_IRUSR | S_IWUSR);
  posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, in_background ? POSIX_SPAWN_SETPGROUP : 0);
  pid_t child;
  const int error =
      posix_spawn(&child, words[0], &actions, &attributes, (char *const *)words, environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (error) fail_environment("cannot run the compiler %s: %s", words[0], strerror(error));
  build->child = child;
  if (in_background) setpriority(PRIO_PGRP, (id_t)child, 10);
}

NativeBuild *native_start(Pool *pool, const NativeRecipe *recipe, bool in_background) {
  if (!recipe->command)
    fail_environment(
        "native kernels need a C compiler, and none was found; set CC, or use the tcc kernels");
  NativeBuild *build = NEW(pool, NativeBuild);
  *build = (NativeBuild){.pool = pool, .recipe = *recipe, .folder = make_work_folder(pool, recipe)};
  pool_defer(pool, clean_up, build);
  const char *input = string_format(pool, "%s/kernels.c", build->folder);
  build->output = string_format(pool, "%s/kernels.so", build->folder);
  build->log = string_format(pool, "%s/log", build->folder);
  file_write(pool, input, recipe->source, strlen(recipe->source));

  const char *const rest[] = {input, "-o", build->output, "-lm", NULL};
  const char **words = NEW_ARRAY(pool, const char *, recipe->word_count + LENGTH(rest));
  memcpy(words, recipe->command, (size_t)recipe->word_count * sizeof *words);
  memcpy(words + recipe->word_count, rest, sizeof rest);
  spawn(build, words, in_background);
  return build;
}

bool native_is_done(NativeBuild *build) { return reap(build, WNOHANG); }

const rz_module *native_finish(Pool *pool, NativeBuild *build) {
  reap(build, 0);
  if (build->status != 0 || access(build->output, R_OK) != 0) {
    const Text log = file_read(build->pool, build->log, "compiler's log", 64 << 20);
    fail_environment("the compiler %s %s%.1000s", build->recipe.command[0],
                     WIFSIGNALED(build->status) ? "was killed"
                     : log.length               ? "failed:\n"
                                                : "failed",
                     log.bytes);
  }
  const bool is_stored =
      build->recipe.entry && cache_store(build->pool, build->output, build->recipe.entry);
  const rz_module *module = is_stored ? native_cached(pool, &build->recipe) : NULL;
  return module ? module : aot_open(pool, build->output)[0];
}
