// The arrays of a netCDF file in memory. The library brings dozens of others with it, so it is
// loaded when the first such file is opened. Whatever fails is reported as bad input.
#pragma once

#include "compiler/support/text.h"

typedef struct NetcdfFile NetcdfFile;

// The pool closes it, and owns all that is read from it.
NetcdfFile *netcdf_open(Pool *pool, Text bytes, const char *name);

// 0 if the file has no such dimension.
int netcdf_dimension(const NetcdfFile *file, const char *dimension);
bool netcdf_has(const NetcdfFile *file, const char *variable);

// The variable must hold exactly `count` numbers.
const long *netcdf_integers(const NetcdfFile *file, const char *variable, long count);
const double *netcdf_reals(const NetcdfFile *file, const char *variable, long count);

// Strings are trimmed, and are empty where the file has none.
const char **netcdf_strings(const NetcdfFile *file, const char *variable, int count);
const char *netcdf_attribute(const NetcdfFile *file, const char *variable, const char *attribute);
