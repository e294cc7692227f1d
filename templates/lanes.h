// A vector of doubles, one for each cell of a batch.
#ifndef RZ_LANES_H
#define RZ_LANES_H

#ifndef RZ_LANES
#if defined(__AVX512F__)
#define RZ_LANES 8
#elif defined(__AVX2__) && defined(__FMA__)
#define RZ_LANES 4
#else
#define RZ_LANES 2
#endif
#endif

typedef double rz_vec __attribute__((vector_size(8 * RZ_LANES), aligned(8)));
typedef long long rz_bits __attribute__((vector_size(8 * RZ_LANES), aligned(8)));

#define RZ_INLINE static inline __attribute__((always_inline, unused))
#define RZ_UNROLL _Pragma("GCC unroll 8")
#define RZ_NO_UNROLL _Pragma("GCC unroll 1")
#define RZ_FOR(i, count)                                                                           \
  RZ_UNROLL                                                                                        \
  for (int i = 0; i < (count); i++)

// A primitive is inlined, its sizes known, into hot kernels. Other kernels share one copy.
#define RZ_PRIMITIVE static __attribute__((unused))
#define RZ_HOT __attribute__((flatten))

#endif
