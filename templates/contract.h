// Contractions along one axis of a tensor [outer][axis][inner], between n functions and q points.
//
// Function k of a basis has the parity of k, or the opposite if `swapped`, and the points are
// symmetric about 0. So a table holds the first (q + 1) / 2 points only, as [point][function], and
// the even and the odd part of a function each take a quarter of the work of a full matrix.
#ifndef RZ_CONTRACT_H
#define RZ_CONTRACT_H

#include "product.h"
#include "stream.h"

// Unfolding keeps both parts in registers: those of two lines, at a few pairs of points.
enum { RZ_MOST_LINES = 2, RZ_MOST_PAIRS = 3 * RZ_REGISTERS / 16 };

typedef struct {
  const double *table;
  int n, q, swapped, accumulate;
  int groups, lines;
  long in_step, out_step; // along the axis
  long in_line, out_line; // from one line of a group to the next
} rz_sweep;

// A group is the neighbouring lines across `inner`, or across `outer` when the axis is the fastest.
RZ_INLINE rz_sweep rz_sweep_of(const double *table, int n, int q, int swapped, int outer, int inner,
                               int forward, int accumulate) {
  const int is_fastest = inner == 1;
  return (rz_sweep){.table = table,
                    .n = n,
                    .q = q,
                    .swapped = swapped,
                    .accumulate = accumulate,
                    .groups = is_fastest ? 1 : outer,
                    .lines = is_fastest ? outer : inner,
                    .in_step = inner,
                    .out_step = inner,
                    .in_line = !is_fastest ? 1
                               : forward   ? n
                                           : q,
                    .out_line = !is_fastest ? 1
                                : forward   ? q
                                            : n};
}

// From coefficients to values

RZ_INLINE void rz_add_function(rz_sweep s, int lines, int pairs, long k, int is_first,
                               const rz_vec *in, rz_vec sum[][RZ_MOST_PAIRS]) {
  rz_vec coefficient[RZ_MOST_LINES];
  RZ_FOR_TILE(l, lines, RZ_MOST_LINES) {
    coefficient[l] = in[l * s.in_line + k * s.in_step];
    RZ_IN_REGISTER(coefficient[l]);
  }
  RZ_FOR_TILE(i, pairs, RZ_MOST_PAIRS) {
    const rz_vec entry = rz_broadcast(s.table[i * s.n + k]);
    RZ_FOR_TILE(l, lines, RZ_MOST_LINES) {
      sum[l][i] = is_first ? entry * coefficient[l] : sum[l][i] + entry * coefficient[l];
      RZ_IN_ORDER(sum[l][i]);
    }
  }
}

// The tile that ends at a middle point skips the odd functions there, which vanish.
RZ_INLINE void rz_evaluate_tile(rz_sweep s, int lines, int pairs, int first, int has_middle,
                                const rz_vec *in, rz_vec *out) {
  rz_vec sum[2][RZ_MOST_LINES][RZ_MOST_PAIRS] = {{{{0}}}};
  const int counts[2] = {pairs - (has_middle && s.swapped), pairs - (has_middle && !s.swapped)};
  s.table += first * s.n;
  RZ_OPAQUE(s.table);
  RZ_OPAQUE(in);
  rz_add_function(s, lines, counts[0], 0, 1, in, sum[0]);
  if (s.n > 1) rz_add_function(s, lines, counts[1], 1, 1, in, sum[1]);
  RZ_NO_UNROLL
  for (long k = 2; k + 1 < s.n; k += 2) {
    rz_add_function(s, lines, counts[0], k, 0, in, sum[0]);
    rz_add_function(s, lines, counts[1], k + 1, 0, in, sum[1]);
  }
  if (s.n > 1 && s.n % 2) rz_add_function(s, lines, counts[0], s.n - 1, 0, in, sum[0]);
  RZ_FOR_TILE(l, lines, RZ_MOST_LINES)
    RZ_FOR_TILE(i, pairs, RZ_MOST_PAIRS) {
      const rz_vec a = sum[0][l][i], b = sum[1][l][i];
      if (has_middle && i == pairs - 1) {
        out[l * s.out_line + (first + i) * s.out_step] = s.swapped ? b : a;
        continue;
      }
      out[l * s.out_line + (s.q - 1 - first - i) * s.out_step] = s.swapped ? b - a : a - b;
      out[l * s.out_line + (first + i) * s.out_step] = a + b;
    }
}

RZ_INLINE void rz_evaluate_widely(rz_sweep s, int lines, const rz_vec *in, rz_vec *out) {
  const int half = (s.q + 1) / 2;
  const rz_tiling t = rz_tile_evenly(half, RZ_MOST_PAIRS);
  RZ_NO_UNROLL
  for (int i = 0; i < t.large; i++)
    rz_evaluate_tile(s, lines, t.size + 1, i * t.size + i, 0, in, out);
  RZ_NO_UNROLL
  for (int i = t.large; i < t.count - s.q % 2; i++)
    rz_evaluate_tile(s, lines, t.size, i * t.size + t.large, 0, in, out);
  if (s.q % 2) rz_evaluate_tile(s, lines, t.size, half - t.size, 1, in, out);
}

