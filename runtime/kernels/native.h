// Builds kernels with the system's C compiler: $CC, or else cc, gcc or clang.
#pragma once

#include "runtime/kernels/module.h"

typedef struct {
  const char **command; // NULL when there is no compiler
  int word_count;
  const char *source;
  const char *entry; // in the cache; NULL when there is no usable cache
} NativeRecipe;

typedef struct NativeBuild NativeBuild;

// The entry's name covers the source, the flags, the compiler and the processor.
NativeRecipe native_recipe(Pool *pool, const char *source, const Simd *simd);

// Returns NULL if the cache has no such kernels.
const rz_module *native_cached(Pool *pool, const NativeRecipe *recipe);

// Starts the compiler. Destroying the pool stops it and removes its files.
NativeBuild *native_start(Pool *pool, const NativeRecipe *recipe, bool in_background);
bool native_is_done(NativeBuild *build);

// Waits, fills the cache if it can, and loads the kernels into `pool`.
const rz_module *native_finish(Pool *pool, NativeBuild *build);
