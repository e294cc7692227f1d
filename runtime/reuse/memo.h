// A costly linear map that remembers its first few results. For a vector in the span of those it
// costs next to nothing, as the loads of a sweep mostly are.
#pragma once

#include "runtime/operators/integral.h"

Mat memo_create(Pool *pool, const Layout *layout, Mat map);
