// Compiles kernels in process with libtcc.
#pragma once

#include "runtime/kernels/module.h"

// The pool keeps the code.
const rz_module *compile_in_process(Pool *pool, const char *source, const Simd *simd);
