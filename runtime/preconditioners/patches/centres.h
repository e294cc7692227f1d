// Which patches there are. A patch is the union of the stars of its centres, which are entities of
// one dimension.
//
// Most patches have one centre. But a function that is constant across a thin cell has little
// energy, and much if it is cut in two there. So the centres that face one another across a short
// edge share a patch: a column through a stack of flat cells, or a sheet where such columns meet
// or close on themselves.
#pragma once

#include "runtime/operators/diagonals.h"

// Which DOFs of its stars a patch of k-forms holds. The centres then have dimension k, and the
// derivatives of the potentials make up for the rest; see docs/method.md, Pruning.
typedef enum {
  STAR_WHOLE,
  STAR_PRUNED,   // less those that point along the centre and vary along it; equation (8)
  STAR_PARALLEL, // those that point along the centre; equation (10)
} StarPart;

typedef struct {
  int first_centre, centre_count;
  bool is_column; // its centres follow one another along a line, as a lone one does
  StarPart part;
} Patch;

// This rank's patches, in the order of their first cells. Every entity of the mesh is a centre of
// one patch of one rank.
typedef struct {
  int centre_dim, count;
  Patch *patches;
  int *centres;
} PatchList;

// The diagonals say which cells are thin, so that anisotropic coefficients count too.
PatchList list_patches(Pool *pool, const Space *space, Diagonals diagonals, int centre_dim);
