// runtime/kernels compiles and loads the C that a form becomes. A Library provides those kernels by
// the chosen policy, and keeps the recent ones loaded.
#pragma once

#include "runtime/kernels/module.h"

typedef enum {
  KERNELS_AUTO, // linked in, or cached native, or whichever finishes the job sooner
  KERNELS_TCC,
  KERNELS_NATIVE,
  KERNELS_BACKGROUND, // libtcc at once, and native when the compiler has finished
  KERNELS_FILE,
} KernelPolicy;

typedef struct {
  KernelPolicy policy;
  const char *file;
  double dofs_per_rank;
} KernelRequest;

typedef struct Library Library;

Library *library_create(Pool *pool, Team *team);

// Collective. The module lives at least as long as `holder`. Adds this rank's compilations to
// `compilations`.
const Module *library_provide(Library *library, Pool *holder, const Program *program,
                              KernelRequest request, int *compilations);
