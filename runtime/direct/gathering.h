// Moves numbers between the ranks' unknowns and one whole vector on the first rank, where the
// sparse solvers take their right sides.
#pragma once

#include "runtime/direct/unknowns.h"

typedef struct Gathering Gathering;

// Collective, as are the calls below.
Gathering *gathering_create(Pool *pool, Team *team, const Unknowns *unknowns);

// Returns the sum over the ranks for each row. It is empty on all ranks but the first.
Dense gathering_sum(const Gathering *gathering, Dense by_unknown);

// Gives each unknown the number in its row of the vector that gathering_sum() returned.
void gathering_spread(const Gathering *gathering, Dense by_unknown);

// All the ranks' lists one after another, on the first rank. `total` is 0 on the others.
int *gather_lists(Pool *pool, Team *team, const int *list, int count, int *total);
