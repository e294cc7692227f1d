// The pointwise operations, as X(name, operand count, formula in a, b, c, ...).
// The fused ones spare libtcc's kernels most of their calls.
#ifndef RZ_OPERATIONS_H
#define RZ_OPERATIONS_H

// clang-format off
#define RZ_OPERATIONS(X)                                       \
  X(copy, 1, a)                                                \
  X(neg, 1, -a)                                                \
  X(add, 2, a + b)                                             \
  X(sub, 2, a - b)                                             \
  X(mul, 2, a * b)                                             \
  X(div, 2, a / b)                                             \
  X(dot2, 4, a * b + c * d)                                    \
  X(det2, 4, a * b - c * d)                                    \
  X(dot3, 6, a * b + c * d + e * f)                            \
  X(select, 3, RZ_BLEND(a != 0, b, c))                         \
  X(less, 2, RZ_TRUTH(a < b))                                  \
  X(less_equal, 2, RZ_TRUTH(a <= b))                           \
  X(equal, 2, RZ_TRUTH(a == b))                                \
  X(min, 2, RZ_BLEND((a < b) | (a != a), a, b))                \
  X(max, 2, RZ_BLEND((a > b) | (a != a), a, b))                \
  X(abs, 1, RZ_BLEND(a < 0, -a, a))                            \
  X(sqrt, 1, rz_each(__builtin_sqrt, a))                       \
  X(pow, 2, rz_each_pair(__builtin_pow, a, b))                 \
  X(atan2, 2, rz_each_pair(__builtin_atan2, a, b))             \
  X(sin, 1, rz_whole(sin, a))                                  \
  X(cos, 1, rz_whole(cos, a))                                  \
  X(tan, 1, rz_each(__builtin_tan, a))                         \
  X(atan, 1, rz_each(__builtin_atan, a))                       \
  X(exp, 1, rz_whole(exp, a))                                  \
  X(log, 1, rz_whole(log, a))                                  \
  X(sinh, 1, rz_each(__builtin_sinh, a))                       \
  X(cosh, 1, rz_each(__builtin_cosh, a))                       \
  X(tanh, 1, rz_each(__builtin_tanh, a))                       \
  X(erf, 1, rz_each(__builtin_erf, a))                         \
  X(floor, 1, rz_each(__builtin_floor, a))
// clang-format on

#define RZ_OPERANDS_1(T) T a
#define RZ_OPERANDS_2(T) T a, T b
#define RZ_OPERANDS_3(T) T a, T b, T c
#define RZ_OPERANDS_4(T) T a, T b, T c, T d
#define RZ_OPERANDS_6(T) T a, T b, T c, T d, T e, T f

#endif
