// Operations along one axis of a tensor [outer][axis][inner].
//
// Function k of a basis has the parity of k, or the opposite if `swapped`, and the points are
// symmetric about 0. So a table holds the first (q + 1) / 2 points only, as [point][function], and
// even and odd sums give both mirror points for half the work.
#ifndef RZ_CONTRACT_H
#define RZ_CONTRACT_H

#ifndef RZ_LANES_H
#include "lanes.h"
#endif

// A tile keeps its sums in registers: those of two lines, at up to 3 pairs of points or for up to 5
// functions.
enum { RZ_MOST_LINES = 2, RZ_MOST_PAIRS = 3, RZ_MOST_COLUMNS = 5, RZ_LONGEST_COPY = 40 };

// Clang settles a loop before it inlines the count, so it gets a fixed one.
#ifdef __clang__
#define RZ_FOR_TILE(i, count, most)                                                                \
  RZ_FOR(i, most)                                                                                  \
    if ((i) < (count))
#else
#define RZ_FOR_TILE(i, count, most) RZ_FOR(i, count)
#endif

typedef struct {
  const double *table;
  int n, q, swapped, accumulate;
  long in_stride, out_stride; // along the axis
  long in_line, out_line;     // from one line of the tile to the next
} rz_sweep;

RZ_INLINE rz_vec rz_broadcast(double number) {
  rz_vec vector = number - (rz_vec){0};
  RZ_IN_REGISTER(vector);
  return vector;
}

RZ_INLINE void rz_add_function(rz_sweep s, int lines, int pairs, int k, int is_first,
                               const rz_vec *in, rz_vec sum[][RZ_MOST_PAIRS]) {
  rz_vec entry[RZ_MOST_PAIRS];
  RZ_FOR_TILE(i, pairs, RZ_MOST_PAIRS) entry[i] = rz_broadcast(s.table[i * s.n + k]);
  RZ_FOR_TILE(l, lines, RZ_MOST_LINES) {
    rz_vec coefficient = in[l * s.in_line + k * s.in_stride];
    RZ_IN_REGISTER(coefficient);
    RZ_FOR_TILE(i, pairs, RZ_MOST_PAIRS)
      sum[l][i] = is_first ? entry[i] * coefficient : sum[l][i] + entry[i] * coefficient;
  }
}

RZ_INLINE void rz_evaluate_tile(rz_sweep s, int lines, int pairs, int first, const rz_vec *in,
                                rz_vec *out) {
  rz_vec even[RZ_MOST_LINES][RZ_MOST_PAIRS] = {{{0}}}, odd[RZ_MOST_LINES][RZ_MOST_PAIRS] = {{{0}}};
  s.table += first * s.n;
  RZ_OPAQUE(s.table);
  rz_add_function(s, lines, pairs, 0, 1, in, even);
  if (s.n > 1) rz_add_function(s, lines, pairs, 1, 1, in, odd);
  RZ_NO_UNROLL
  for (int k = 2; k + 1 < s.n; k += 2) {
    rz_add_function(s, lines, pairs, k, 0, in, even);
    rz_add_function(s, lines, pairs, k + 1, 0, in, odd);
  }
  if (s.n > 1 && s.n % 2) rz_add_function(s, lines, pairs, s.n - 1, 0, in, even);
  RZ_FOR_TILE(l, lines, RZ_MOST_LINES)
    RZ_FOR_TILE(i, pairs, RZ_MOST_PAIRS) {
      const rz_vec e = even[l][i], o = odd[l][i];
      out[l * s.out_line + (s.q - 1 - first - i) * s.out_stride] = s.swapped ? o - e : e - o;
      out[l * s.out_line + (first + i) * s.out_stride] = e + o;
    }
}

RZ_INLINE void rz_evaluate_lines(rz_sweep s, int lines, const rz_vec *in, rz_vec *out) {
  const int half = (s.q + 1) / 2, width = half == 4 ? 2 : 3;
  int first = 0;
  RZ_NO_UNROLL
  for (; half - first >= width; first += width) {
    if (width == 3) rz_evaluate_tile(s, lines, 3, first, in, out);
    else rz_evaluate_tile(s, lines, 2, first, in, out);
  }
  if (half - first == 2) rz_evaluate_tile(s, lines, 2, first, in, out);
  if (half - first == 1) rz_evaluate_tile(s, lines, 1, first, in, out);
}

