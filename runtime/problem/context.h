// What outlasts any one form: the ranks, the choice of kernels, and the caches.
#pragma once

#include "compiler/support/recent.h"
#include "runtime/kernels/library.h"
#include "runtime/mesh/base.h"
#include "runtime/solvers/krylov.h"

typedef struct {
  double mesh, compile, setup, solve, output;
} Seconds;

typedef struct {
  Team *team;
  Pool *team_pool; // shared by all that communicates
  Library *library;
  KernelPolicy policy;
  const char *kernel_file;
  Recent *bases, *meshes, *layouts, *setups;
  Progress progress;

  // Of the current call.
  Seconds seconds;
  int compilations;
  bool reused_setup;
  double lap_start;
} Context;

Context *context_create(Pool *pool, MPI_Comm comm);

// A shared pool that may hold things which communicate.
Pool *context_pool(const Context *context, Pool *holder);

void context_start_clock(Context *context);

// Adds the time since the last lap to `seconds`.
void context_lap(Context *context, double *seconds);

void context_announce(const Context *context, const char *format, ...) PRINTF_LIKE(2);
