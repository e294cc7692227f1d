#include "runtime/kernels/aot.h"

#include "compiler/support/file.h"

#include <dlfcn.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

enum { MAX_LINKED_MODULES = 1024 };

static const rz_module *linked[MAX_LINKED_MODULES + 1];

void aot_register(const rz_module *const *modules) {
  int count = 0;
  while (linked[count]) count++;
  while (*modules && count < MAX_LINKED_MODULES) linked[count++] = *modules++;
}

const rz_module *const *aot_registered(void) { return linked; }

static const char *module_path(Pool *pool, const char *folder, int degree) {
  return string_format(pool, "%s/riesz_kernels_p%d.c", folder, degree);
}

static void write_text(const char *path, const Text *text) {
  file_write(text->pool, path, text->bytes, text->length);
}

void aot_write(Pool *pool, const char *folder, const Program *programs, int count) {
  if (!folder_create(pool, folder, 0777))
    fail_input("%s: cannot create the folder: %s", folder, strerror(errno));
  const char **symbols = NEW_ARRAY(pool, const char *, count);
  Text sources[MAX_DEGREE + 1] = {0}; // a chain's forms may have one degree
  int counts[MAX_DEGREE + 1] = {0};
  Text prelude = text_create(pool), catalogue = text_create(pool);
  for (int i = 0; i < count; i++) {
    const Program *program = &programs[i];
    const int degree = program->model->form->degree;
    if (!sources[degree].pool) sources[degree] = text_create(pool);
    symbols[i] =
        string_format(pool, "riesz_module_p%d_%dd_order%d_%.8s", degree, program->model->dim,
                      program->geometry_degree, program->form_digest.hex);
    emit_module(&sources[degree], program, symbols[i], counts[degree]++);
  }
  emit_prelude(&prelude);
  write_text(string_format(pool, "%s/" PRELUDE_FILE, folder), &prelude);
  emit_catalogue(&catalogue, symbols, count);
  write_text(string_format(pool, "%s/riesz_catalogue.c", folder), &catalogue);
  for (int degree = 1; degree <= MAX_DEGREE; degree++)
    if (sources[degree].pool) write_text(module_path(pool, folder, degree), &sources[degree]);
    else unlink(module_path(pool, folder, degree));
}

static void close_library(void *library) { dlclose(library); }

const rz_module *const *aot_open(Pool *pool, const char *path) {
  void *library =
      dlopen(strchr(path, '/') ? path : string_format(pool, "./%s", path), RTLD_NOW | RTLD_LOCAL);
  if (!library) fail_input("cannot load the kernels: %s", dlerror());
  pool_defer(pool, close_library, library);
  const rz_module *const *modules = dlsym(library, "riesz_modules");
  if (!modules)
    fail_input("%s: holds no riesz kernels; build it from all the C files of `riesz compile`",
               path);
  return modules;
}

// The mismatches, in the order in which they are checked. A later mismatch is a nearer miss.
typedef enum { OTHER_ABI, OTHER_FORM, OTHER_DEGREE, OTHER_GEOMETRY, OTHER_PROCESSOR, FITS } Fit;

// Versions 1 and 2 of the ABI derive a form in the same way.
static bool is_derived_as(const rz_module *module, int abi) {
  return module->abi_version == abi ||
         (module->abi_version < FIRST_WEIGHTED_ABI && abi < FIRST_WEIGHTED_ABI);
}

static Fit judge(const rz_module *module, const Program *program) {
  if (module->abi_version < 1 || module->abi_version > RZ_ABI_VERSION) return OTHER_ABI;
  if (!is_derived_as(module, program->model->abi) || module->dim != program->model->dim ||
      !string_equal(module->form_digest, program->form_digest.hex))
    return OTHER_FORM;
  if (module->degree != program->model->form->degree) return OTHER_DEGREE;
  if (module->geometry_degree != program->geometry_degree) return OTHER_GEOMETRY;
  return simd_with_lanes(module->lanes) ? FITS : OTHER_PROCESSOR;
}

static const rz_module *nearest(const rz_module *const *modules, const Program *program) {
  const rz_module *best = *modules;
  for (; *modules; modules++)
    if (judge(*modules, program) > judge(best, program)) best = *modules;
  return best;
}

bool aot_has(const rz_module *const *modules, const Program *program) {
  return *modules && judge(nearest(modules, program), program) == FITS;
}

bool aot_knows_form(const rz_module *const *modules, const Program *program) {
  return *modules && judge(nearest(modules, program), program) > OTHER_FORM;
}

bool aot_has_derivation(const rz_module *const *modules, int abi) {
  for (; *modules; modules++)
    if (is_derived_as(*modules, abi)) return true;
  return false;
}

// "degree 3", or "degrees 3, 5 and 7".
static const char *list_degrees(Pool *pool, const rz_module *const *modules,
                                const Program *program) {
  int *degrees = NULL, count = 0;
  for (; *modules; modules++)
    if (judge(*modules, program) == OTHER_DEGREE)
      *APPEND(pool, degrees, count) = (*modules)->degree;
  Text text = text_create(pool);
  text_printf(&text, "degree%s", count > 1 ? "s" : "");
  for (int i = 0; i < count; i++)
    text_printf(&text, "%s %d", i == 0 ? "" : i < count - 1 ? "," : " and", degrees[i]);
  return text.bytes;
}

static const char *explain(Pool *pool, const rz_module *const *modules, const Program *program) {
  const rz_module *module = nearest(modules, program);
  switch (judge(module, program)) {
  case OTHER_ABI:
    return string_format(pool, "kernel ABI version %d, not %d", module->abi_version,
                         RZ_ABI_VERSION);
  case OTHER_DEGREE:
    return string_format(pool, "%s, not %d", list_degrees(pool, modules, program),
                         program->model->form->degree);
  case OTHER_GEOMETRY:
    return string_format(pool, "cells of geometric degree %d, not %d", module->geometry_degree,
                         program->geometry_degree);
  case OTHER_PROCESSOR: return string_format(pool, "a processor with %d SIMD lanes", module->lanes);
  default: return "another form";
  }
}

Module aot_select(Pool *pool, const rz_module *const *modules, const Program *program,
                  const char *origin) {
  const rz_module *module = nearest(modules, program);
  if (!module) fail_input("%s: lists no kernels", origin);
  if (judge(module, program) != FITS)
    fail_input("%s: the kernels were made for %s; run `riesz compile` on %s again", origin,
               explain(pool, modules, program), program->model->form->name);
  return (Module){module, simd_with_lanes(module->lanes), BACKEND_AOT};
}
