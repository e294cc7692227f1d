// PETSc, with one name for each thing that was added or renamed between 3.18 and the newest
// release.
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

#if PETSC_VERSION_GE(3, 26, 0)
#define KSPGMRESSetCGSRefinementType KSPOrthogonalizationSetCGSRefinementType
#define KSP_GMRES_CGS_REFINE_IFNEEDED KSP_ORTHOGONALIZATION_CGS_REFINE_IFNEEDED
#endif
