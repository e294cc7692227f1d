// Kernels made ahead of time: writing them, and finding them in a shared object or the program.
#pragma once

#include "runtime/kernels/module.h"

// Writes one C file for each program, the templates and a catalogue, in place of an earlier set.
void aot_write(Pool *pool, const char *folder, const Program *programs, int count);

// The modules that a shared object lists. The pool keeps it open.
const rz_module *const *aot_open(Pool *pool, const char *path);

// Fails, naming `origin`, unless one of the modules was made for this program.
Module aot_select(Pool *pool, const rz_module *const *modules, const Program *program,
                  const char *origin);

// Modules that are linked into the program.
void aot_register(const rz_module *const *modules);
const rz_module *const *aot_registered(void);
bool aot_has(const rz_module *const *modules, const Program *program);

// Whether some module was made for the program's form, if not for its degree or its mesh.
bool aot_knows_form(const rz_module *const *modules, const Program *program);
bool aot_has_derivation(const rz_module *const *modules, int abi);
