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

// Collective. For each global, the factor that makes it as large as the fields `random` are, when
// these have the norm `norm` and the globals are what their equations then ask for. Overwrites
// `random`.
void measure_globals(const Layout *layout, bool is_complex, Mat matrix, Mat inverse, Vec random,
                     double norm, double *factors);

// Each global of x *= its factor to the power 1 or -1.
void globals_scale(const Layout *layout, const double *factors, int power, Vec x);
