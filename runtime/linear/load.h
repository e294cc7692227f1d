// The right side of a linear solve.
#pragma once

#include "runtime/nullspaces/singular_solve.h"
#include "runtime/problem/solution.h"

// In `pool`, while the solution is still zero on its free DOFs. previous() reads `earlier` if that
// is in the same spaces, and is otherwise zero. `bilinear` is that form's action, or NULL.
Load load_assemble(Pool *pool, const Solution *solution, const Solution *earlier, Action *bilinear);

// A copy of a caller's load, which has the lifting taken off already.
Load load_adopt(Pool *pool, const Solution *solution, Vec own);

// total = the source less the lifting
void load_total(Load load, Vec total);

// Whether the load reads previous(), and `earlier` does not serve.
bool load_lacks_previous(const Solution *solution, const Solution *earlier);

bool has_dirichlet_data(const Model *model);

void apply_action(Action *action, const State *known, Vec result);

bool is_finite_vector(Vec vector);

// Fails, naming the coefficient to blame if there is one.
void require_finite(Pool *pool, const Job *job, Vec vector);
