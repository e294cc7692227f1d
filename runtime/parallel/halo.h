// The exchange of other ranks' DOFs between local arrays and their owners' vectors.
#pragma once

#include "runtime/parallel/mixing.h"
#include "runtime/parallel/petsc_calls.h"

#include <petscsf.h>

// A local array holds `owned` DOFs, then `ghosts` of other ranks, and then some of no rank.
//
// The cycle keeps its vectors whole in local arrays, which it calls level arrays, so that `vector`
// and `local` below are one. Between operations they are zero past the owned DOFs.
typedef struct {
  int owned, ghosts, local_size;
  const PetscSFNode *sources; // by ghost
  PetscSF forest;             // NULL on one rank, unless some ghosts are periodic images
  // Twists those images; may be NULL. If it mixes several arrays, that is left to their State.
  const Mixing *mixing;
} Halo;

// The same arrays, with only the DOFs that `is_wanted` marks exchanged. For a halo with a forest.
Halo halo_select(Pool *pool, Team *team, Halo arrays, const bool *is_wanted);

void halo_read(const Halo *halo, const double *vector, double *local);

// Adds to the owners' vectors, and clears the local array as halo_clear() does.
void halo_add(const Halo *halo, double *local, double *vector);

// Clears all of the local array that this rank does not own.
void halo_clear(const Halo *halo, double *local);
