// The factor of a sparse matrix whose entries are spread over the ranks. MUMPS makes it, or else
// the best LU that PETSc has.
#pragma once

#include "runtime/direct/dense.h"
#include "runtime/parallel/team.h"

typedef struct {
  int size, width;
  bool is_symmetric; // only the entries on and under the diagonal are listed
  bool is_positive, counts_inertia;

  // This rank's entries, which add up where they meet. Rows and columns count from 1.
  long count;
  int *rows, *columns;
  double *values;

  // The first row, from 0, of each of this rank's runs of rows that have one pattern.
  const int *run_starts;
  int run_count;
} SparseMatrix;

typedef struct {
  // Collective. The vector is whole on the first rank, and is replaced by the solution.
  void (*solve)(void *context, Dense vector);
  void *context;
  const char *package;
  double nonzeros, flops;
  long negative_count; // -1 if it is not known
  bool has_zero_pivot;
} SparseFactor;

// Whether MUMPS is built in, and no option has asked for a package of PETSc's. Only MUMPS takes
// complex matrices, and the halves of symmetric ones.
bool uses_mumps(void);

// Both are collective, and keep no pointer into the matrix.
SparseFactor mumps_factor(Pool *pool, Team *team, SparseMatrix matrix);
SparseFactor petsc_factor(Pool *pool, Team *team, SparseMatrix matrix);
