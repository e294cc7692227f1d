// Compiles kernels in process with libtcc.
#pragma once

#include "runtime/kernels/module.h"

// The pool keeps the code.
#if RIESZ_HAVE_TCC
const rz_module *compile_in_process(Pool *pool, const char *source, const Simd *simd);
#else
static inline const rz_module *compile_in_process(Pool *pool, const char *source,
                                                  const Simd *simd) {
  (void)pool, (void)source, (void)simd;
  fail_input("this riesz was built without libtcc; use the kernels auto or native");
}
#endif
