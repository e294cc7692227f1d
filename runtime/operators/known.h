// The values of a model's known functions.
//
// Each is kept cell by cell, in the cell's own frame, on other ranks' cells as well as on this
// rank's. So it needs no space, and serves kernels of any degree and SIMD width.
#pragma once

#include "runtime/operators/constants.h"
#include "runtime/spaces/state.h"

typedef struct {
  Element element;
  Reorientations *reorientations;
  double *coefficients; // [cell][position]
} CellFunction;

typedef struct Knowns {
  const Model *model;
  const Mesh *mesh;
  CellFunction functions[MAX_ARGUMENTS]; // as in model->knowns
  double *globals;                       // by global_slot()
  PetscSF ghost_cells;                   // NULL on one rank
} Knowns;

// Collective. All but CellDiameter are zero at first. They are bound by setting
// `constants->knowns`.
Knowns *knowns_create(Pool *pool, const Model *model, const Mesh *mesh);

// Both are collective, and copy. knowns_set() sets every function that has the role, from its part.
void knowns_set(Knowns *knowns, KnownRole role, const State *state);
void known_set(Knowns *knowns, int known, Values values);

// The values of the globals in one GlobalUse.
double *knowns_globals(const Knowns *knowns, int use);

// Makes the constants of GLOBAL_OWN those of a state. Either may be NULL.
void knowns_show_globals(const Knowns *knowns, const State *state);

// Collective. For a function that has values only in the cells where it lives, gives each cell
// across their boundary the trace on the facet that they share. `lives_in_set` is by GroupSet.
void known_share_traces(Knowns *knowns, int known, const bool *lives_in_set);

// An argument is a part or a known function, by the index of its leaves. At degree 0, the one
// coefficient is the value.
Element argument_element(const Model *model, int argument);

// A known function's coefficients as seen in `frame`, written `stride` apart.
void known_read_cell(const Knowns *knowns, int argument, int cell, Frame frame, int stride,
                     double *coefficients);

static inline bool is_known_function(const Model *model, Expr node) {
  return node->op == OP_KNOWN && node->leaf.index >= model->form->field_count;
}

// The distinct leaves of known functions in the expressions.
NodeList known_leaves(Pool *pool, const Model *model, const Expr *roots, int count);

// Adds what the expression reads of the time, the shift, and this rank's known functions.
void digest_known_data(Digest *digest, const Constants *constants, Expr e);
