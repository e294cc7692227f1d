// How the fields of a problem lie in one vector, and their values.
#pragma once

#include "runtime/spaces/values.h"

// The fields of a problem, one after another in a vector. A field that takes no part has no space.
// The globals, which are the parts of the unknowns in R, follow the fields on the first rank.
typedef struct {
  const Space *spaces[MAX_FIELDS];
  int offset[MAX_FIELDS], size;
  unsigned groups[MAX_FIELDS];   // the set that periodic sides mix a field with, or 0 for itself
  int global_count, own_globals; // over all ranks, and on this one
} Layout;

// Values in all the fields of a layout.
typedef struct {
  Values fields[MAX_FIELDS];
  unsigned groups[MAX_FIELDS]; // as in the layout
  double *globals;             // on every rank; NULL if the layout has none
} State;

Layout layout_create(const Space *const *spaces, int count);
Layout layout_of_field(const Space *space, int field);
Layout layout_with_globals(const Layout *fields, int count);
Layout layout_without_globals(const Layout *layout);

// Between a vector's entries and the values of its globals on every rank. The first is collective.
void layout_get_globals(const Layout *layout, const double *vector, double *values);
void layout_put_globals(const Layout *layout, const double *values, double *vector);

// With zero on the constrained DOFs, and no vector yet.
State state_create(Pool *pool, const Layout *layout);

// Makes the state show a vector, exchanging the interface.
void state_read(State *state, const Layout *layout, const double *vector);

// The transpose of that exchange, for a state that cells have added to.
void state_add_to_owners(const State *state);
