// Most hot kernels keep a plane of q x q points folded along both of its axes: entries 2i and 2i +
// 1 of a line are the even and the odd part at point i, and a middle point has only the first. With
// no sums and differences after its products, a contraction then runs at nearly the FMA peak.
//
// The pointwise work unfolds an orbit, a point and its mirror images, in registers. Unfolded, entry
// 2i is point i and entry 2i + 1 its image; stored arrays have their points in that order.
#ifndef RZ_FOLDED_H
#define RZ_FOLDED_H

#include "contract.h"

typedef struct {
  rz_product product;
  const rz_vec *in;
  rz_vec *out;
} rz_part;

RZ_INLINE rz_part rz_part_of(rz_sweep s, int forward, int is_odd, const rz_vec *in, rz_vec *out) {
  const int first = is_odd != s.swapped;
  const int functions = (s.n + 1 - first) / 2, points = (s.q + 1 - is_odd) / 2;
  const rz_product product = {.table = s.table + first,
                              .rows = forward ? points : functions,
                              .depth = forward ? functions : points,
                              .accumulate = s.accumulate,
                              .table_row = forward ? s.n : 2,
                              .table_step = forward ? 2 : s.n,
                              .in_line = s.in_line,
                              .in_step = 2 * s.in_step,
                              .out_line = s.out_line,
                              .out_step = 2 * s.out_step};
  return (rz_part){product, in + (forward ? first : is_odd) * s.in_step,
                   out + (forward ? is_odd : first) * s.out_step};
}

// Held entries need a constant depth. The runtime, which has none, puts a switch in between.
#ifndef RZ_MULTIPLY_SHALLOW
#define RZ_MULTIPLY_SHALLOW rz_multiply_shallow
#endif

RZ_INLINE void rz_sweep_deep_part(int lines, rz_part part, int line) {
  rz_vec together[RZ_LONGEST_COPY * RZ_TILE_LINES];
  rz_product p = part.product;
  const rz_vec *in = part.in + line * p.in_line;
  in = rz_bring_together(&p.in_line, &p.in_step, lines, p.depth, in, together);
  rz_multiply_lines(p, lines, in, part.out + line * p.out_line);
}

// The plane is one group of lines.
RZ_INLINE void rz_sweep_folded(rz_sweep s, int forward, const rz_vec *in, rz_vec *out,
                               rz_stream *stream, int arrays, int points) {
  const int is_shallow = (forward ? s.n : s.q) <= 2 * RZ_HELD_DEPTH;
  const int width = is_shallow ? s.lines : rz_tile_lines(2 * s.in_step, s.q / 2);
  rz_share share = rz_take_share(stream, arrays, points, 2 * ((s.lines + width - 1) / width));
  RZ_NO_UNROLL
  for (int line = 0; line < s.lines; line += width)
    RZ_FOR(is_odd, 2) {
      const rz_part part = rz_part_of(s, forward, is_odd, in, out);
      rz_fetch_part(&share);
      if (is_shallow) RZ_MULTIPLY_SHALLOW(part.product, s.lines, part.in, part.out);
      else RZ_WITH_LINES(line, s.lines, width, rz_sweep_deep_part, part, line);
    }
}

RZ_INLINE void rz_evaluate_folded_inline(const double *table, int n, int q, int swapped, int outer,
                                         int inner, const rz_vec *in, rz_vec *out,
                                         rz_stream *stream, int arrays, int points) {
  rz_sweep_folded(rz_sweep_of(table, n, q, swapped, outer, inner, 1, 0), 1, in, out, stream, arrays,
                  points);
}

RZ_INLINE void rz_integrate_folded_inline(const double *table, int n, int q, int swapped, int outer,
                                          int inner, int accumulate, const rz_vec *in, rz_vec *out,
                                          rz_stream *stream, int arrays, int points) {
  rz_sweep_folded(rz_sweep_of(table, n, q, swapped, outer, inner, 0, accumulate), 0, in, out,
                  stream, arrays, points);
}

// Orbits

// A block of 2 x 2 entries, or of fewer on the lines through the middle.
typedef struct {
  int q, width, height, row, column;
} rz_orbit;

// Each shape of orbit gets its own copy of the body.
// clang-format off
#define RZ_FOR_ORBITS(orbit, q)                                                                    \
  RZ_UNROLL for (int rz_height = 2; rz_height > 1 - (q) % 2; rz_height--)                          \
  RZ_NO_UNROLL for (int rz_row = rz_height == 2 ? 0 : (q) - 1; rz_row + rz_height <= (q);          \
                    rz_row += 2)                                                                   \
  RZ_UNROLL for (int rz_width = 2; rz_width > 1 - (q) % 2; rz_width--)                             \
  RZ_NO_UNROLL for (rz_orbit orbit = {q, rz_width, rz_height, rz_row, rz_width == 2 ? 0 : (q) - 1};\
                    (orbit).column + rz_width <= (q); (orbit).column += 2)
// clang-format on

#define RZ_FOR_IMAGES(i, orbit)                                                                    \
  RZ_FOR(i, 4)                                                                                     \
    if (rz_has_image(orbit, i))

RZ_INLINE int rz_has_image(rz_orbit orbit, int i) {
  return i % 2 < orbit.width && i / 2 < orbit.height;
}

RZ_INLINE long rz_point(rz_orbit orbit, int i) {
  return (long)(orbit.row + i / 2) * orbit.q + orbit.column + i % 2;
}

// Sums and differences along both axes. It is its own transpose, so it also folds.
RZ_INLINE void rz_mirror(rz_orbit orbit, rz_vec *images) {
  RZ_FOR(axis, 2)
    RZ_FOR(line, 2) {
      const int low = axis ? line : 2 * line, high = low + 1 + axis;
      if (!rz_has_image(orbit, high)) continue;
      const rz_vec a = images[low], b = images[high];
      images[low] = a + b;
      images[high] = a - b;
    }
}

RZ_INLINE rz_vec *rz_unfold_into(rz_orbit orbit, const rz_vec *plane, rz_vec *images) {
  RZ_FOR_IMAGES(i, orbit) {
    images[i] = plane[rz_point(orbit, i)];
    RZ_IN_REGISTER(images[i]);
  }
  rz_mirror(orbit, images);
  return images;
}

RZ_INLINE void rz_fold(rz_orbit orbit, rz_vec *images, rz_vec *plane) {
  rz_mirror(orbit, images);
  RZ_FOR_IMAGES(i, orbit) plane[rz_point(orbit, i)] = images[i];
}

#define rz_images(plane) ((rz_vec[4]){{0}})
#define rz_unfold(orbit, plane) rz_unfold_into(orbit, plane, rz_images(plane))

// Folds or unfolds a whole plane, in place.
RZ_PRIMITIVE void rz_mirror_plane(int q, rz_vec *plane) {
  RZ_FOR_ORBITS(orbit, q) {
    rz_vec *images = rz_unfold(orbit, plane);
    RZ_FOR_IMAGES(i, orbit) plane[rz_point(orbit, i)] = images[i];
  }
}

#endif
