// The inverse of a matrix with unknowns in R, by block elimination. With the blocks of
// compiler/model/globals.h, W = A^-1 B and S = D - C W, the load (f, h) has the solution
//
//     g = S^-1 (h - C A^-1 f),     u = A^-1 f - W g.
#pragma once

#include "runtime/operators/fields.h"

// Collective. `matrix` acts on the layout, and `field_inverse` on its fields alone; that is the
// result if the layout has no globals. Fails, naming `place`, if S is singular.
Mat bordered_inverse_create(Pool *pool, const Layout *layout, Mat matrix, Mat field_inverse,
                            const char *place);
