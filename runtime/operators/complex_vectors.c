#include "runtime/operators/complex_vectors.h"

ComplexVectors complex_vectors_create(Pool *pool, const Layout *layout, bool is_complex,
                                      int longest_list) {
  Vec work = vector_create(pool, layout->spaces[0]->mesh->team, layout->size);
  return (ComplexVectors){layout, is_complex, work, vector_like(pool, work),
                          NEW_ARRAY(pool, double, longest_list)};
}

// turned = i x
static void turn(const ComplexVectors *s, Vec x) {
  const double *in;
  double *out;
  PETSC(VecGetArrayRead(x, &in));
  PETSC(VecGetArray(s->turned, &out));
  for (int f = 0; f < layout_field_count(s->layout); f += 2) {
    const int real = s->layout->offset[f], imaginary = s->layout->offset[f + 1];
    for (int i = 0; i < imaginary - real; i++) {
      out[real + i] = -in[imaginary + i];
      out[imaginary + i] = in[real + i];
    }
  }
  for (int i = s->layout->size - s->layout->own_globals; i < s->layout->size; i += 2) {
    out[i] = -in[i + 1];
    out[i + 1] = in[i];
  }
  PETSC(VecRestoreArray(s->turned, &out));
  PETSC(VecRestoreArrayRead(x, &in));
}

void complex_dots(const ComplexVectors *s, int count, Vec *list, Vec x, double complex *products) {
  if (count == 0) return;
  PETSC(VecMDot(x, count, list, s->numbers));
  for (int i = 0; i < count; i++) products[i] = s->numbers[i];
  if (!s->is_complex) return;
  turn(s, x);
  PETSC(VecMDot(s->turned, count, list, s->numbers));
  for (int i = 0; i < count; i++) products[i] = CMPLX(creal(products[i]), -s->numbers[i]);
}

double complex complex_dot(const ComplexVectors *s, Vec a, Vec b) {
  double complex product = 0;
  complex_dots(s, 1, &a, b, &product);
  return product;
}

void complex_add(const ComplexVectors *s, int count, const double complex *factors, Vec *list,
                 Vec x) {
  if (count == 0) return;
  for (int i = 0; i < count; i++) s->numbers[i] = creal(factors[i]);
  PETSC(VecMAXPY(x, count, s->numbers, list));
  if (!s->is_complex) return;
  for (int i = 0; i < count; i++) s->numbers[i] = cimag(factors[i]);
  PETSC(VecSet(s->work, 0));
  PETSC(VecMAXPY(s->work, count, s->numbers, list));
  turn(s, s->work);
  PETSC(VecAXPY(x, 1, s->turned));
}

void complex_scale(const ComplexVectors *s, double complex factor, Vec x) {
  if (s->is_complex) turn(s, x);
  PETSC(VecScale(x, creal(factor)));
  if (s->is_complex) PETSC(VecAXPY(x, cimag(factor), s->turned));
}

double complex complex_bilinear_dot(const ComplexVectors *s, Vec a, Vec b) {
  double conjugate[MAX_FIELDS], *entries;
  for (int f = 0; f < MAX_FIELDS; f++) conjugate[f] = s->is_complex && f % 2 ? -1 : 1;
  PETSC(VecCopy(a, s->work));
  fields_scale(s->layout, conjugate, s->work);
  PETSC(VecGetArray(s->work, &entries));
  for (int g = 1; g < s->layout->own_globals && s->is_complex; g += 2)
    entries[s->layout->size - s->layout->own_globals + g] *= -1;
  PETSC(VecRestoreArray(s->work, &entries));
  return complex_dot(s, s->work, b);
}
