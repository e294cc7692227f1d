// Static condensation of one cell's true matrix. With I its inner rows and G its outer ones,
//
//     X = A_II^-1 A_IG,     S = A_GG - A_GI X,
//
// and S joins the sparse system. The inner rows are the cell's interior, less the mean of each
// field in L2, which only the faces control. If A_II is still close to singular, as at a resonance
// of the cell, no row is inner, and the sparse solver's pivoting takes them all.
#pragma once

#include "runtime/direct/unknowns.h"

// All matrices are scaled: row and column i are multiplied by scales[i].
typedef struct {
  int inner, outer;
  double *scales;                   // of the inner rows and then the outer ones
  VectorPlace *places;              // of the inner rows
  int *unknowns;                    // of the outer rows
  Dense factor, response, coupling; // the LU of A_II; X; and A_GI unless the matrix is symmetric
  int *pivots;
  bool is_symmetric;
  int negative_count; // of A_II, if it was asked for

  Dense schur;   // in the scratch pool
  double *sizes; // of the outer rows before scaling; in the scratch pool
} CondensedCell;

typedef struct {
  Pool *pool, *scratch;
  Unknowns *unknowns;
  double shift;
  bool counts_inertia;
  double *row_sizes; // a vector of the layout, whose inner rows are filled in
} Condensation;

// Overwrites `matrix`. Fails if it is not finite.
CondensedCell condense_cell(const Condensation *how, int cell, Dense matrix);

// The two halves of a solve. `outer` has a number for each
// unknown, and `work` has room for a cell. The first subtracts the inner load's share from `outer`,
// and the second finds the inner rows of x, given the solution in `outer`.
void condensed_cell_eliminate(const CondensedCell *cell, const double *load, Dense outer,
                              Dense work);
void condensed_cell_substitute(const CondensedCell *cell, const double *load, Dense outer,
                               Dense work, double *x);
