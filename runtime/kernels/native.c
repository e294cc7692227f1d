#include "runtime/kernels/native.h"

#include "compiler/support/file.h"
#include "runtime/kernels/aot.h"
#include "runtime/kernels/cache.h"
#include "runtime/kernels/child.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

struct NativeBuild {
  Pool *pool;
  NativeRecipe recipe;
  Child *compiler;
  const char *output;
};

static const char *find_program(Pool *pool, const char *name) {
  if (strchr(name, '/')) return access(name, X_OK) == 0 ? name : NULL;
  const char *path = getenv("PATH");
  if (!path) return NULL;
  for (; *path; path += *path == ':') {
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
  for (int i = 0; i < LENGTH(usual); i++) {
    const char *path = find_program(pool, usual[i]);
    if (!path) continue;
    *APPEND(pool, recipe->command, recipe->word_count) = path;
    return true;
  }
  return false;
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

NativeBuild *native_start(Pool *pool, const NativeRecipe *recipe, bool in_background) {
  if (!recipe->command)
    fail_environment("native kernels need a C compiler, and none was found; set CC%s",
                     RIESZ_HAVE_TCC ? ", or use the tcc kernels" : "");
  Child *compiler = child_create(pool, recipe->entry ? path_folder(pool, recipe->entry) : NULL);
  NativeBuild *build = NEW(pool, NativeBuild);
  *build = (NativeBuild){pool, *recipe, compiler,
                         string_format(pool, "%s/kernels.so", compiler->folder)};
  const char *input = string_format(pool, "%s/kernels.c", compiler->folder);
  file_write(pool, input, recipe->source, strlen(recipe->source));

  const char *const rest[] = {input, "-o", build->output, "-lm", NULL};
  const char **words = NEW_ARRAY(pool, const char *, recipe->word_count + LENGTH(rest));
  memcpy(words, recipe->command, (size_t)recipe->word_count * sizeof *words);
  memcpy(words + recipe->word_count, rest, sizeof rest);
  const int error = child_start(compiler, words, in_background);
  if (error) fail_environment("cannot run the compiler %s: %s", words[0], strerror(error));
  return build;
}

bool native_is_done(NativeBuild *build) { return child_is_done(build->compiler); }

const rz_module *native_finish(Pool *pool, NativeBuild *build) {
  child_wait(build->compiler);
  if (build->compiler->status != 0 || access(build->output, R_OK) != 0) {
    const Text log = file_read(build->pool, build->compiler->log, "compiler's log", 64 << 20);
    fail_environment("the compiler %s %s%.1000s", build->recipe.command[0],
                     WIFSIGNALED(build->compiler->status) ? "was killed"
                     : log.length                         ? "failed:\n"
                                                          : "failed",
                     log.bytes);
  }
  const bool is_stored =
      build->recipe.entry && cache_store(build->pool, build->output, build->recipe.entry);
  const rz_module *module = is_stored ? native_cached(pool, &build->recipe) : NULL;
  return module ? module : aot_open(pool, build->output)[0];
}