RZ_INLINE void rz_add_point(rz_sweep s, int lines, int columns, int point, int is_first,
                            const rz_vec *in, rz_vec sum[][RZ_MOST_COLUMNS]) {
  rz_vec part[RZ_MOST_LINES][2];
  RZ_FOR_TILE(l, lines, RZ_MOST_LINES) {
    rz_vec left = in[l * s.in_line + point * s.in_stride],
           right = in[l * s.in_line + (s.q - 1 - point) * s.in_stride];
    RZ_IN_REGISTER(left);
    RZ_IN_REGISTER(right);
    part[l][0] = s.swapped ? left - right : left + right;
    part[l][1] = s.swapped ? left + right : left - right;
  }
  RZ_FOR_TILE(k, columns, RZ_MOST_COLUMNS) {
    const rz_vec entry = rz_broadcast(s.table[point * s.n + k]);
    RZ_FOR_TILE(l, lines, RZ_MOST_LINES)
      sum[l][k] = is_first ? entry * part[l][k % 2] : sum[l][k] + entry * part[l][k % 2];
  }
}

RZ_INLINE void rz_integrate_tile(rz_sweep s, int lines, int columns, int first, const rz_vec *in,
                                 rz_vec *out) {
  rz_vec sum[RZ_MOST_LINES][RZ_MOST_COLUMNS] = {{{0}}};
  s.table += first;
  RZ_OPAQUE(s.table);
  rz_add_point(s, lines, columns, 0, 1, in, sum);
  RZ_NO_UNROLL
  for (int point = 1; 2 * point < s.q; point++) rz_add_point(s, lines, columns, point, 0, in, sum);
  RZ_FOR_TILE(l, lines, RZ_MOST_LINES)
    RZ_FOR_TILE(k, columns, RZ_MOST_COLUMNS) {
      rz_vec *target = &out[l * s.out_line + (first + k) * s.out_stride];
      *target = s.accumulate ? *target + sum[l][k] : sum[l][k];
    }
}

RZ_INLINE void rz_integrate_lines(rz_sweep s, int lines, const rz_vec *in, rz_vec *out) {
  int first = 0;
  RZ_NO_UNROLL
  for (; s.n - first > RZ_MOST_COLUMNS; first += 4) rz_integrate_tile(s, lines, 4, first, in, out);
  switch (s.n - first) {
  case 5: rz_integrate_tile(s, lines, 5, first, in, out); break;
  case 4: rz_integrate_tile(s, lines, 4, first, in, out); break;
  case 3: rz_integrate_tile(s, lines, 3, first, in, out); break;
  case 2: rz_integrate_tile(s, lines, 2, first, in, out); break;
  default: rz_integrate_tile(s, lines, 1, first, in, out);
  }
}

// Tiles read a line several times. A long line with a large stride may fall into one set of the
// cache, so it is copied together first.
RZ_INLINE void rz_sweep_lines(rz_sweep s, int forward, int lines, const rz_vec *in, rz_vec *out) {
  rz_vec together[RZ_LONGEST_COPY * RZ_MOST_LINES];
  const int length = forward ? s.n : s.q;
  if (s.in_stride >= 64 && length > 9 && length <= RZ_LONGEST_COPY) {
    for (int k = 0; k < length; k++)
      RZ_FOR_TILE(l, lines, RZ_MOST_LINES) {
        rz_vec value = in[l * s.in_line + k * s.in_stride];
        RZ_IN_REGISTER(value);
        together[k * lines + l] = value;
      }
    in = together;
    s.in_line = 1;
    s.in_stride = lines;
  }
  if (forward) rz_evaluate_lines(s, lines, in, out);
  else rz_integrate_lines(s, lines, in, out);
}

// Tiles take neighbouring lines across `inner`, or across `outer` when the axis is the fastest.
RZ_INLINE void rz_sweep_tensor(rz_sweep s, int forward, int outer, int inner, const rz_vec *in,
                               rz_vec *out) {
  const long from = forward ? s.n : s.q, to = forward ? s.q : s.n;
  const int groups = inner > 1 ? outer : 1, count = inner > 1 ? inner : outer;
  s.in_stride = s.out_stride = inner;
  s.in_line = inner > 1 ? 1 : from;
  s.out_line = inner > 1 ? 1 : to;
  RZ_NO_UNROLL
  for (int group = 0; group < groups; group++, in += from * inner, out += to * inner) {
    int line = 0;
    RZ_NO_UNROLL
    for (; line + 1 < count; line += 2)
      rz_sweep_lines(s, forward, 2, in + line * s.in_line, out + line * s.out_line);
    if (line < count) rz_sweep_lines(s, forward, 1, in + line * s.in_line, out + line * s.out_line);
  }
}

// From n coefficients to values at q points.
RZ_INLINE void rz_evaluate_inline(const double *table, int n, int q, int swapped, int outer,
                                  int inner, const rz_vec *in, rz_vec *out) {
  rz_sweep_tensor((rz_sweep){table, n, q, swapped, 0, 0, 0, 0, 0}, 1, outer, inner, in, out);
}

