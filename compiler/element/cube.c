#include "compiler/element/cube.h"

static const int place_value[MAX_DIM] = {1, 3, 9};

int entity_through(int corner, int along) {
  int entity = 0;
  for (int a = 0; a < MAX_DIM; a++)
    entity += place_value[a] * (has_axis(along, a) ? PLACE_ALONG : has_axis(corner, a));
  return entity;
}

static int axes_with_place(int entity, Place place) {
  int axes = 0;
  for (int a = 0; a < MAX_DIM; a++) axes |= (entity_place(entity, a) == place) << a;
  return axes;
}

int entity_axes(int entity) { return axes_with_place(entity, PLACE_ALONG); }
int entity_first_corner(int entity) { return axes_with_place(entity, PLACE_HIGH); }

int facet_entity(int dim, int facet) {
  const int normal = 1 << facet / 2;
  return entity_through(facet % 2 * normal, (1 << dim) - 1 - normal);
}

bool entity_contains(int entity, int part) {
  for (int a = 0; a < MAX_DIM; a++) {
    const Place place = entity_place(entity, a);
    if (place != PLACE_ALONG && place != entity_place(part, a)) return false;
  }
  return true;
}

int frame_code(Frame frame) {
  return (frame.axis[0] + 3 * frame.axis[1] + 9 * frame.axis[2]) * 8 + frame.flips;
}

int frame_entity(Frame frame, int entity) {
  int own = 0;
  for (int a = 0; a < MAX_DIM; a++) {
    const int place = (int)entity_place(entity, a);
    own += place_value[frame.axis[a]] *
           (place == PLACE_ALONG ? place : place ^ has_axis(frame.flips, a));
  }
  return own;
}

Frame entity_frame(int dim, int entity, const int *vertices) {
  const int along = entity_axes(entity), first = entity_first_corner(entity);
  int origin = first;
  for (int corner = 0; corner < 1 << dim; corner++)
    if ((corner & ~along) == first && vertices[corner] < vertices[origin]) origin = corner;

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

static void apply_along(Matrix matrix, int outer, int inner, const double *in, double *out) {
  for (int o = 0; o < outer; o++, in += matrix.columns * inner)
    for (int row = 0; row < matrix.rows; row++, out += inner) {
      for (int i = 0; i < inner; i++) out[i] = 0;
      for (int column = 0; column < matrix.columns; column++) {
        const double entry = *matrix_at(matrix, row, column);
        for (int i = 0; i < inner; i++) out[i] += entry * in[column * inner + i];
      }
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
