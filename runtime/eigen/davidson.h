// The modes nearest to a target, or the lowest, by a block Davidson method.
//
// Each round takes the best Ritz pairs of a search space, and adds their corrections to it. With
// exact solves, that builds the block Krylov space of shift-and-invert. Guards, which are pairs
// beyond the wanted ones, are worked on until they are clearly farther.
#pragma once

#include "runtime/eigen/census.h"
#include "runtime/eigen/eigen.h"
#include "runtime/eigen/mode_filter.h"

// The block holds the wanted pairs and the guards. The findings are allocated in `parent`.
Findings run_davidson(Pool *parent, const Pencil *pencil, const ModeFilter *filter, int block_size,
                      ModeRequest request, Modes *modes);
