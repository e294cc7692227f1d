// The folder of native kernels. An entry is a shared object that ends in its own checksum, and
// appears by an atomic rename, so racing, killed or damaged writers leave nothing that is loaded.
#pragma once

#include "runtime/kernels/module.h"

// NULL unless the folder exists or can be made, is the user's own, and no one else can write to it.
const char *cache_folder(Pool *pool);

// NULL unless the entry is private, whole and loads.
const rz_module *cache_load(Pool *pool, const char *path);

// Seals a freshly built shared object and moves it to `path`. Returns false if it cannot.
bool cache_store(Pool *pool, const char *built, const char *path);
