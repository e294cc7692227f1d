// A function with its constrained DOFs, in one vector: on each rank, the free DOFs as usual, and
// then each part's constrained ones. Newton's method and time steps work on these, so that
// Dirichlet data are equations like any other. The operations of fields.h see the free DOFs alone.
#pragma once

#include "runtime/problem/solution.h"

// The same function as the kernels read it.
typedef struct {
  const Layout *layout;
  Vec free;
  State state;
} Unpacked;

// Both are zero.
Vec full_vector_create(Pool *pool, const Layout *layout);
Unpacked unpacked_create(Pool *pool, const Layout *layout);

// A view of the solution's own arrays.
static inline Unpacked unpacked_solution(const Solution *s) {
  return (Unpacked){&s->spaces->layout, s->vector, s->state};
}

void full_vector_pack(Unpacked unpacked, Vec whole);
void full_vector_unpack(Vec whole, Unpacked unpacked);

// The largest magnitude among the constrained DOFs, over all ranks.
double full_vector_constrained_size(const Layout *layout, Vec whole);

// The greatest of the fields' distances between x and y, relative to x.
double full_vector_distance(const Layout *layout, Vec x, Vec y);

// The form's `initial` functions.
void full_vector_set_initial(Pool *pool, const Job *job, const Layout *layout, Vec whole);
