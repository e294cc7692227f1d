// The modes that an eigensolver returns: their scale, their phase and their order.
#pragma once

#include "runtime/eigen/eigen.h"
#include "runtime/eigen/pencil.h"

// With room for the form's modes, and none found yet.
Modes modes_create(Pool *results, const Pencil *pencil);

// Lists the mode that the caller has put in `modes->modes[modes->count]`.
void modes_append(Modes *modes, double complex value, double residual);

// Collective. Orders the modes by their real parts, and gives them unit mass. Each is turned so
// that a mode with little loss is nearly real.
void modes_finish(const Pencil *pencil, Modes *modes);

// Orders things by a key, and equal keys by their index.
typedef struct {
  double key;
  int index;
} Rank;

void sort_ranks(Rank *ranks, int count);
