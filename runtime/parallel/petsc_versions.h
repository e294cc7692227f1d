// PETSc, with the newest release's names for what has changed since 3.18.
#pragma once

#include <petscksp.h>

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

// What a container held, from the argument of the function that releases it.
#if PETSC_VERSION_LT(3, 23, 0)
#define PetscContainerSetCtxDestroy PetscContainerSetUserDestroy
static inline void *released_pointer(void *argument) { return argument; }
#else
static inline void *released_pointer(void *argument) { return *(void **)argument; }
#endif
