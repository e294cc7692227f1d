// A series of linear solves with operators that are alike. It keeps one set-up for as long as that
// serves, and each solve still meets its own tolerance.
#pragma once

#include "runtime/linear/linear.h"

typedef struct Sequence Sequence;

// `length` is about the number of solves to come, and `memory` how many solutions are worth
// keeping.
Sequence *sequence_create(Pool *pool, Context *context, double length, int memory);

// The next operator: the job's, as it has just been surveyed.
void sequence_set_operator(Sequence *sequence, Job *job, const Spaces *spaces);

// The same job's operator at a state close to the last, with no survey.
void sequence_move_operator(Sequence *sequence);

void sequence_forget_setup(Sequence *sequence);

Action *sequence_action(const Sequence *sequence);
Mat sequence_matrix(const Sequence *sequence);

// The set-up that is kept, or else a new one.
const SolverSetup *sequence_setup(Sequence *sequence);

// Whether the unknowns in R fixed some null mode of the fields in the last solve.
bool sequence_fixes_modes(const Sequence *sequence);

// Whether one more solution would push out the earlier ones.
bool sequence_is_full(const Sequence *sequence);

// Starts from the span of the earlier solutions. It leaves the load as it is, and allocates what it
// returns in `results`.
LinearResult sequence_solve(Pool *results, Sequence *sequence, Load load, Vec x);

typedef struct {
  double rtol;       // relative to the increment; it may be loose
  Vec state;         // may be NULL. An error at the rounding of this vector counts as none.
  bool drops_misfit; // what a singular operator cannot meet of the load is left out in silence
} IncrementGoal;

// sequence_solve() for the increment x of a step of Newton's method or of time.
LinearResult sequence_correct(Pool *results, Sequence *sequence, Load load, Vec x,
                              IncrementGoal goal);

// sequence_solve() for the load of the solution's own form, as study_linear() would do it.
void sequence_solve_form(Sequence *sequence, Solution *solution, const Solution *earlier);
