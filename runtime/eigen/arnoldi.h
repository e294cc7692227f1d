// The modes of any pencil, by a restarted block Arnoldi method on the matrix T of resolvent.h.
//
// The forms enter only through T, so they need no symmetry and no sign. Each cycle restarts with
// the best Ritz pairs, and adds a few blocks of the Krylov space of their corrections. Guards,
// which are pairs beyond the wanted ones, are worked on until they are clearly farther.
#pragma once

#include "runtime/eigen/census.h"
#include "runtime/eigen/eigen.h"
#include "runtime/eigen/mode_filter.h"

// The block holds the wanted pairs and the guards. The findings are allocated in `parent`.
Findings run_arnoldi(Pool *parent, const Pencil *pencil, const ModeFilter *filter, int block_size,
                     ModeRequest request, Modes *modes);
