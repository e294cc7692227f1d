#include "runtime/mesh/building/split.h"

#include <string.h>

enum { WHOLE = -1 };

// The piece at a simplex's corner c runs along axis a towards this corner. These are even
// permutations, which keep the handedness.
static int towards(int simplex_axes, int corner, int axis) {
  return simplex_axes == 2 ? (corner + axis + 1) % 3 : corner ^ (axis + 1);
}

// The corners of the element whose middle is the given corner of the piece at corner `at`.
static Part spanned_part(const ShapeFacts *facts, int at, int piece_corner) {
  const int simplex = facts->simplex_axes, in_simplex = simplex + 1;
  Part part = {0};
  for (int c = 0; c < facts->corner_count; c++) {
    bool is_spanned = c % in_simplex == at % in_simplex || at == WHOLE;
    for (int a = 0; a < simplex; a++)
      is_spanned |=
          has_axis(piece_corner, a) && c % in_simplex == towards(simplex, at % in_simplex, a);
    for (int a = simplex; a < facts->dim; a++) {
      const int end = has_axis(piece_corner, a);
      const bool is_halfway = at != WHOLE && end != facts->corners[at][a];
      is_spanned &= is_halfway || facts->corners[c][a] == end;
    }
    if (is_spanned) part.corner[part.count++] = c;
  }
  return part;
}

// Where a point of the piece's grid lies in the magnified reference shape. The sums are of whole
// numbers, so a point that falls on a node falls on it exactly.
static void locate_point(const NodeLayout *layout, const Part *corners, int point, double *x) {
  enum { DENOMINATOR = 24 }; // a multiple of the number of corners in any part
  const int dim = shapes[layout->shape].dim, order = layout->order;
  long sums[MAX_DIM] = {0};
  for (int corner = 0; corner < 1 << dim; corner++) {
    const Part *part = &corners[corner];
    long weight = 1;
    for (int a = 0, rest = point; a < dim; a++, rest /= order + 1)
      weight *= has_axis(corner, a) ? rest % (order + 1) : order - rest % (order + 1);
    for (int i = 0; i < part->count; i++)
      for (int a = 0; a < MAX_DIM; a++)
        sums[a] += weight * (DENOMINATOR / part->count) * layout->places[part->corner[i]][a];
  }
  for (int a = 0; a < MAX_DIM; a++)
    x[a] = (double)sums[a] / (DENOMINATOR * integer_power(order, dim));
}

static int part_number(Split *split, Part part) {
  for (int i = 0; i < split->part_count; i++)
    if (memcmp(&split->parts[i], &part, sizeof part) == 0) return i;
  split->parts[split->part_count] = part;
  return split->part_count++;
}

static ElementPiece create_piece(Pool *pool, Split *split, const NodeLayout *layout, int at) {
  const ShapeFacts *facts = &shapes[layout->shape];
  ElementPiece piece = {.point_count = integer_power(layout->order + 1, facts->dim)};
  Part corners[MAX_CORNERS] = {{0}};
  for (int c = 0; c < 1 << facts->dim; c++) {
    corners[c] = spanned_part(facts, at, c);
    piece.corners[c] = part_number(split, corners[c]);
  }
  piece.starts = NEW_ARRAY(pool, int, piece.point_count + 1);
  double *weights = NEW_ARRAY(pool, double, layout->node_count);
  for (int point = 0, count = 0; point < piece.point_count; point++) {
    double x[MAX_DIM];
    locate_point(layout, corners, point, x);
    layout_weights(layout, x, weights);
    for (int i = 0; i < layout->node_count; i++)
      if (weights[i] != 0) *APPEND(pool, piece.weights, count) = (NodeWeight){i, weights[i]};
    piece.starts[point + 1] = count;
  }
  return piece;
}

const Split *split_create(Pool *pool, const NodeLayout *layout, bool is_cut) {
  Split *split = NEW(pool, Split);
  split->piece_count = is_cut ? shapes[layout->shape].corner_count : 1;
  for (int i = 0; i < split->piece_count; i++)
    split->pieces[i] = create_piece(pool, split, layout, is_cut ? i : WHOLE);
  return split;
}

// The weights sum to 1, so the sum is taken from its first node: the digits of a small element far
// from the origin are kept, and a plane x = constant stays exactly plane.
void piece_points(const ElementPiece *piece, double (*coordinates)[3], const int *nodes,
                  double *points) {
  for (int point = 0; point < piece->point_count; point++) {
    const NodeWeight *term = piece->weights + piece->starts[point],
                     *end = piece->weights + piece->starts[point + 1];
    const double *origin = coordinates[nodes[term->node]];
    double sum[3] = {0};
    while (++term < end)
      for (int c = 0; c < 3; c++)
        sum[c] += term->weight * (coordinates[nodes[term->node]][c] - origin[c]);
    for (int c = 0; c < 3; c++) points[3 * point + c] = origin[c] + sum[c];
  }
}
