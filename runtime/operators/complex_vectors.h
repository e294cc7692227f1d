// The vectors of a complex form, as complex vectors. Each imaginary part follows its real part. For
// a real form, the same calls take and give real numbers.
#pragma once

#include "runtime/operators/complex_numbers.h"
#include "runtime/operators/fields.h"

typedef struct {
  const Layout *layout;
  bool is_complex;
  Vec work, turned;
  double *numbers; // room for one for each vector of a list
} ComplexVectors;

ComplexVectors complex_vectors_create(Pool *pool, const Layout *layout, bool is_complex,
                                      int longest_list);

// products[i] = conj(list[i]) . x
void complex_dots(const ComplexVectors *space, int count, Vec *list, Vec x,
                  double complex *products);
double complex complex_dot(const ComplexVectors *space, Vec a, Vec b);

// x += sum of factors[i] list[i]
void complex_add(const ComplexVectors *space, int count, const double complex *factors, Vec *list,
                 Vec x);
void complex_scale(const ComplexVectors *space, double complex factor, Vec x);

// a . b, with no conjugate.
double complex complex_bilinear_dot(const ComplexVectors *space, Vec a, Vec b);
