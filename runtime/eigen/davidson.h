// The modes nearest to a target, or the lowest, by a block Davidson method.
//
// Each round takes the best Ritz pairs of a search space, and adds their corrections to it. With
// exact solves, that builds the block Krylov space of shift-and-invert. Guards, which are pairs
// beyond the wanted ones, are worked on until they are clearly farther. With a factor of a real
// pencil, a census then shows that no mode is missing.
#pragma once

#include "runtime/eigen/eigen.h"
#include "runtime/eigen/mode_filter.h"

void run_davidson(Pool *pool, const Pencil *pencil, const ModeFilter *filter, ModeRequest request,
                  Modes *modes);
