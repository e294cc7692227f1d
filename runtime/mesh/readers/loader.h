// How a reader gets the bytes of a file, so that the caller decides which ranks touch the disk.
#pragma once

#include "compiler/support/text.h"

typedef struct {
  Text (*load)(void *context, Pool *pool, const char *path);
  void *context;
} Loader;
