// Sparse maps between spaces: the exterior derivative, and embeddings of coarser spaces.
#pragma once

#include "runtime/spaces/kronecker.h"
#include "runtime/spaces/space.h"

// A map that is the same on every cell is given by a row for each position of `to` in the span.
// These are from k-forms to (k + 1)-forms of the same degree, and from degree 1 to the degree of
// `to`.
SparseRow *derivative_rows(Pool *pool, const Space *from, const Space *to, Span span);
SparseRow *degree_embedding_rows(Pool *pool, const Space *from, const Space *to, Span span);

// The two linear hat functions in the s basis, a column each: their end values, and their moments.
Matrix hats_in_s_basis(Pool *pool, int degree);

Mat cell_map_matrix(Pool *pool, const Space *from, const Space *to, Span span,
                    const SparseRow *rows);
Mat derivative_matrix(Pool *pool, const Space *from, const Space *to, Span span);

// The embedding at degree 1, from a mesh to its refinement.
Mat refinement_embedding(Pool *pool, const Space *from, const Space *to);

// The map at degree 1 from scalars u to the interpolant of u times the unit vector of `axis`.
Mat vector_interpolation(Pool *pool, const Space *scalars, const Space *to, int axis);
