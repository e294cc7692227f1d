#include "compiler/element/cube.h"

#define AXES_WITH(entity, place)                                                                   \
  (((entity) % 3 == (place)) | ((entity) / 3 % 3 == (place)) << 1 | ((entity) / 9 == (place)) << 2)
#define ONE(entity)                                                                                \
  { AXES_WITH(entity, PLACE_ALONG), AXES_WITH(entity, PLACE_HIGH) }
#define THREE(first) ONE(first), ONE((first) + 1), ONE((first) + 2)
#define NINE(first) THREE(first), THREE((first) + 3), THREE((first) + 6)

const EntityAxes entity_axes_table[MAX_ENTITIES] = {NINE(0), NINE(9), NINE(18)};

int facet_entity(int dim, int facet) {
  const int normal = 1 << facet / 2;
  return entity_through(facet % 2 * normal, (1 << dim) - 1 - normal);
}

bool frame_is_right_handed(Frame frame) {
  const int swaps = (frame.axis[0] > frame.axis[1]) + (frame.axis[0] > frame.axis[2]) +
                    (frame.axis[1] > frame.axis[2]);
  return (swaps + count_axes(frame.flips)) % 2 == 0;
}

Frame entity_frame(int dim, int entity, const int *vertices) {
  const int along = entity_axes(entity), first = entity_first_corner(entity);
  int origin = first;
  for (int step = along; step; step = (step - 1) & along) // each subset of the axes
    if (vertices[first | step] < vertices[origin]) origin = first | step;

  Frame frame = {{0, 1, 2}, 0};
  int count = 0;
  for (int a = 0; a < dim; a++) {
    if (!has_axis(along, a)) continue;
    int at = count++;
    for (; at && vertices[origin ^ 1 << frame.axis[at - 1]] > vertices[origin ^ 1 << a]; at--)
      frame.axis[at] = frame.axis[at - 1];
    frame.axis[at] = a;
  }
  for (int a = 0; a < dim; a++)
    if (!has_axis(along, a)) frame.axis[count++] = a;
  for (int a = 0; a < dim; a++) frame.flips |= has_axis(origin, frame.axis[a]) << a;
  return frame;
}

Frame facet_frame(int dim, int facet) {
  const int last = dim - 1, normal = facet / 2, end = facet % 2;
  Frame frame = {{0, 1, 2}, end << last};
  frame.axis[normal] = last;
  frame.axis[last] = normal;
  if (end != (normal != last)) frame.flips |= 1;
  return frame;
}

int tensor_work_size(int dim, int largest_extent) { return 2 * integer_power(largest_extent, dim); }

// `width` neighbouring entries of one row of the result. With a constant width, the sums stay in
// registers.
static inline void apply_row(const double *row, int columns, int inner, const double *in, int width,
                             double *out) {
  double sums[8] = {0};
  for (int column = 0; column < columns; column++, in += inner)
    for (int i = 0; i < width; i++) sums[i] += row[column] * in[i];
  for (int i = 0; i < width; i++) out[i] = sums[i];
}

static void apply_along(Matrix matrix, int outer, int inner, const double *in, double *out) {
  const int columns = matrix.columns;
  for (int o = 0; o < outer; o++, in += columns * inner)
    for (int r = 0; r < matrix.rows; r++, out += inner) {
      const double *row = matrix_at(matrix, r, 0);
      int i = 0;
      for (; i + 8 <= inner; i += 8) apply_row(row, columns, inner, in + i, 8, out + i);
      for (; i + 2 <= inner; i += 2) apply_row(row, columns, inner, in + i, 2, out + i);
      if (i < inner) apply_row(row, columns, inner, in + i, 1, out + i);
    }
}

void tensor_apply(int dim, const Matrix *matrices, const double *in, double *out, double *work) {
  int outer = 1, inner = 1;
  for (int a = 0; a < dim; a++) outer *= matrices[a].columns;
  for (int a = 0; a < dim; a++) {
    double *result = a == dim - 1 ? out : work;
    outer /= matrices[a].columns;
    apply_along(matrices[a], outer, inner, in, result);
    inner *= matrices[a].rows;
    work += outer * inner;
    in = result;
  }
}
