// The functions that have degree 1 across the mesh's needles, and the full degree along them; see
// docs/method.md, Needles.
//
// Their basis is the FDM basis with the linear hats in place of the two end functions. A mode is a
// function of that basis that has a degree above 1 on at most one axis. Each mode takes the place,
// the entity and the orientation of the DOF that it replaces.
#pragma once

#include "runtime/operators/diagonals.h"
#include "runtime/spaces/kronecker.h"

// Collective. By entity: those that hold an edge along which a needle runs. NULL if no cell of the
// mesh is a needle.
const bool *mark_needles(Pool *pool, const Space *space, Diagonals diagonals);

// Collective. The share of the mesh's cells that are marked.
double marked_share(const Mesh *mesh, const bool *is_marked);

// A mode of a high degree is in the space if its entity holds a marked edge along that axis. So the
// derivative takes each of these spaces into the next.
typedef struct {
  const bool *is_marked;
  bool with_degree_one; // on the whole mesh
} NeedleModes;

typedef struct {
  const Space *space;
  NeedleModes modes;
  int mode_count, *positions; // of one cell

  // The modes that are in the space are its unknowns. Those inside cells come first.
  int size;           // on this rank
  PetscInt total;     // over all ranks
  int *places;        // by unknown of this rank: where it is in a whole vector of `space`
  double *local_rows; // a local array: each unknown's row over all ranks plus 1, and else 0
  PetscInt first_row; // of this rank
  int *inner_start;   // by owned cell: its first unknown among those inside cells; one more ends
} NeedleSpace;

// Collective.
const NeedleSpace *needle_space_create(Pool *pool, const Space *space, NeedleModes modes);

// The row over all ranks of the mode at a position of an owned cell, or -1. `sign` may be -1.
// `offset` leads to another copy of the mode on a cover; see DofTerms.
PetscInt needle_row(const NeedleSpace *needles, int cell, Signed position, int offset,
                    double *sign);

// By mode: its coefficients in the FDM basis of `in`. If the modes are potentials of that space,
// these are the coefficients of their derivatives.
SparseRows expand_modes(Pool *pool, const NeedleSpace *needles, const Space *in);
