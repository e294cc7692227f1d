// Where a solution is not resolved: at singular edges, in skins, or elsewhere. It is measured by
// the tails of output/indicator.h.
#pragma once

#include "runtime/problem/solution.h"

// A surface, or the boundary of a volume, along which a field is too steep for its cells.
typedef struct {
  const Group *group; // NULL for the part of the exterior that has no name
  double
      steepness; // twice the cell's thickness over the skin's depth, or about p^2 if that is less
} SteepWall;

typedef struct {
  // By unknown: its tails over its whole size, summed over the cells that touch a singular edge or
  // corner, and over the others. Of an eigenproblem, each is the largest of any mode.
  double at_edges[MAX_UNKNOWNS], elsewhere[MAX_UNKNOWNS];
  SteepWall *skins;
  int skin_count;
} Resolution;

// Collective.
Resolution measure_resolution(Pool *pool, const Solution *solution);

// At a singular edge the Legendre terms fall slowly, so what lies beyond a tail is this many times
// larger, beside the tail, than in a smooth cell.
double edge_weight(const Job *job);

// The set of the unknowns whose tails are small away from singular edges. The others are far from
// resolved, or else are zero and show nothing but error.
unsigned resolved_unknowns(const Resolution *resolution, int unknown_count);

// The sum of one of the lists of a Resolution, over a set of unknowns.
double tails_of(const double *by_unknown, unsigned unknowns);
