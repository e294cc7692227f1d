// The templates' primitives, compiled for libtcc's kernels to call.
#include "runtime/simd/variant.h"
#include "templates/kernel_abi.h"
#include "templates/operations.h"
#include "templates/pointwise.h"
#include "templates/product.h"
#include "templates/sparse.h"

RZ_INLINE void multiply_at_any_depth(rz_product product, int lines, const rz_vec *in, rz_vec *out) {
#define CASE(known)                                                                                \
  case known:                                                                                      \
    product.depth = known;                                                                         \
    rz_multiply_shallow(product, lines, in, out);                                                  \
    break;
  switch (product.depth) { CASE(0) CASE(1) CASE(2) CASE(3) CASE(4) CASE(5) }
#undef CASE
}

#define RZ_MULTIPLY_SHALLOW multiply_at_any_depth
#include "templates/folded.h"

#include "runtime/simd/tiny.h"

// Small tables are common and their loops short, so each size gets its own unrolled copy.
#define FOR_SMALL_SIZES(X) X(2) X(3) X(4) X(5) X(6) X(7) X(8) X(9) X(10)

#define TENSORS const rz_vec *in, rz_vec *out, rz_stream *stream, int arrays, int points
#define ON_TENSORS in, out, stream, arrays, points

static __attribute__((noinline)) void
evaluate_by_tiles(const double *table, int n, int q, int swapped, int outer, int inner, TENSORS) {
#define CASE(size)                                                                                 \
  case size: rz_evaluate_inline(table, size, q, swapped, outer, inner, ON_TENSORS); break;
  switch (n) {
    FOR_SMALL_SIZES(CASE)
  default: rz_evaluate_inline(table, n, q, swapped, outer, inner, ON_TENSORS);
  }
#undef CASE
}

static __attribute__((noinline)) void integrate_by_tiles(const double *table, int n, int q,
                                                         int swapped, int outer, int inner,
                                                         int accumulate, TENSORS) {
  rz_integrate_inline(table, n, q, swapped, outer, inner, accumulate, ON_TENSORS);
}

static void evaluate(const double *table, int n, int q, int swapped, int outer, int inner,
                     TENSORS) {
  const rz_sweep s = rz_sweep_of(table, n, q, swapped, outer, inner, 1, 0);
  if (is_tiny(n, q))
    contract_tiny(s, true,
                  (TinyOperands){in, out, rz_take_share(stream, arrays, points, s.groups)});
  else evaluate_by_tiles(table, n, q, swapped, outer, inner, ON_TENSORS);
}

static void integrate(const double *table, int n, int q, int swapped, int outer, int inner,
                      int accumulate, TENSORS) {
  const rz_sweep s = rz_sweep_of(table, n, q, swapped, outer, inner, 0, accumulate);
  if (is_tiny(n, q))
    contract_tiny(s, false,
                  (TinyOperands){in, out, rz_take_share(stream, arrays, points, s.groups)});
  else integrate_by_tiles(table, n, q, swapped, outer, inner, accumulate, ON_TENSORS);
}

static void evaluate_folded(const double *table, int n, int q, int swapped, int outer, int inner,
                            TENSORS) {
  rz_evaluate_folded_inline(table, n, q, swapped, outer, inner, ON_TENSORS);
}

static void integrate_folded(const double *table, int n, int q, int swapped, int outer, int inner,
                             int accumulate, TENSORS) {
  if (accumulate) rz_integrate_folded_inline(table, n, q, swapped, outer, inner, 1, ON_TENSORS);
  else rz_integrate_folded_inline(table, n, q, swapped, outer, inner, 0, ON_TENSORS);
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
    ENTRY("rz_evaluate_inline", evaluate)
    ENTRY("rz_integrate_inline", integrate)
    ENTRY("rz_evaluate_folded_inline", evaluate_folded)
    ENTRY("rz_integrate_folded_inline", integrate_folded)
    ENTRY("rz_mirror_plane", rz_mirror_plane)
    ENTRY("rz_contract", rz_contract)
    ENTRY("rz_to_parity", rz_to_parity)
    ENTRY("rz_differentiate", rz_differentiate)
    ENTRY("rz_differentiate_transposed", rz_differentiate_transposed)
    ENTRY("rz_clear", rz_clear)
    ENTRY("rz_chunk_store", chunk_store)
    ENTRY("rz_chunk_number", chunk_number)
    ENTRY("rz_chunk_uniform", chunk_uniform)
    RZ_OPERATIONS(CHUNK_ENTRY)
    ENTRY(NULL, NULL)
};
// clang-format on
