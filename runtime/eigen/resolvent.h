// Any eigenproblem as a linear one, A x = z B x, with solves at a pole. The matrix
// T = (A - pole B)^-1 B has the same modes, and takes those near the pole to its largest
// eigenvalues 1 / (z - pole). It takes the infinite eigenvalues of a constraint to 0, and so do the
// solves here with the gradients of mode_filter.h.
//
// With no damping, A is K, B is M, and z is the eigenvalue. With damping, z is omega, and
//
//   x = | u       |     A = | K  i C |     B = | 0  M |
//       | omega u |         | 0   I  |         | I  0 |
//
// Vectors are columns in which each field has a scale, so that their lengths are free of units.
#pragma once

#include "runtime/eigen/mode_filter.h"

typedef struct Resolvent Resolvent;

// Collective, as are the calls that solve, move or read a vector. It starts at the plan's pole, or
// lower if the lowest modes are wanted and the inertia shows some below it.
Resolvent *resolvent_create(Pool *pool, const Pencil *pencil, const ModeFilter *filter,
                            Choices *choices);

// As a value of z.
double resolvent_pole(const Resolvent *resolvent);
void resolvent_move(Resolvent *resolvent, double pole);

Dense resolvent_columns(Pool *pool, const Resolvent *resolvent, int count);
void resolvent_fill_random(Resolvent *resolvent, Dense block);

// Between a vector and the u of a column.
void resolvent_write(const Resolvent *resolvent, Vec u, Dense block, int column);
void resolvent_read(const Resolvent *resolvent, Dense block, int column, Vec u);

#define NO_COLUMNS ((Dense){0})

// result = (A - pole B)^-1 (A a + B b), column by column. Either term may be NO_COLUMNS, and the
// result may take the place of the other.
void resolvent_solve(Resolvent *resolvent, Dense a, Dense b, Dense result);

// With damping, makes this frequency the unit of the second halves, and rescales two blocks to
// match. A unit far below the wanted frequencies would give T false Ritz values among them.
void resolvent_set_frequency(Resolvent *resolvent, double frequency, Dense a, Dense b);

// Takes the filtered gradients out of each column in full.
void resolvent_clear(Resolvent *resolvent, Dense block);

// Says how many times the nearest mode outweighs the last wanted one in a solution, so that
// iterative solves keep some digits of both.
void resolvent_expect_spread(Resolvent *resolvent, double spread);

// Whether a solve has fallen short, or was not finite. Later solves then leave their results alone.
bool resolvent_has_failed(const Resolvent *resolvent);

// Whether K and M both vanish on some function, such as a constant pressure in a closed box.
bool resolvent_is_singular(const Resolvent *resolvent);

// Of the factor, or 0.
double resolvent_factor_nonzeros(const Resolvent *resolvent);
