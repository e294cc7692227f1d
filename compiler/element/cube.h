// The reference square or cube: its entities, its symmetries and tensor products on it.
//
// Bit a of a corner's number says which end of axis a it is at. An entity has a place on each axis
// and is numbered by those places in base 3, so the cell itself comes last:
//
//     corners            entities
//     2 ------- 3        3 --- 5 --- 4
//     |         |        |           |
//     |         |        6     8     7
//     |         |        |           |
//     0 ------- 1        0 --- 2 --- 1
//
// Facet 2a + e is at end e of axis a.
#pragma once

#include "compiler/element/polynomial.h"

enum { MAX_DIM = 3, MAX_CORNERS = 8, MAX_ENTITIES = 27, FRAME_CODES = 27 * 8 };

typedef enum { PLACE_LOW, PLACE_HIGH, PLACE_ALONG } Place;

static inline int integer_power(int base, int exponent) {
  int result = 1;
  while (exponent-- > 0) result *= base;
  return result;
}

static inline bool has_axis(int axes, int axis) { return axes >> axis & 1; }
static inline int count_axes(int axes) { return __builtin_popcount((unsigned)axes); }

static inline Place entity_place(int entity, int axis) {
  return (Place)((axis == 0 ? entity : axis == 1 ? entity / 3 : entity / 9) % 3);
}

// The entity that runs along the set of axes `along` from `corner`.
int entity_through(int corner, int along);
int entity_axes(int entity);
int entity_first_corner(int entity);
int facet_entity(int dim, int facet);
bool entity_contains(int entity, int part);

// A view of the cube in which axis a is the cube's own `axis[a]`, reversed if bit a of `flips` is
// set.
typedef struct {
  int axis[MAX_DIM];
  int flips;
} Frame;

#define OWN_FRAME ((Frame){{0, 1, 2}, 0})

// Below FRAME_CODES.
int frame_code(Frame frame);

// The cube's own number for the entity that the frame calls `entity`.
int frame_entity(Frame frame, int entity);

// The frame in which `entity` runs along the first axes from corner 0. Its origin and the order of
// its axes follow the vertex numbers, so every cell around the entity sees it the same way.
Frame entity_frame(int dim, int entity, const int *vertices);

// A right-handed frame in which the facet is at the low end of the last axis.
Frame facet_frame(int dim, int facet);

// out = (matrices[dim - 1] x ... x matrices[0]) in, where axis 0 runs fastest.
// `work` holds tensor_work_size() numbers.
void tensor_apply(int dim, const Matrix *matrices, const double *in, double *out, double *work);
int tensor_work_size(int dim, int largest_extent);
