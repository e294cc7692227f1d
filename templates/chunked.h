// The primitives as libtcc sees them. It cannot vectorise, so each is a call into the runtime's
// SIMD code, and a pointwise value is a chunk of RZ_CHUNK points on a stack in the scratch space.
#ifndef RZ_CHUNKED_H
#define RZ_CHUNKED_H

#include "kernel_abi.h"
#include "operations.h"

typedef struct {
  double lane[RZ_LANES];
} rz_vec;

typedef const rz_vec *rz_value;

#define RZ_RECOMPUTE 0
#define RZ_HOT
#define RZ_SPECIALISED static
#define RZ_TABLE static const
#define rz_evaluate(...) rz_evaluate_inline(__VA_ARGS__, 0, 0, 0)
#define rz_integrate(...) rz_integrate_inline(__VA_ARGS__, 0, 0, 0)
#define RZ_TEMPORARIES(scratch) rz_vec *rz_top = (scratch), *rz_bottom
#define RZ_FOR_POINTS(i, count)                                                                    \
  rz_bottom = rz_top;                                                                              \
  for (int i = 0, rz_left = (count); rz_left > 0;                                                  \
       i += RZ_CHUNK, rz_left -= RZ_CHUNK, rz_top = rz_bottom)

// The whole plane is one orbit, unfolded in place.
#define RZ_FOR_ORBITS(orbit, q) for (int orbit = (q); orbit; orbit = 0)
#define RZ_FOR_IMAGES(i, orbit) RZ_FOR_POINTS(i, (orbit) * (orbit))
#define rz_point(orbit, i) (i)
#define rz_images(plane) (plane)
#define rz_unfold(orbit, plane) (rz_mirror_plane(orbit, plane), plane)
#define rz_fold(orbit, images, plane) rz_mirror_plane(orbit, plane)

typedef void rz_forward(const double *, int, int, int, int, int, const rz_vec *, rz_vec *,
                        rz_stream *, int, int);
typedef void rz_backward(const double *, int, int, int, int, int, int, const rz_vec *, rz_vec *,
                         rz_stream *, int, int);
rz_forward rz_evaluate_inline, rz_evaluate_folded_inline;
rz_backward rz_integrate_inline, rz_integrate_folded_inline;
void rz_mirror_plane(int, rz_vec *);
void rz_contract(const double *, int, int, int, int, int, const rz_vec *, rz_vec *);
void rz_to_parity(int, int, int, rz_vec *);
void rz_differentiate(const double *, int, int, int, int, const rz_vec *, rz_vec *);
void rz_differentiate_transposed(const double *, int, int, int, int, const rz_vec *, rz_vec *);
void rz_clear(int, rz_vec *);
void rz_chunk_store(rz_vec *, rz_value, int);
rz_value rz_chunk_number(rz_vec **, double);
rz_value rz_chunk_uniform(rz_vec **, const rz_vec *);

#define RZ_DECLARE(name, operands, formula)                                                        \
  rz_value rz_chunk_##name(rz_vec **, RZ_OPERANDS_##operands(rz_value));
RZ_OPERATIONS(RZ_DECLARE)

#define rz_load(from) (from)
#define rz_store(to, value) rz_chunk_store(to, value, rz_left)
#define rz_number(...) rz_chunk_number(&rz_top, __VA_ARGS__)
#define rz_uniform(...) rz_chunk_uniform(&rz_top, __VA_ARGS__)
#define rz_copy(...) rz_chunk_copy(&rz_top, __VA_ARGS__)
#define rz_neg(...) rz_chunk_neg(&rz_top, __VA_ARGS__)
#define rz_add(...) rz_chunk_add(&rz_top, __VA_ARGS__)
#define rz_sub(...) rz_chunk_sub(&rz_top, __VA_ARGS__)
#define rz_mul(...) rz_chunk_mul(&rz_top, __VA_ARGS__)
#define rz_div(...) rz_chunk_div(&rz_top, __VA_ARGS__)
#define rz_dot2(...) rz_chunk_dot2(&rz_top, __VA_ARGS__)
#define rz_det2(...) rz_chunk_det2(&rz_top, __VA_ARGS__)
#define rz_dot3(...) rz_chunk_dot3(&rz_top, __VA_ARGS__)
#define rz_select(...) rz_chunk_select(&rz_top, __VA_ARGS__)
#define rz_less(...) rz_chunk_less(&rz_top, __VA_ARGS__)
#define rz_less_equal(...) rz_chunk_less_equal(&rz_top, __VA_ARGS__)
#define rz_equal(...) rz_chunk_equal(&rz_top, __VA_ARGS__)
#define rz_min(...) rz_chunk_min(&rz_top, __VA_ARGS__)
#define rz_max(...) rz_chunk_max(&rz_top, __VA_ARGS__)
#define rz_abs(...) rz_chunk_abs(&rz_top, __VA_ARGS__)
#define rz_sqrt(...) rz_chunk_sqrt(&rz_top, __VA_ARGS__)
#define rz_pow(...) rz_chunk_pow(&rz_top, __VA_ARGS__)
#define rz_atan2(...) rz_chunk_atan2(&rz_top, __VA_ARGS__)
#define rz_sin(...) rz_chunk_sin(&rz_top, __VA_ARGS__)
#define rz_cos(...) rz_chunk_cos(&rz_top, __VA_ARGS__)
#define rz_tan(...) rz_chunk_tan(&rz_top, __VA_ARGS__)
#define rz_atan(...) rz_chunk_atan(&rz_top, __VA_ARGS__)
#define rz_exp(...) rz_chunk_exp(&rz_top, __VA_ARGS__)
#define rz_log(...) rz_chunk_log(&rz_top, __VA_ARGS__)
#define rz_sinh(...) rz_chunk_sinh(&rz_top, __VA_ARGS__)
#define rz_cosh(...) rz_chunk_cosh(&rz_top, __VA_ARGS__)
#define rz_tanh(...) rz_chunk_tanh(&rz_top, __VA_ARGS__)
#define rz_erf(...) rz_chunk_erf(&rz_top, __VA_ARGS__)
#define rz_floor(...) rz_chunk_floor(&rz_top, __VA_ARGS__)

#endif
