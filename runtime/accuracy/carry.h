// Carries a solution over to another degree, or to another mesh of the same domain, as a first
// guess.
#pragma once

#include "runtime/problem/solution.h"

// Collective. Sets the `starts` of `to`, from the modes of `from` or else from its one vector. It
// sets none if the two forms have other fields. Where the new spaces hold the old function, it is
// kept exactly.
void carry_over(const Solution *from, Solution *to);
