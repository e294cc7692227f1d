// Work on a vector field by field.
#pragma once

#include "runtime/operators/integral.h"

int layout_field_count(const Layout *layout);

// x_f *= factors[f]
void fields_scale(const Layout *layout, const double *factors, Vec x);

// products[f] = x_f . y_f, over all ranks.
void fields_dot(const Layout *layout, Vec x, Vec y, double *products);

// Zeroes the fields that are not in the set.
void fields_keep(const Layout *layout, unsigned set, Vec x);

void fields_fill_random(const Layout *layout, int seed, Vec x);

// x with a seeded random factor on each entry. An operator's terms no longer cancel on that, so its
// image shows their sizes.
void fields_scramble(const Layout *layout, int seed, Vec x, Vec scrambled);

bool vector_is_zero(Vec x);

// The space in which a field has operators of its own, such as a mass and a cycle. That is the
// layout's, unless periodic sides mix the field with others. The first of such a group then has the
// space of them all, and the others have NULL.
const Space *field_space(const Layout *layout, int field);

// Copies the fields' free DOFs alone. Either vector may hold more after them.
void fields_copy(const Layout *layout, Vec from, Vec to);

// The values of a vector's globals, on every rank. The first is collective.
void globals_get(const Layout *layout, Vec x, double *values);
void globals_set(const Layout *layout, const double *values, Vec x);

// Between a whole vector and one of a field_space(): part = whole_f, and whole_f += factor part.
void field_extract(const Layout *layout, int field, Vec whole, Vec part);
void field_add(const Layout *layout, int field, double factor, Vec part, Vec whole);

// whole += i factor part, for a field_space() that holds real and imaginary parts.
void field_add_imaginary(const Layout *layout, int field, double factor, Vec part, Vec whole);

// A square matrix known by its action on vectors.
typedef void (*VectorMap)(void *context, Vec x, Vec y);
Mat vector_operator(Pool *pool, const Team *team, int size, VectorMap map, void *context);
