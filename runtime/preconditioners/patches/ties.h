// The pairs of entities that face one another across a thin cell. A cell is thin along an axis
// if its side there is far shorter than its longest; the ratio of the two is its aspect.
#pragma once

#include "runtime/operators/diagonals.h"
#include "runtime/preconditioners/patches/entity_sets.h"

// Without ties, iterations grow in proportion to the aspect. A column costs no more than its stars,
// so a flat cell is tied across as soon as that shows. A sheet costs about ten times more.
#define FLAT_ASPECT 5
#define NEEDLE_ASPECT 7

typedef struct {
  int ends[2];
  float aspect;             // the cell's longest side over the side between the two
  bool is_across_flat_cell; // else the cell is a needle
} Tie;

// Those across the thinnest cells come first. A pair comes once for each cell.
typedef struct {
  Tie *ties;
  int count;
} Ties;

Ties find_ties(Pool *pool, const Space *space, Diagonals diagonals, int entity_dim);

// Over the whole mesh. No cell counts for more than one that is tied.
typedef struct {
  double typical, greatest; // the first is a root mean square
} Aspects;

Aspects measure_aspects(const Space *space, Diagonals diagonals);
