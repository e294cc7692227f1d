// Names the coefficient that makes a value infinite or NaN.
#pragma once

#include "runtime/operators/constants.h"

// Fails naming the coefficient behind `value`, or else `place`, as not finite at the site.
_Noreturn void blame_site(Pool *pool, const Site *site, Expr value, const char *place);
