#include "runtime/api/options.h"

#include <string.h>

static const char *const own_options[] = {"-skip_petscrc", "-no_signal_handler"};

static Pool *kept_pool;
static Options kept;
static int given_count; // the caller's words, which come first

Options *options_keep(int count, char *const *words) {
  pool_destroy(kept_pool);
  Pool *pool = kept_pool = pool_create(NULL);
  kept = (Options){0, NEW_ARRAY(pool, char *, count + LENGTH(own_options) + 2)};
  if (count < 1) kept.words[kept.count++] = string_format(pool, "riesz");
  for (int i = 0; i < count; i++) kept.words[kept.count++] = string_format(pool, "%s", words[i]);
  given_count = kept.count;
  for (int i = 0; i < LENGTH(own_options); i++)
    kept.words[kept.count++] = string_format(pool, "%s", own_options[i]);
  return &kept;
}

void options_forget(void) { given_count = 0; }

static bool is_given(const char *name) {
  for (int i = 1; i < given_count; i++)
    if (kept.words[i][0] == '-' && string_equal(kept.words[i] + 1, name)) return true;
  return false;
}

// Whether an option is read by PetscFinalize() alone, or is meant for the caller's own parser.
static bool is_for_later(const char *name) {
  static const char *const names[] = {"citations",    "get_total_flops", "log_view", "malloc_dump",
                                      "malloc_view",  "memory_view",     "mpidump",  "objects_dump",
                                      "options_left", "options_view"};
  return name[0] == '-' || string_find(name, names, LENGTH(names)) >= 0;
}

static const char *advice(Pool *pool, const char *name, const char *value) {
  static const char *const flags[] = {"set", "json", "kernels", "degrees", "version"};
  if (string_find(name, flags, LENGTH(flags)) >= 0)
    return string_format(pool, "; did you mean --%s?", name);
  if (!value || !*value || strchr(name, '_')) return "";
  return string_format(pool, "; to change the form, use --set %s=%s", name, value);
}

void options_warn_of_unused(Context *context) {
  PetscInt count;
  char **names, **values;
  if (given_count < 2) return;
  PETSC(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count; i++)
    if (is_given(names[i]) && !is_for_later(names[i]))
      context_warn(context,
                   "the option -%s had no effect: options with one dash go to PETSc, which did "
                   "not use it%s",
                   names[i], advice(context->call_pool, names[i], values[i]));
  PETSC(PetscOptionsLeftRestore(NULL, &count, &names, &values));
}
