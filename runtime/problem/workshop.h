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
} Workshop;

Workshop *workshop_create(Pool *pool, MPI_Comm comm);

// A shared pool that may hold things which communicate.
Pool *workshop_pool(const Workshop *workshop, Pool *holder);

void workshop_start_clock(Workshop *workshop);

// Adds the time since the last lap to `seconds`.
void workshop_lap(Workshop *workshop, double *seconds);

void workshop_announce(const Workshop *workshop, const char *format, ...) PRINTF_LIKE(2);
