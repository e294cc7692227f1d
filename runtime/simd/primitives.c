// The templates' primitives, compiled for libtcc's kernels to call.
#include "runtime/simd/variant.h"
#include "templates/contract.h"
#include "templates/kernel_abi.h"
#include "templates/operations.h"
#include "templates/pointwise.h"

// Small tables are common and their loops short, so each size gets its own unrolled copy.
#define FOR_SMALL_SIZES(X) X(2) X(3) X(4) X(5) X(6) X(7) X(8) X(9) X(10)

static void evaluate(const double *table, int n, int q, int swapped, int outer, int inner,
                     const rz_vec *in, rz_vec *out) {
#define CASE(size)                                                                                 \
  case size: rz_evaluate_inline(table, size, q, swapped, outer, inner, in, out); break;
  switch (n) {
    FOR_SMALL_SIZES(CASE)
  default: rz_evaluate_inline(table, n, q, swapped, outer, inner, in, out);
  }
#undef CASE
}

static void integrate(const double *table, int n, int q, int swapped, int outer, int inner,
                      int accumulate, const rz_vec *in, rz_vec *out) {
  if (swapped) rz_integrate_inline(table, n, q, 1, outer, inner, accumulate, in, out);
  else rz_integrate_inline(table, n, q, 0, outer, inner, accumulate, in, out);
}

RZ_INLINE rz_vec *push(rz_vec **top) {
  rz_vec *chunk = *top;
  *top += RZ_CHUNK;
  return chunk;
}

static const rz_vec *chunk_uniform(rz_vec **top, const rz_vec *constant) {
  rz_vec *chunk = push(top);
  for (int i = 0; i < RZ_CHUNK; i++) chunk[i] = *constant;
  return chunk;
}

static const rz_vec *chunk_number(rz_vec **top, double number) {
  const rz_vec constant = rz_number(number);
  return chunk_uniform(top, &constant);
}

// Adding zero keeps the loop from becoming a call to memcpy, which is slower at this size.
static void chunk_store(rz_vec *to, const rz_vec *chunk, int points_left) {
  for (int i = 0; i < RZ_CHUNK && i < points_left; i++) to[i] = rz_add(chunk[i], (rz_vec){0});
}

#define AT_1 a[i]
#define AT_2 AT_1, b[i]
#define AT_3 AT_2, c[i]
#define AT_4 AT_3, d[i]
#define AT_6 AT_4, e[i], f[i]
typedef const rz_vec *Chunk;
#define DEFINE(name, operands, formula)                                                            \
  static Chunk chunk_##name(rz_vec **top, RZ_OPERANDS_##operands(Chunk)) {                         \
    rz_vec *chunk = push(top);                                                                     \
    for (int i = 0; i < RZ_CHUNK; i++) chunk[i] = rz_##name(AT_##operands);                        \
    return chunk;                                                                                  \
  }
RZ_OPERATIONS(DEFINE)

#define ENTRY(name, function) {name, (void (*)(void))(function)},
#define CHUNK_ENTRY(name, operands, formula) ENTRY("rz_chunk_" #name, chunk_##name)

// clang-format off
const Primitive OF_VARIANT(primitives)[] = {
    ENTRY("rz_evaluate", evaluate)
    ENTRY("rz_integrate", integrate)
    ENTRY("rz_contract", rz_contract)
    ENTRY("rz_to_parity", rz_to_parity)
    ENTRY("rz_differentiate", rz_differentiate)
    ENTRY("rz_differentiate_transposed", rz_differentiate_transposed)
    ENTRY("rz_clear", rz_clear)
    ENTRY("rz_prefetch", rz_prefetch)
    ENTRY("rz_chunk_store", chunk_store)
    ENTRY("rz_chunk_number", chunk_number)
    ENTRY("rz_chunk_uniform", chunk_uniform)
    RZ_OPERATIONS(CHUNK_ENTRY)
    ENTRY(NULL, NULL)
};
// clang-format on
