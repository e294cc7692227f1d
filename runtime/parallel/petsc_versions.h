// PETSc, with the newest release's names for what has changed since 3.18.
#pragma once

#include <petscksp.h>

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif
