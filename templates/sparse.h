// Sparse operations on coefficients, along one axis of a tensor [outer][axis][inner].
#ifndef RZ_SPARSE_H
#define RZ_SPARSE_H

#include "lanes.h"

// Replaces the two end coefficients of n by their sum and difference. It is its own transpose.
RZ_PRIMITIVE void rz_to_parity(int n, int outer, int inner, rz_vec *u) {
  for (int o = 0; o < outer; o++, u += n * inner)
    for (int i = 0; i < inner; i++) {
      const rz_vec low = u[i], high = u[inner + i];
      u[i] = low + high;
      u[inner + i] = low - high;
    }
}

// The derivative, from p + 1 parity coefficients to p. Row j is
//     d[2j] u[j + 1] + d[2j + 1] u[1 - j % 2].
RZ_PRIMITIVE void rz_differentiate(const double *d, int p, int outer, int inner, int accumulate,
                                   const rz_vec *in, rz_vec *out) {
  for (int o = 0; o < outer; o++, in += (p + 1) * inner, out += p * inner)
    for (int i = 0; i < inner; i++) {
      const rz_vec even = in[i], odd = in[inner + i];
      RZ_FOR(j, p) {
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
      RZ_UNROLL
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

RZ_PRIMITIVE void rz_clear(int count, rz_vec *u) {
  for (int i = 0; i < count; i++) u[i] = (rz_vec){0};
}

#endif
