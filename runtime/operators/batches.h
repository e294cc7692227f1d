// One kernel and the cells, or facets, that it runs on, a batch at a time.
#pragma once

#include "runtime/operators/discretisation.h"

typedef struct {
  int cell;
  Frame frame;
  int location; // among the distinct ones of its Batches
} LaneCell;

typedef struct {
  const Discretisation *discretisation;
  const Kernel *kernel;
  int index; // of the kernel in its module
  int lanes, cell_count, batch_count;
  LaneCell *cells;
  bool are_own_batches; // the lanes hold the mesh's cells as they come, each in its own frame
  double *in[MAX_ARGUMENTS], *out[MAX_FIELDS]; // the parts are for the caller to fill and to read
  double *known_in;                            // the rest of `in`, in one block
  double *known_copies;                        // [batch][known_size], if `run` itself reads them
  long known_size;
  double *geometry, *constants, *stored, *scratch;
  long stored_length, stored_stride; // a cell's share of a stored array, and the way to the next
  int *used, used_count;             // the constants that the kernel reads
  Location *locations;
  int location_count;
  double *values; // [location][used]
  int *loaded;    // by lane: the location whose constants are in place
  bool constants_vary, follows_state;
} Batches;

// NULL if there is no such kernel, its integrand being zero.
Batches *batches_create(Pool *pool, const Discretisation *discretisation, KernelId id,
                        bool on_facets, bool with_ghosts);
void batches_run(Batches *batches, int batch);

// Batches keep the constants and the known functions as they were at their creation, or at this
// call. `batches` may be NULL.
void batches_refresh(Batches *batches);

// Takes anew the constants of the globals that follow the state. Either argument may be NULL.
void batches_follow_state(Batches *batches, const State *state);

// How many of the batch's lanes are in use.
static inline int batches_width(const Batches *b, int batch) {
  return b->cell_count - batch * b->lanes < b->lanes ? b->cell_count - batch * b->lanes : b->lanes;
}

double batches_flops(const Batches *batches);
double batches_stored_bytes(const Batches *batches);
