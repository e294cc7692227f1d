// The set-ups that a series of solves keeps, and what it has learnt of each. Those of one kind
// share their null space.
#pragma once

#include "runtime/studies/likeness.h"

// A way to use a set-up.
typedef struct {
  Preconditioner preconditioner;
  Mat load_inverse; // as in a WarmStart
  double spread;    // by how much its norm may differ from the set-up's own, as a ratio of squares
} Tools;

typedef struct {
  Pool *pool;
  const SolverSetup *setup;
  Likeness likeness;
  Tools solving, judging;
  double pace;      // iterations a digit, for its own operator; 0 until that is known
  double condition; // the greatest that its solves have shown
  bool is_slow;
} Kept;

typedef struct Shelf Shelf;

Shelf *shelf_create(Pool *pool, Context *context);

// Lets go of all but the last null space.
void shelf_clear(Shelf *shelf);

// NULL if the shelf is empty.
Kept *shelf_nearest(Shelf *shelf, const Likeness *likeness);

// Sets up the job's operator, in the place of the nearest if there is no room. A long sweep comes
// back to where it has been, and only it has room for more than one.
Kept *shelf_add(Shelf *shelf, const Job *job, const Spaces *spaces, Likeness likeness,
                bool is_long_sweep);