RZ_INLINE void rz_evaluate_lines(rz_sweep s, int lines, const rz_vec *in, rz_vec *out) {
  rz_vec together[RZ_LONGEST_COPY * RZ_MOST_LINES];
  in = rz_bring_together(&s.in_line, &s.in_step, lines, s.n, in, together);
  if (RZ_TILES_WIDELY(s.q)) {
    rz_evaluate_widely(s, lines, in, out);
    return;
  }
  const int half = (s.q + 1) / 2, twos = half < 2 ? 0 : (3 - half % 3) % 3;
  const int threes = (half - 2 * twos) / 3;
  const int has_middle = __builtin_constant_p(s.q) && s.q % 2 && threes;
  RZ_NO_UNROLL
  for (int i = 0; i < twos; i++) rz_evaluate_tile(s, lines, 2, 2 * i, 0, in, out);
  RZ_NO_UNROLL
  for (int i = 0; i < threes - has_middle; i++)
    rz_evaluate_tile(s, lines, 3, 2 * twos + 3 * i, 0, in, out);
  if (has_middle) rz_evaluate_tile(s, lines, 3, half - 3, 1, in, out);
  if (half == 1) rz_evaluate_tile(s, lines, 1, 0, 0, in, out);
}

RZ_INLINE void rz_evaluate_inline(const double *table, int n, int q, int swapped, int outer,
                                  int inner, const rz_vec *in, rz_vec *out, rz_stream *stream,
                                  int arrays, int points) {
  const rz_sweep s = rz_sweep_of(table, n, q, swapped, outer, inner, 1, 0);
  rz_share share = rz_take_share(stream, arrays, points, s.groups * (s.lines / 2) + (s.lines < 2));
  RZ_NO_UNROLL
  for (int group = 0; group < s.groups; group++, in += n * inner, out += q * inner) {
    int line = 0;
    RZ_NO_UNROLL
    for (; line + 2 <= s.lines; line += 2) {
      rz_fetch_part(&share);
      rz_evaluate_lines(s, 2, in + line * s.in_line, out + line * s.out_line);
    }
    if (line < s.lines) rz_evaluate_lines(s, 1, in + line * s.in_line, out + line * s.out_line);
  }
}

// The transpose, whose table holds the weights

RZ_INLINE void rz_integrate_part(rz_sweep s, int lines, int is_odd, const rz_vec *in, rz_vec *out) {
  const int first = is_odd != s.swapped;
  const rz_product product = {.table = s.table + first,
                              .rows = (s.n + 1 - first) / 2,
                              .depth = s.q / 2,
                              .accumulate = s.accumulate,
                              .table_row = 2,
                              .table_step = s.n,
                              .in_line = s.in_line,
                              .in_step = s.in_step,
                              .out_line = s.out_line,
                              .out_step = 2 * s.out_step,
                              .mirror_sign = is_odd ? -1 : 1,
                              .has_middle = s.q % 2 && !is_odd,
                              .last = (s.q - 1) * s.in_step};
  rz_multiply_lines(product, lines, in, out + first * s.out_step);
}

RZ_INLINE void rz_integrate_lines(int lines, rz_sweep s, const rz_vec *in, rz_vec *out) {
  rz_vec together[RZ_LONGEST_COPY * RZ_TILE_LINES];
  in = rz_bring_together(&s.in_line, &s.in_step, lines, s.q, in, together);
  rz_integrate_part(s, lines, 0, in, out);
  rz_integrate_part(s, lines, 1, in, out);
}

RZ_INLINE void rz_integrate_inline(const double *table, int n, int q, int swapped, int outer,
                                   int inner, int accumulate, const rz_vec *in, rz_vec *out,
                                   rz_stream *stream, int arrays, int points) {
  const rz_sweep s = rz_sweep_of(table, n, q, swapped, outer, inner, 0, accumulate);
  const int width = rz_tile_lines(inner, q);
  rz_share share =
      rz_take_share(stream, arrays, points, s.groups * ((s.lines + width - 1) / width));
  RZ_NO_UNROLL
  for (int group = 0; group < s.groups; group++, in += q * inner, out += n * inner) {
    RZ_NO_UNROLL
    for (int line = 0; line < s.lines; line += width) {
      rz_fetch_part(&share);
      RZ_WITH_LINES(line, s.lines, width, rz_integrate_lines, s, in + line * s.in_line,
                    out + line * s.out_line);
    }
  }
}

// Straight cells make two coefficients so common that they get a copy of their own.
RZ_PRIMITIVE void rz_evaluate(const double *table, int n, int q, int swapped, int outer, int inner,
                              const rz_vec *in, rz_vec *out) {
  if (n == 2) rz_evaluate_inline(table, 2, q, swapped, outer, inner, in, out, 0, 0, 0);
  else rz_evaluate_inline(table, n, q, swapped, outer, inner, in, out, 0, 0, 0);
}

RZ_PRIMITIVE void rz_integrate(const double *table, int n, int q, int swapped, int outer, int inner,
                               int accumulate, const rz_vec *in, rz_vec *out) {
  rz_integrate_inline(table, n, q, swapped, outer, inner, accumulate, in, out, 0, 0, 0);
}

// Any matrix [rows][columns], for tables with no parity.
RZ_PRIMITIVE void rz_contract(const double *matrix, int rows, int columns, int outer, int inner,
                              int accumulate, const rz_vec *in, rz_vec *out) {
  const rz_sweep s = rz_sweep_of(matrix, columns, rows, 0, outer, inner, 1, accumulate);
  const rz_product product = {.table = matrix,
                              .rows = rows,
                              .depth = columns,
                              .accumulate = accumulate,
                              .table_row = columns,
                              .table_step = 1,
                              .in_line = s.in_line,
                              .in_step = s.in_step,
                              .out_line = s.out_line,
                              .out_step = s.out_step};
  for (int group = 0; group < s.groups; group++, in += columns * inner, out += rows * inner) {
    int line = 0;
    for (; line + 3 <= s.lines; line += 3)
      rz_multiply_lines(product, 3, in + line * s.in_line, out + line * s.out_line);
    for (; line < s.lines; line++)
      rz_multiply_lines(product, 1, in + line * s.in_line, out + line * s.out_line);
  }
}

#endif
