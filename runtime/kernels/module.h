// A form's kernels, ready to run, from whichever back end made them.
#pragma once

#include "compiler/compiler.h"
#include "runtime/parallel/team.h"
#include "runtime/simd/simd.h"
#include "templates/kernel_abi.h"

typedef enum { BACKEND_TCC, BACKEND_NATIVE, BACKEND_AOT } Backend;

extern const char *const backend_names[3];

typedef struct {
  const rz_module *table; // native kernels may take the place of libtcc's between solves
  const Simd *simd;
  Backend backend;
} Module;
