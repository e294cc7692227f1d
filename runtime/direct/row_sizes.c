#include "runtime/direct/row_sizes.h"

#include <math.h>

// A diagonal entry this far below the rest of its own block has cancelled, as in pure advection.
#define CANCELLED 1e-8

static double magnitude(double complex z) { return fabs(creal(z)) + fabs(cimag(z)); }

static double complex own_pivot(const CellShape *shape, Dense matrix, int block, int i) {
  const int first = shape->start[block];
  const double largest =
      dense_largest(dense_part(matrix, first, i, shape->start[block + 1] - first, 1));
  const double complex diagonal = dense_get(matrix, i, i);
  return magnitude(diagonal) < CANCELLED * largest ? largest : diagonal;
}

// Where the partners have no pivots either, the two share the size of their coupling.
static double complex inherited_pivot(const CellShape *shape, Dense matrix, int block, int i,
                                      const double complex *own) {
  double complex sum = 0;
  double greatest_product = 0;
  for (int j = 0; j < matrix.rows; j++) {
    if (j >= shape->start[block] && j < shape->start[block + 1]) continue;
    const double complex into = dense_get(matrix, i, j), out = dense_get(matrix, j, i);
    if (into == 0 || out == 0) continue;
    if (own[j] != 0) sum -= into / own[j] * out;
    greatest_product = fmax(greatest_product, magnitude(into) * magnitude(out));
  }
  return sum != 0 ? sum : sqrt(greatest_product);
}

void size_and_shift_rows(Pool *pool, const CellShape *shape, Dense matrix, double shift,
                         double *sizes) {
  Pool *scratch = pool_create(pool);
  double complex *own = NEW_ARRAY(scratch, double complex, matrix.rows);
  for (int block = 0; block < shape->block_count; block++)
    for (int i = shape->start[block]; i < shape->start[block + 1]; i++)
      own[i] = own_pivot(shape, matrix, block, i);
  // Turned by 45 degrees, the shift can cancel neither a conductivity nor a permittivity.
  const double complex turned_shift = shape->width == 2 ? CMPLX(shift, shift) : shift;
  for (int block = 0; block < shape->block_count; block++) {
    const Element *element = &block_space(shape, block)->element;
    const bool is_multiplier = element->k == element->dim; // its own term may be a mere trace
    for (int i = shape->start[block]; i < shape->start[block + 1]; i++) {
      const double complex inherited =
          own[i] == 0 || is_multiplier ? inherited_pivot(shape, matrix, block, i, own) : 0;
      sizes[i] = fmax(magnitude(own[i]), magnitude(inherited));
      if (sizes[i] == 0) sizes[i] = dense_largest(dense_part(matrix, i, 0, 1, matrix.columns));
      dense_set(matrix, i, i,
                dense_get(matrix, i, i) + turned_shift * (own[i] != 0 ? own[i] : inherited));
    }
  }
  pool_destroy(scratch);
}