// The transpose. The table holds the weights, with a middle point's halved as it counts twice.
RZ_INLINE void rz_integrate_inline(const double *table, int n, int q, int swapped, int outer,
                                   int inner, int accumulate, const rz_vec *in, rz_vec *out) {
  rz_sweep_tensor((rz_sweep){table, n, q, swapped, accumulate, 0, 0, 0, 0}, 0, outer, inner, in,
                  out);
}

// Straight cells make two coefficients so common that they get a copy of their own.
RZ_PRIMITIVE void rz_evaluate(const double *table, int n, int q, int swapped, int outer, int inner,
                              const rz_vec *in, rz_vec *out) {
  if (n == 2) rz_evaluate_inline(table, 2, q, swapped, outer, inner, in, out);
  else rz_evaluate_inline(table, n, q, swapped, outer, inner, in, out);
}

RZ_PRIMITIVE void rz_integrate(const double *table, int n, int q, int swapped, int outer, int inner,
                               int accumulate, const rz_vec *in, rz_vec *out) {
  rz_integrate_inline(table, n, q, swapped, outer, inner, accumulate, in, out);
}

RZ_INLINE void rz_contract_tile(const double *matrix, int rows, int columns, int stride,
                                int accumulate, const rz_vec *in, rz_vec *out) {
  rz_vec sum[4];
  RZ_FOR(row, rows) sum[row] = accumulate ? out[row * stride] : (rz_vec){0};
  for (int k = 0; k < columns; k++)
    RZ_FOR(row, rows) sum[row] += matrix[row * columns + k] * in[k * stride];
  RZ_FOR(row, rows) out[row * stride] = sum[row];
}

// Any matrix [rows][columns], for tables with no parity.
RZ_PRIMITIVE void rz_contract(const double *matrix, int rows, int columns, int outer, int inner,
                              int accumulate, const rz_vec *in, rz_vec *out) {
  for (int o = 0; o < outer; o++, in += columns * inner, out += rows * inner)
    for (int i = 0; i < inner; i++) {
      int row = 0;
      for (; row + 4 <= rows; row += 4)
        rz_contract_tile(matrix + row * columns, 4, columns, inner, accumulate, in + i,
                         out + row * inner + i);
      for (; row < rows; row++)
        rz_contract_tile(matrix + row * columns, 1, columns, inner, accumulate, in + i,
                         out + row * inner + i);
    }
}

// Replaces the two end coefficients of n by their sum and difference. It is its own transpose.
RZ_PRIMITIVE void rz_to_parity(int n, int outer, int inner, rz_vec *u) {
  for (int o = 0; o < outer; o++, u += n * inner)
    for (int i = 0; i < inner; i++) {
      const rz_vec low = u[i], high = u[inner + i];
      u[i] = low + high;
      u[inner + i] = low - high;
    }
}

// The derivative, from p + 1 parity coefficients to p: row j is d[2j] u[j + 1] + d[2j + 1] u[1 - j
// % 2].
RZ_PRIMITIVE void rz_differentiate(const double *d, int p, int outer, int inner, int accumulate,
                                   const rz_vec *in, rz_vec *out) {
  for (int o = 0; o < outer; o++, in += (p + 1) * inner, out += p * inner)
    for (int i = 0; i < inner; i++) {
      const rz_vec even = in[i], odd = in[inner + i];
      for (int j = 0; j < p; j++) {
        const rz_vec row = d[2 * j] * in[(j + 1) * inner + i] + d[2 * j + 1] * (j % 2 ? even : odd);
        out[j * inner + i] = accumulate ? out[j * inner + i] + row : row;
      }
    }
}

RZ_PRIMITIVE void rz_differentiate_transposed(const double *d, int p, int outer, int inner,
                                              int accumulate, const rz_vec *in, rz_vec *out) {
  for (int o = 0; o < outer; o++, in += p * inner, out += (p + 1) * inner)
    for (int i = 0; i < inner; i++) {
      rz_vec even = accumulate ? out[i] : (rz_vec){0};
      rz_vec odd = d[1] * in[i] + (accumulate ? out[inner + i] : (rz_vec){0});
      for (int j = 1; j < p; j++) {
        const rz_vec row = in[j * inner + i];
        rz_vec *target = &out[(j + 1) * inner + i];
        *target = accumulate ? *target + d[2 * j] * row : d[2 * j] * row;
        if (j % 2) even += d[2 * j + 1] * row;
        else odd += d[2 * j + 1] * row;
      }
      out[i] = even;
      out[inner + i] = odd;
    }
}

RZ_PRIMITIVE void rz_prefetch(const rz_vec *from, int count) {
  for (int i = 0; i < count; i += 8 / RZ_LANES) __builtin_prefetch(from + i, 0, 3);
}

RZ_PRIMITIVE void rz_clear(int count, rz_vec *u) {
  for (int i = 0; i < count; i++) u[i] = (rz_vec){0};
}

#endif
