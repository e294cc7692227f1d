// Pointwise arithmetic for an optimising compiler: a value is one point of a batch, in a register.
#ifndef RZ_POINTWISE_H
#define RZ_POINTWISE_H

#include "lanes.h"
#include "operations.h"

typedef rz_vec rz_value;

#define RZ_TEMPORARIES(scratch) (void)(scratch)
#define RZ_FOR_POINTS(i, count)                                                                    \
  RZ_NO_UNROLL                                                                                     \
  for (int(i) = 0; (i) < (count); (i)++)

RZ_INLINE rz_value rz_number(double number) { return number - (rz_vec){0}; }
RZ_INLINE rz_value rz_uniform(const rz_vec *constant) { return *constant; }
RZ_INLINE rz_value rz_load(const rz_vec *from) { return *from; }
RZ_INLINE void rz_store(rz_vec *to, rz_value value) { *to = value; }

#define RZ_BLEND(mask, a, b)                                                                       \
  (rz_vec)(((rz_bits)(mask) & (rz_bits)(a)) | (~(rz_bits)(mask) & (rz_bits)(b)))
#define RZ_TRUTH(mask) (rz_vec)((rz_bits)(mask) & (rz_bits)rz_number(1))

#define RZ_EACH_LANE(formula)                                                                      \
  __extension__({                                                                                  \
    rz_vec result = {0};                                                                           \
    for (int lane = 0; lane < RZ_LANES; lane++) result[lane] = (formula);                          \
    result;                                                                                        \
  })
#define rz_each(function, a) RZ_EACH_LANE(function((a)[lane]))
#define rz_each_pair(function, a, b) RZ_EACH_LANE(function((a)[lane], (b)[lane]))

// The GNU C library has the commonest functions for whole vectors, under the names of the x86-64
// vector function ABI. They are within 4 units in the last place.
#if defined(__gnu_linux__) && defined(__x86_64__) && RZ_LANES == 8 && defined(__AVX512F__)
#define RZ_VECTOR_NAME(name) _ZGVeN8v_##name
#elif defined(__gnu_linux__) && defined(__x86_64__) && RZ_LANES == 4 && defined(__AVX2__)
#define RZ_VECTOR_NAME(name) _ZGVdN4v_##name
#endif

#ifdef RZ_VECTOR_NAME
#define rz_whole(name, a)                                                                          \
  __extension__({                                                                                  \
    extern rz_vec RZ_VECTOR_NAME(name)(rz_vec) __attribute__((const));                             \
    RZ_VECTOR_NAME(name)(a);                                                                       \
  })
#else
#define rz_whole(name, a) rz_each(__builtin_##name, a)
#endif

#define RZ_DEFINE(name, operands, formula)                                                         \
  RZ_INLINE rz_value rz_##name(RZ_OPERANDS_##operands(rz_value)) { return formula; }
RZ_OPERATIONS(RZ_DEFINE)

#endif
