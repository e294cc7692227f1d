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

#if defined(__AVX512F__) && RZ_LANES == 8
#define RZ_REGISTERS 32
#else
#define RZ_REGISTERS 16
#endif

typedef double rz_vec __attribute__((vector_size(8 * RZ_LANES), aligned(8)));
typedef long long rz_bits __attribute__((vector_size(8 * RZ_LANES), aligned(8)));

#define RZ_INLINE static inline __attribute__((always_inline, unused))
#define RZ_UNROLL _Pragma("GCC unroll 8")
#define RZ_NO_UNROLL _Pragma("GCC unroll 1")

// A short loop, unrolled whole so that small arrays live in registers.
#define RZ_FOR(i, count)                                                                           \
  RZ_UNROLL                                                                                        \
  for (int(i) = 0; (i) < (count); (i)++)

// The same for a side of a tile. Clang settles a loop before it inlines the count, so it gets a
// fixed one.
#ifdef __clang__
#define RZ_FOR_TILE(i, count, most)                                                                \
  RZ_FOR(i, most)                                                                                  \
    if ((i) < (count))
#else
#define RZ_FOR_TILE(i, count, most) RZ_FOR(i, count)
#endif

// Left alone, compilers load an operand again for each use and widen constant tables, and the
// contractions become bound by loads. Reordered, a tile's sums no longer fit the registers.
#define RZ_OPAQUE(pointer) __asm__("" : "+r"(pointer))
#if defined(__AVX512F__) || (defined(__AVX__) && RZ_LANES <= 4) ||                                 \
    (defined(__SSE2__) && RZ_LANES == 2)
#define RZ_IN_REGISTER(vector) __asm__("" : "+v"(vector))
#define RZ_IN_ORDER(vector) __asm__ volatile("" : "+v"(vector))
#else
#define RZ_IN_REGISTER(vector) (void)(vector)
#define RZ_IN_ORDER(vector) (void)(vector)
#endif

// Hot kernels get a copy of each primitive with its sizes known: a contraction as a function of its
// own, which they share, and the others inlined. Other kernels share one general copy.
#define RZ_PRIMITIVE static __attribute__((unused))
#define RZ_SPECIALISED static __attribute__((noinline, unused))
#define RZ_HOT __attribute__((flatten))

// A table may serve only the version of a kernel that the preprocessor drops.
#define RZ_TABLE static const __attribute__((unused))

#endif
