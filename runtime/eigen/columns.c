#include "runtime/eigen/columns.h"

#include <math.h>
#include <string.h>

enum { ROWS_IN_CACHE = 512 };

Dense columns_create(Pool *pool, const Layout *layout, bool is_complex, int count) {
  const int width = is_complex ? 2 : 1;
  return dense_create(pool, layout->size / width, count, width);
}

Dense columns_widened(Pool *pool, Dense block, int count) {
  const Dense wide = dense_create(pool, block.rows, count, block.width);
  for (int j = 0; j < block.columns; j++) column_copy(block, j, wide, j);
  return wide;
}

Dense columns_from(Dense block, int first, int count) {
  return dense_part(block, 0, first, block.rows, count);
}

// Where a part of the layout begins in a column. An imaginary part alternates with its real part.
static double *part_in_column(const Layout *layout, Dense block, int column, int part) {
  const int is_imaginary = part % block.width;
  return dense_at(block, 0, column) + layout->offset[part - is_imaginary] + is_imaginary;
}

void column_put(const Layout *layout, Dense block, int column, Vec x) {
  const double *entries;
  PETSC(VecGetArrayRead(x, &entries));
  for (int part = 0; part < layout_field_count(layout); part++) {
    double *to = part_in_column(layout, block, column, part);
    const long size = space_size(layout->spaces[part], SPAN_WHOLE);
    for (long i = 0; i < size; i++) to[i * block.width] = entries[layout->offset[part] + i];
  }
  for (int i = layout->size - layout->own_globals; i < layout->size; i++)
    dense_at(block, 0, column)[i] = entries[i];
  PETSC(VecRestoreArrayRead(x, &entries));
}

void column_get(const Layout *layout, Dense block, int column, Vec x) {
  double *entries;
  PETSC(VecGetArray(x, &entries));
  for (int part = 0; part < layout_field_count(layout); part++) {
    const double *from = part_in_column(layout, block, column, part);
    const long size = space_size(layout->spaces[part], SPAN_WHOLE);
    for (long i = 0; i < size; i++) entries[layout->offset[part] + i] = from[i * block.width];
  }
  for (int i = layout->size - layout->own_globals; i < layout->size; i++)
    entries[i] = dense_at(block, 0, column)[i];
  PETSC(VecRestoreArray(x, &entries));
}

void column_copy(Dense from, int from_column, Dense to, int to_column) {
  memmove(dense_at(to, 0, to_column), dense_at(from, 0, from_column),
          (size_t)from.rows * (size_t)from.width * sizeof(double));
}

Dense columns_products(Pool *pool, const Team *team, Dense a, Dense b) {
  const Dense products = dense_create(pool, a.columns, b.columns, a.width);
  dense_add_product("C", 1, a, b, 0, products);
  MPI_Allreduce(MPI_IN_PLACE, products.entries, a.columns * b.columns * a.width, MPI_DOUBLE,
                MPI_SUM, team->comm);
  return products;
}

void columns_add(Dense a, Dense coefficients, double factor, Dense sum) {
  dense_add_product("N", factor, a, coefficients, 1, sum);
}

Dense columns_combined(Pool *pool, Dense a, Dense coefficients) {
  const Dense sum = dense_create(pool, a.rows, coefficients.columns, a.width);
  dense_add_product("N", 1, a, coefficients, 0, sum);
  return sum;
}

void columns_combine_in_place(Pool *pool, Dense a, Dense coefficients) {
  const int count = coefficients.columns;
  const Dense buffer = dense_create(pool, ROWS_IN_CACHE, count, a.width);
  for (int row = 0; row < a.rows; row += ROWS_IN_CACHE) {
    const int rows = PetscMin(ROWS_IN_CACHE, a.rows - row);
    const Dense strip = dense_part(a, row, 0, rows, a.columns),
                sum = dense_part(buffer, 0, 0, rows, count);
    dense_add_product("N", 1, strip, coefficients, 0, sum);
    for (int j = 0; j < count; j++) column_copy(sum, j, strip, j);
  }
}

void columns_scale(double factor, Dense block) {
  for (int j = 0; j < block.columns; j++) {
    double *x = dense_at(block, 0, j);
    for (int i = 0; i < block.rows * block.width; i++) x[i] *= factor;
  }
}

void columns_add_multiple(double factor, Dense block, Dense sum) {
  for (int j = 0; j < block.columns; j++) {
    const double *x = dense_at(block, 0, j);
    double *y = dense_at(sum, 0, j);
    for (int i = 0; i < block.rows * block.width; i++) y[i] += factor * x[i];
  }
}

double columns_length(const Team *team, Dense block) {
  double square = 0;
  for (int j = 0; j < block.columns; j++) {
    const double *x = dense_at(block, 0, j);
    for (int i = 0; i < block.rows * block.width; i++) square += x[i] * x[i];
  }
  return sqrt(team_sum(team, square));
}

void require_lapack_success(int code) {
  if (code) fail_environment("LAPACK could not solve the projected eigenproblem: code %d", code);
}
