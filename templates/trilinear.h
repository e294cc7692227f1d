// The Jacobian of a straight cell, from the eight coefficients of each component of its map:
//
//     c0 + c1 x + c2 y + c3 xy + (c4 + c5 x + c6 y + c7 xy) z
//
// With eight lanes, a hot kernel works it out faster than memory delivers the stored matrices.
#ifndef RZ_TRILINEAR_H
#define RZ_TRILINEAR_H

#include "folded.h"

#ifndef RZ_RECOMPUTE
#define RZ_RECOMPUTE (RZ_LANES == 8)
#endif

// The map on one plane of points, and its slope across it, as coefficients of 1, x, y and xy.
typedef struct {
  const double *legendre; // of degree 1, as contract.h lays it out
  rz_vec within[3][4], across[3][4];
} rz_slice;

RZ_INLINE double rz_abscissa(const double *legendre, int pair, int is_image) {
  return is_image ? -legendre[2 * pair + 1] : legendre[2 * pair + 1];
}

RZ_INLINE void rz_take_slice(rz_slice *slice, const double *geometry, const double *legendre, int q,
                             int plane) {
  const int is_image = 2 * plane >= q;
  const double z = rz_abscissa(legendre, is_image ? q - 1 - plane : plane, is_image);
  // The next batch's maps follow these.
  RZ_FOR(k, 6) __builtin_prefetch((const rz_vec *)geometry + 24 + plane % 4 * 6 + k);
  slice->legendre = legendre;
  RZ_FOR(component, 3)
    RZ_FOR(k, 4) {
      const rz_vec *c = (const rz_vec *)geometry + 8 * component + k;
      slice->within[component][k] = c[0] + z * c[4];
      slice->across[component][k] = c[4];
    }
}

// Written so that the compiler shares what a row, or an orbit, has in common.
RZ_INLINE rz_vec rz_jacobian(const rz_slice *slice, rz_orbit orbit, int i, int component,
                             int axis) {
  const double x = rz_abscissa(slice->legendre, orbit.column / 2, i % 2),
               y = rz_abscissa(slice->legendre, orbit.row / 2, i / 2);
  const rz_vec *w = slice->within[component], *a = slice->across[component];
  return axis == 0   ? w[1] + y * w[3]
         : axis == 1 ? w[2] + x * w[3]
                     : (a[0] + y * a[2]) + x * (a[1] + y * a[3]);
}

#endif
