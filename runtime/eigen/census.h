// Counts the eigenvalues of a definite pencil in an interval, to show that no mode is missing
// there.
//
// By Sylvester's law of inertia, K - x M has one more negative pivot for each eigenvalue that x
// passes: on its way up if M is positive, and on its way out from zero if K is.
#pragma once

#include "runtime/eigen/pencil.h"

// Rounding in a factor moves a mode's value by less than this share of the mode's gross energy.
#define FACTOR_RESOLUTION 1e-13

typedef struct {
  double value;
  double margin; // by which the factor's eigenvalue may differ
  long multiplicity;
} KnownValue;

// What a search has found.
typedef struct {
  KnownValue *values; // of the wanted modes, and of those that are left out
  int count;
  double last;        // the value of the last wanted mode
  bool omits_nulls;   // there are zero modes that are not among the values
  bool allows_census; // the search had a factor, and the pencil is not singular
} Findings;

// Collective. Returns how many more eigenvalues there are than are known, of those that are nearer
// or lower than the last mode. It is negative if rounding has spoilt the count.
long count_missing_modes(Pool *pool, const Pencil *pencil, Findings findings, Choices *choices);
