// Which patches there are. A patch is the union of the stars of its centres, which are entities of
// one dimension.
//
// Most patches have one centre. But a function that is constant across a thin cell has little
// energy, and much if it is cut in two there. So the centres that face one another across a short
// edge share a patch: a column through a stack of flat cells, or a sheet across a bundle of
// needles.
#pragma once

#include "runtime/operators/diagonals.h"

typedef struct {
  int first_centre, centre_count;
  bool is_column; // its centres follow one another along a line, as a lone one does
  bool is_gauged; // see share.h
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
