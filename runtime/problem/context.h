// What outlasts any one form: the ranks, the choice of kernels, and the caches.
#pragma once

#include "compiler/support/recent.h"
#include "runtime/kernels/library.h"
#include "runtime/krylov/krylov.h"
#include "runtime/mesh/base.h"

typedef struct {
  double mesh, compile, setup, solve, output;
} Seconds;

typedef struct {
  Team *team;
  Pool *team_pool; // shared by all that communicates
  Library *library;
  KernelPolicy policy;
  const char *kernel_file;
  Recent *bases, *meshes, *layouts, *setups, *dissections;
  Progress progress;

  // Of the current call.
  Pool *call_pool;
  const char **warnings;
  int warning_count;
  Seconds seconds;
  int compilations, setups_made;
  bool reused_setup;
  double lap_start;
} Context;

Context *context_create(Pool *pool, MPI_Comm comm);

// A shared pool that may hold things which communicate.
Pool *context_pool(const Context *context, Pool *holder);

// Starts the clock and the warnings afresh. `scratch` lasts as long as the call.
void context_begin_call(Context *context, Pool *scratch);

// Adds a line to the warnings of this call's report, unless it is there already.
void context_warn(Context *context, const char *format, ...) PRINTF_LIKE(2);

// Collective. Runs work(data), and returns false, on all ranks, if it refuses its input. Any other
// failure goes on unwinding.
bool attempt_with_input(Context *context, void (*work)(void *), void *data, Failure *failure);

// Adds the time since the last lap to `seconds`.
void context_lap(Context *context, double *seconds);

void context_announce(const Context *context, const char *format, ...) PRINTF_LIKE(2);
