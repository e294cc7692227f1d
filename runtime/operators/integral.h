// Integrals over the mesh: the action of a form, and the value of a functional.
#pragma once

#include "runtime/operators/batches.h"
#include "runtime/operators/discretisation.h"
#include "runtime/spaces/state.h"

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

// Where the layout has globals: the matrix on the fields alone, and the other terms; see border.h.
Mat action_field_matrix(Pool *pool, Action *action);
struct BorderTerms *action_border(const Action *action);

// This rank's share of an integral.
double sum_over_batches(Batches *batches, const State *known);

double integrate(Pool *pool, const Discretisation *discretisation, KernelId id, const State *known);
