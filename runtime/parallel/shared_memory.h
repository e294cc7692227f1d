// Read-only data that the ranks of one machine hold once between them.
#pragma once

#include "runtime/parallel/team.h"

// Whether this is the first of the team's ranks on its machine.
bool leads_machine(const Team *team);

typedef void (*BlockWriter)(void *context, char *block);

// Collective. The leader of each machine gives `size`, and fills the block with `write`. Every rank
// of that machine gets the block until the pool is destroyed. A rank that cannot map the leader's
// memory gets a copy.
const char *share_on_machine(Pool *pool, Team *team, size_t size, BlockWriter write, void *context);
