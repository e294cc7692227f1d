// The contractions of contract.h at low degree, for libtcc's kernels. With so few functions and
// points a line's loops would cost more than its arithmetic, so each size is unrolled whole.
#pragma once

#include "runtime/simd/variant.h"
#include "templates/contract.h"

enum { MOST_TINY_POINTS = 4 };

// One line, from n functions to q points.
RZ_INLINE void evaluate_tiny_line(rz_sweep s, const rz_vec *in, rz_vec *out) {
  rz_vec coefficient[MOST_TINY_POINTS];
  RZ_FOR(k, s.n) coefficient[k] = in[k * s.in_step];
  RZ_FOR(i, (s.q + 1) / 2) {
    rz_vec part[2] = {{0}}; // even, and odd
    RZ_FOR(k, s.n) {
      const rz_vec term = s.table[i * s.n + k] * coefficient[k];
      part[(k + s.swapped) % 2] = k < 2 ? term : part[(k + s.swapped) % 2] + term;
    }
    const bool is_middle = 2 * i + 1 == s.q;
    out[i * s.out_step] = is_middle ? part[0] : part[0] + part[1];
    if (!is_middle) out[(s.q - 1 - i) * s.out_step] = part[0] - part[1];
  }
}

RZ_INLINE void integrate_tiny_line(rz_sweep s, const rz_vec *in, rz_vec *out) {
  rz_vec part[2][MOST_TINY_POINTS / 2];
  RZ_FOR(i, s.q / 2) {
    part[0][i] = in[i * s.in_step] + in[(s.q - 1 - i) * s.in_step];
    part[1][i] = in[i * s.in_step] - in[(s.q - 1 - i) * s.in_step];
  }
  const rz_vec middle = in[s.q / 2 * s.in_step];
  RZ_FOR(k, s.n) {
    const int parity = (k + s.swapped) % 2;
    rz_vec sum = s.table[k] * part[parity][0];
    if (s.q == 4) sum += s.table[s.n + k] * part[parity][1];
    if (s.q == 3 && parity == 0) sum += s.table[s.n + k] * middle;
    out[k * s.out_step] = s.accumulate ? out[k * s.out_step] + sum : sum;
  }
}

// A contraction's tensors, and its share of the stream.
typedef struct {
  const rz_vec *in;
  rz_vec *out;
  rz_share share;
} TinyOperands;

RZ_INLINE void contract_tiny_sized(rz_sweep s, int n, int q, bool swapped, bool forward,
                                   TinyOperands t) {
  double table[MOST_TINY_POINTS * MOST_TINY_POINTS / 2]; // a copy, which no store can alias
  RZ_FOR(i, (q + 1) / 2 * n) table[i] = s.table[i];
  s.table = table;
  s.n = n;
  s.q = q;
  s.swapped = swapped;
  for (int group = 0; group < s.groups; group++) {
    rz_fetch_part(&t.share);
    RZ_NO_UNROLL
    for (int line = 0; line < s.lines; line++)
      if (forward) evaluate_tiny_line(s, t.in + line * s.in_line, t.out + line * s.out_line);
      else integrate_tiny_line(s, t.in + line * s.in_line, t.out + line * s.out_line);
    t.in += (forward ? n : q) * s.in_step;
    t.out += (forward ? q : n) * s.out_step;
  }
}

static inline bool is_tiny(int n, int q) {
  return q >= 2 && q <= MOST_TINY_POINTS && n >= 1 && n <= q;
}

#define FOR_TINY_SIZES(X) X(1, 2) X(2, 2) X(1, 3) X(2, 3) X(3, 3) X(1, 4) X(2, 4) X(3, 4) X(4, 4)

RZ_INLINE void contract_tiny(rz_sweep s, bool forward, TinyOperands t) {
#define CASE(n, q)                                                                                 \
  case 10 * (n) + (q):                                                                             \
    if (s.swapped) contract_tiny_sized(s, n, q, true, forward, t);                                 \
    else contract_tiny_sized(s, n, q, false, forward, t);                                          \
    break;
  switch (10 * s.n + s.q) { FOR_TINY_SIZES(CASE) }
#undef CASE
}
