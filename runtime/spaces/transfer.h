// Sparse maps between spaces: the exterior derivative, and embeddings of coarser spaces.
#pragma once

#include "runtime/spaces/space.h"

// From k-forms to (k + 1)-forms of the same degree.
Mat derivative_matrix(Pool *pool, const Space *from, const Space *to, Span span);

// From degree 1 to the degree of `to`.
Mat degree_embedding(Pool *pool, const Space *from, const Space *to, Span span);

// At degree 1, from a mesh to its refinement.
Mat refinement_embedding(Pool *pool, const Space *from, const Space *to);

// At degree 1, from scalars u to the interpolant of u times the unit vector of `axis`.
Mat vector_interpolation(Pool *pool, const Space *scalars, const Space *to, int axis);

// coarse = T^T fine, and fine += T coarse.
void transfer_restrict(Mat transfer, Vec fine, Vec coarse);
void transfer_prolong_add(Mat transfer, Vec coarse, Vec fine);
