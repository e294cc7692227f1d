// The compiler's stages:
//
//   form_read      JSON          -> Form     validated, with its expressions parsed
//   check_form     Form          -> Model    scalar expressions; shapes and linearity checked
//   list_kernels   Model         -> Kernel   pulled back to the reference cell
//   plan_kernel    Kernel        -> Plan     a sum-factorised schedule
//   emit_function  Plan          -> C
#pragma once

#include "compiler/codegen/kernel.h"
#include "compiler/support/digest.h"

#define PRELUDE_FILE "riesz_kernels.h"

typedef struct {
  const Model *model;
  int geometry_degree;
  const Kernel *kernels; // in the order of the module's own list
  int kernel_count;
  DigestText form_digest; // of what the kernels compute, whatever the degree
} Program;

Program program_create(const Model *model, int geometry_degree);

// The kernel's place in the module, or -1 when its integrand is zero.
int program_find(const Program *program, KernelId id, bool on_facets);

// C that defines `const rz_module <symbol>`. It includes PRELUDE_FILE unless the prelude came
// before. Modules of one degree that share a translation unit need different numbers, from 0.
void emit_module(Text *out, const Program *program, const char *symbol, int number);

// The templates, for any back end.
void emit_prelude(Text *out);

// C that lists modules for the runtime. It includes PRELUDE_FILE unless the prelude came before.
void emit_catalogue(Text *out, const char *const *symbols, int count);

// One self-contained source with a single module.
const char *emit_standalone(Pool *pool, const Program *program);
