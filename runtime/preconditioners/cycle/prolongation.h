// A map into a level's space from a smaller one, and its transpose, on level arrays.
#pragma once

#include "runtime/spaces/kronecker.h"
#include "runtime/spaces/space.h"

// An array for the DOFs of a span. On the interface it is a local array, as halo.h describes.
double *level_array(Pool *pool, const Space *space, Span span);

typedef struct Prolongation Prolongation;

// From the potentials, and from degree 1.
Prolongation *derivative_prolongation(Pool *pool, const Space *from, const Space *to, Span span);
Prolongation *degree_prolongation(Pool *pool, const Space *from, const Space *to, Span span);

// From the interface of a space, by a map that entity_map_create() describes.
Prolongation *interface_prolongation(Pool *pool, const Space *from, const Space *to, Span span,
                                     const SparseRow *rows, const bool *is_reached);

// fine += T coarse, and coarse = T^T fine.
void prolong_add(const Prolongation *prolongation, double *coarse, double *fine);
void restrict_to(const Prolongation *prolongation, const double *fine, double *coarse);
