#include "runtime/parallel/halo.h"

#include <string.h>

static bool mixes_itself(const Halo *halo) { return halo->mixing && halo->mixing->is_in_one_array; }

Halo halo_select(Pool *pool, Team *team, Halo arrays, const bool *is_wanted) {
  Halo halo = arrays;
  Pool *scratch = pool_create(pool);
  const int ghosts = halo.ghosts;
  if (mixes_itself(&halo)) {
    bool *with_partners = pool_copy(scratch, is_wanted, (size_t)halo.local_size, sizeof(bool));
    mixing_spread_marks(halo.mixing, with_partners);
    is_wanted = with_partners;
  }
  PetscInt *places = NEW_ARRAY(scratch, PetscInt, ghosts), count = 0;
  PetscSFNode *sources = NEW_ARRAY(scratch, PetscSFNode, ghosts);
  for (int ghost = 0; ghost < ghosts; ghost++) {
    if (!is_wanted[halo.owned + ghost]) continue;
    places[count] = ghost;
    sources[count++] = halo.sources[ghost];
  }
  team_checkpoint(team);
  PETSC(PetscSFCreate(team->comm, &halo.forest));
  petsc_own(pool, halo.forest);
  PETSC(PetscSFSetGraph(halo.forest, halo.owned, count, places, PETSC_COPY_VALUES, sources,
                        PETSC_COPY_VALUES));
  pool_destroy(scratch);
  return halo;
}

void halo_read(const Halo *halo, const double *vector, double *local) {
  if (!halo->forest) return;
  PETSC(PetscSFBcastBegin(halo->forest, MPI_DOUBLE, vector, local + halo->owned, MPI_REPLACE));
  PETSC(PetscSFBcastEnd(halo->forest, MPI_DOUBLE, vector, local + halo->owned, MPI_REPLACE));
  if (mixes_itself(halo)) mixing_apply(halo->mixing, &local, false);
}

void halo_add(const Halo *halo, double *local, double *vector) {
  double *ghosts = local + halo->owned;
  if (halo->forest) {
    if (mixes_itself(halo)) mixing_apply(halo->mixing, &local, true);
    PETSC(PetscSFReduceBegin(halo->forest, MPI_DOUBLE, ghosts, vector, MPI_SUM));
    PETSC(PetscSFReduceEnd(halo->forest, MPI_DOUBLE, ghosts, vector, MPI_SUM));
  }
  halo_clear(halo, local);
}

void halo_clear(const Halo *halo, double *local) {
  memset(local + halo->owned, 0, (size_t)(halo->local_size - halo->owned) * sizeof(double));
}
