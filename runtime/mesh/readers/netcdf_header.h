// A walk over the header of a classic netCDF file, which is one that begins with "CDF". The library
// trusts the header's counts, and crashes on some that damage has made huge.
#pragma once

#include "compiler/support/text.h"

// Fails unless the header, and every array of fixed size, lies within the file. Returns the
// header's length.
size_t netcdf_check_header(Pool *pool, Text file, const char *name);
