// Names the coefficient that makes an integrand infinite or NaN.
#pragma once

#include "runtime/operators/points.h"

// Fails naming the coefficient behind `value`, or else `place`, as not finite at the site.
_Noreturn void blame_site(Pool *pool, const Site *site, Expr value, const char *place);

// Searches the quadrature points on this rank alone, and returns if the integrand is finite there.
void blame_integrand(Pool *pool, const Constants *constants, Integrand form, Coverage coverage,
                     const char *place);
