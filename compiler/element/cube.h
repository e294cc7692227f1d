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
static inline int count_axes(int axes) { return (axes & 1) + (axes >> 1 & 1) + (axes >> 2 & 1); }

// An entity's two sets of axes, as the digits of its number give them.
typedef struct {
  unsigned char along, high;
} EntityAxes;

extern const EntityAxes entity_axes_table[MAX_ENTITIES];

static inline int entity_axes(int entity) { return entity_axes_table[entity].along; }
static inline int entity_first_corner(int entity) { return entity_axes_table[entity].high; }

static inline Place entity_place(int entity, int axis) {
  return (Place)(PLACE_ALONG * has_axis(entity_axes(entity), axis) +
                 PLACE_HIGH * has_axis(entity_first_corner(entity), axis));
}

// The entity that runs along the set of axes `along` from `corner`.
static inline int entity_through(int corner, int along) {
  static const unsigned char in_base_3[MAX_CORNERS] = {0, 1, 3, 4, 9, 10, 12, 13};
  return PLACE_ALONG * in_base_3[along] + PLACE_HIGH * in_base_3[corner & ~along];
}

int facet_entity(int dim, int facet);

static inline bool entity_contains(int entity, int part) {
  const int differing =
      entity_axes(part) | (entity_first_corner(entity) ^ entity_first_corner(part));
  return !(differing & ~entity_axes(entity));
}

// A view of the cube in which axis a is the cube's own `axis[a]`, reversed if bit a of `flips` is
// set.
typedef struct {
  int axis[MAX_DIM];
  int flips;
} Frame;

#define OWN_FRAME ((Frame){{0, 1, 2}, 0})

// Below FRAME_CODES.
static inline int frame_code(Frame frame) {
  return (frame.axis[0] + 3 * frame.axis[1] + 9 * frame.axis[2]) * 8 + frame.flips;
}

static inline Frame frame_of_code(unsigned char code) {
  return (Frame){{code / 8 % 3, code / 24 % 3, code / 72}, code % 8};
}

// The cube's own set for the axes that the frame calls `axes`.
static inline int frame_axes(Frame frame, int axes) {
  return (axes & 1) << frame.axis[0] | (axes >> 1 & 1) << frame.axis[1] |
         (axes >> 2) << frame.axis[2];
}

// The cube's own numbers for what the frame calls `corner`, and `entity`.
static inline int frame_corner(Frame frame, int corner) {
  return frame_axes(frame, corner ^ frame.flips);
}

static inline int frame_entity(Frame frame, int entity) {
  return entity_through(frame_corner(frame, entity_first_corner(entity)),
                        frame_axes(frame, entity_axes(entity)));
}

bool frame_is_right_handed(Frame frame);

// The frame in which `entity` runs along the first axes from corner 0. Its origin and the order of
// its axes follow the vertex numbers, so every cell around the entity sees it the same way.
Frame entity_frame(int dim, int entity, const int *vertices);

// A right-handed frame in which the facet is at the low end of the last axis.
Frame facet_frame(int dim, int facet);

// out = (matrices[dim - 1] x ... x matrices[0]) in, where axis 0 runs fastest.
// `work` holds tensor_work_size() numbers.
void tensor_apply(int dim, const Matrix *matrices, const double *in, double *out, double *work);
int tensor_work_size(int dim, int largest_extent);
