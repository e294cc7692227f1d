// Blocks of vectors, as the columns of dense matrices whose rows the ranks share. A block of a
// complex form has complex entries.
#pragma once

#include "runtime/direct/dense.h"
#include "runtime/operators/fields.h"

Dense columns_create(Pool *pool, const Layout *layout, bool is_complex, int count);

// A copy with room for `count` columns.
Dense columns_widened(Pool *pool, Dense block, int count);

// A view of `count` columns.
Dense columns_from(Dense block, int first, int count);

// Between a column and a vector of the layout.
void column_put(const Layout *layout, Dense block, int column, Vec x);
void column_get(const Layout *layout, Dense block, int column, Vec x);

void column_copy(Dense from, int from_column, Dense to, int to_column);

// Collective. The small matrix a^H b.
Dense columns_products(Pool *pool, const Team *team, Dense a, Dense b);

// sum += factor a coefficients
void columns_add(Dense a, Dense coefficients, double factor, Dense sum);

// a coefficients, as a new block, and in the first columns of `a` itself.
Dense columns_combined(Pool *pool, Dense a, Dense coefficients);
void columns_combine_in_place(Pool *pool, Dense a, Dense coefficients);

// block *= factor, and sum += factor block
void columns_scale(double factor, Dense block);
void columns_add_multiple(double factor, Dense block, Dense sum);

// Collective. The root of the sum of all the squared entries.
double columns_length(const Team *team, Dense block);

// Fails unless a small eigenproblem's code from LAPACK is 0.
void require_lapack_success(int code);
