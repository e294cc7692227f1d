// Thin cells, and the pairs of entities that face one another across the flat ones. A cell's sides
// are measured in the auxiliary operator, so that an anisotropic coefficient counts too.
#pragma once

#include "runtime/operators/diagonals.h"
#include "runtime/preconditioners/patches/entity_sets.h"

// Iterations grow in proportion to the ratio of a cell's sides. From this ratio on, merged stars
// and the correction on needles cost less than the iterations that they save.
#define THIN_RATIO 5.0

enum { NO_AXIS = -1 };

// A cell is flat across its shortest side if that is far shorter than the next. It is a needle
// along its longest side if that is far longer than a side across which it is not flat.
typedef struct {
  int flat_axis, needle_axis; // or NO_AXIS
  double aspect;              // the longest side over the shortest
} Thinness;

Thinness measure_thinness(const Element *element, const Element *derivative, Diagonals diagonals,
                          int cell);

typedef struct {
  int ends[2];
  float aspect; // of the cell between them
} Tie;

// Those across the thinnest cells come first. A pair comes once for each cell.
typedef struct {
  Tie *ties;
  int count;
} Ties;

Ties find_ties(Pool *pool, const Space *space, Diagonals diagonals, int entity_dim);

// Over the whole mesh. No cell counts for more than THIN_RATIO.
typedef struct {
  double typical, greatest; // the first is a root mean square
} Aspects;

Aspects measure_aspects(const Space *space, Diagonals diagonals);
