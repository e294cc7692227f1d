// What the files of one SIMD variant share. The build sets RZ_LANES and SIMD_VARIANT for each.
#pragma once

#include "runtime/simd/simd.h"
#include "templates/lanes.h"

#include <string.h>

#ifndef SIMD_VARIANT
#define SIMD_VARIANT plain
#endif

#define JOIN_(a, b) a##_##b
#define JOIN(a, b) JOIN_(a, b)
#define OF_VARIANT(name) JOIN(name, SIMD_VARIANT)

extern const Primitive OF_VARIANT(primitives)[];
extern const MoveOps OF_VARIANT(move_ops);
extern const InterfaceOps OF_VARIANT(interface_ops);
extern const CondenseOps OF_VARIANT(condense_ops);
extern const PatchOps OF_VARIANT(patch_ops);
extern const TileOps OF_VARIANT(tile_ops);
extern const Simd OF_VARIANT(simd);

typedef float FloatLanes __attribute__((vector_size(4 * RZ_LANES), aligned(4)));
typedef int IndexLanes __attribute__((vector_size(4 * RZ_LANES), aligned(4)));

#if RZ_LANES > 2 && defined(__AVX2__)
#include <immintrin.h>
#endif

// GCC 12 splits a generic conversion in two, so these name the instruction.
#if RZ_LANES == 8 && defined(__AVX512F__)
RZ_INLINE rz_vec widen(const float *from) { return _mm512_cvtps_pd(_mm256_loadu_ps(from)); }
RZ_INLINE rz_bits extend_signs(const Signed *from) {
  return _mm512_cvtepi32_epi64(_mm256_loadu_si256((const __m256i *)from));
}
#elif RZ_LANES == 4 && defined(__AVX2__)
RZ_INLINE rz_vec widen(const float *from) { return _mm256_cvtps_pd(_mm_loadu_ps(from)); }
RZ_INLINE rz_bits extend_signs(const Signed *from) {
  return _mm256_cvtepi32_epi64(_mm_loadu_si128((const __m128i *)from));
}
#else
RZ_INLINE rz_vec widen(const float *from) {
  return __builtin_convertvector(*(const FloatLanes *)from, rz_vec);
}
RZ_INLINE rz_bits extend_signs(const Signed *from) {
  return __builtin_convertvector(*(const IndexLanes *)from, rz_bits);
}
#endif

RZ_INLINE rz_vec with_signs(rz_vec value, const Signed *dofs) {
  return (rz_vec)((rz_bits)value ^ (extend_signs(dofs) & INT64_MIN));
}

RZ_INLINE rz_vec with_sign(rz_vec value, Signed sign) {
  return (rz_vec)((rz_bits)value ^ ((long long)(int)sign & INT64_MIN));
}

// 1 / a where a is positive, and 0 elsewhere.
RZ_INLINE rz_vec reciprocal_or_zero(rz_vec a) {
  return (rz_vec)((rz_bits)(1 / a) & (rz_bits)(a > 0));
}
