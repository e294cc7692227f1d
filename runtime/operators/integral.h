// Integrals over the mesh: the action of a form, and the value of a functional.
#pragma once

#include "runtime/operators/discretisation.h"
#include "runtime/spaces/values.h"

// The fields of a problem, one after another in a vector. A field that takes no part has no space.
typedef struct {
  const Space *spaces[MAX_FIELDS];
  int offset[MAX_FIELDS], size;
} Layout;

// Values in all the fields of a layout.
typedef struct {
  Values fields[MAX_FIELDS];
} State;

Layout layout_create(const Space *const *spaces, int count);
Layout layout_of_field(const Space *space, int field);

// With zero on the constrained DOFs, and no vector yet.
State state_create(Pool *pool, const Layout *layout);

// Makes the state show a vector, exchanging the interface.
void state_read(State *state, const Layout *layout, const double *vector);

typedef struct Action Action;

// It keeps the constants and the known functions as they are now, whatever is bound later.
Action *action_create(Pool *pool, const Discretisation *discretisation, KernelId id,
                      const Layout *layout);

// Takes the constants and the known functions anew, and so recomputes a stored matrix.
void action_refresh(Action *action);

// result = the form's value for each free test function.
void action_apply(Action *action, const State *known, double *result);

// The action on free DOFs, as a matrix.
Mat action_matrix(Pool *pool, Action *action);

double integrate(Pool *pool, const Discretisation *discretisation, KernelId id, const State *known);
