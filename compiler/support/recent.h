// A cache of the most recently used values, each in a shared pool of its own.
#pragma once

#include "compiler/support/digest.h"
#include "compiler/support/pool.h"

typedef struct Recent Recent;

// It keeps at most `capacity` values, and beside the newest only as many as fit in `budget` bytes.
Recent *recent_create(Pool *pool, int capacity, double budget);

// NULL on a miss. A value that is found lives at least as long as `holder`.
void *recent_find(Recent *recent, Digest key, Pool *holder);

// Lets go of the least recently used values until one more of this size fits.
void recent_make_room(Recent *recent, double bytes);

// The value takes the place of any other with that key.
void recent_add(Recent *recent, Digest key, Pool *shared, void *value, double bytes);
