// A full vector holds a function with its constrained DOFs: on each rank, the free DOFs as usual,
// and then each part's constrained ones. Newton's method and time steps work on full vectors, so
// that Dirichlet values move with the rest. The operations of fields.h see the free DOFs alone.
#pragma once

#include "runtime/problem/solution.h"

// The same function as the kernels read it.
typedef struct {
  const Layout *layout;
  Vec free;
  State state;
} Unpacked;

// A new function is zero.
Vec full_vector_create(Pool *pool, const Layout *layout);
Unpacked unpacked_create(Pool *pool, const Layout *layout);

// A view of the solution's own arrays.
static inline Unpacked unpacked_solution(const Solution *s) {
  return (Unpacked){&s->spaces->layout, s->vector, s->state};
}

void full_vector_pack(Unpacked unpacked, Vec full);
void full_vector_unpack(Vec full, Unpacked unpacked);

// The largest magnitude among the constrained DOFs, over all ranks.
double full_vector_constrained_size(const Layout *layout, Vec full);

// Copies the free DOFs alone. Either vector may be full or not.
void full_vector_copy_free(const Layout *layout, Vec from, Vec to);

// The Euclidean norm of each unknown's free DOFs. A vector or a complex unknown counts as a whole,
// so a component that is zero needs no size of its own. The vector may be full or not.
typedef struct {
  double of[MAX_ALL_UNKNOWNS];
} UnknownSizes;

UnknownSizes unknown_sizes(const Form *form, const Layout *layout, Vec x);

// The form's `initial` functions.
void full_vector_set_initial(Pool *pool, const Job *job, const Layout *layout, Vec full);
