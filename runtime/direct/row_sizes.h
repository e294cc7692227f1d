// The size of each row of a cell's matrix, which frees pivoting from units, and the shift that
// makes a singular matrix regular.
//
// A row's pivot is its diagonal entry. A row with no term in its own field, such as a pressure's,
// takes the pivot -sum_j a_ij a_ji / a_jj that eliminating the other fields would about give it.
#pragma once

#include "runtime/direct/cell_matrices.h"

// Sets `sizes`, which are zero for rows that are, and adds `shift` times each pivot to the
// diagonal.
void size_and_shift_rows(Pool *pool, const CellShape *shape, Dense matrix, double shift,
                         double *sizes);
