#include "runtime/simd/variant.h"

#define QUOTE_(word) #word
#define QUOTE(word) QUOTE_(word)

static double exercise(long rounds, double *sink) {
  enum { CHAINS = 12 };
  const rz_vec factor = *sink + (rz_vec){0};
  rz_vec chain[CHAINS], total = {0};
  for (int c = 0; c < CHAINS; c++) chain[c] = factor + (double)c;
  for (long round = 0; round < rounds; round++)
    _Pragma("GCC unroll 12") for (int c = 0; c < CHAINS; c++) chain[c] = chain[c] * factor + factor;
  for (int c = 0; c < CHAINS; c++) total += chain[c];
  *sink = total[0];
  return 2.0 * CHAINS * RZ_LANES * (double)rounds;
}

const Simd OF_VARIANT(simd) = {
    .name = QUOTE(SIMD_VARIANT),
    .lanes = RZ_LANES,
    .compiler_flag = "-DRZ_LANES=" QUOTE(RZ_LANES),
    .primitives = OF_VARIANT(primitives),
    .move = &OF_VARIANT(move_ops),
    .interface = &OF_VARIANT(interface_ops),
    .condense = &OF_VARIANT(condense_ops),
    .patch = &OF_VARIANT(patch_ops),
    .tiles = &OF_VARIANT(tile_ops),
    .exercise = exercise,
};
