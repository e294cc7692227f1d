// Every diagonal shift of the preconditioner. A shift s scales a matrix's diagonal by 1 + s, so
// none depends on the units. It hides the functions whose energy is less than s times what the
// diagonal gives them: across a cell of aspect a, that ratio can be as small as 1 / a^2.
#pragma once

// Some tens of roundings: it keeps them from making a positive matrix indefinite.
#define ROUNDING_SHIFT 1e-14

// For a matrix that is singular, or may be so to rounding, on functions that something else treats:
// the derivatives of potentials, or the constants. It is far enough above the square of single
// precision's rounding for a factor to be stored in that.
#define NULL_SPACE_SHIFT 1e-12

// The same for multigrid at degree 1, which amplifies rounding along a null space more than a
// factor does.
#define MULTIGRID_NULL_SPACE_SHIFT 1e-10

// The least mass that the auxiliary operator has in a cell, as a share of its stiffness there. For
// a share s, eliminating the interior leaks 1e-32 / s of a residual to the potentials, which weigh
// its square by 1 / s.
#define LEAST_CELL_MASS 1e-18

// For the coupled coarse solve of a body that nothing holds, whose rigid motions are yet to be
// found.
#define RIGID_MOTION_SHIFT 1e-9

// A factorisation that breaks down, as an incomplete one can on a positive matrix, starts again
// with a larger shift.
#define FIRST_BREAKDOWN_SHIFT 1e-15
#define BREAKDOWN_SHIFT_GROWTH 10
#define LAST_BREAKDOWN_SHIFT 1e3
