// The elements of the de Rham complex on the cube, with the form degree and the dimension as data.
//
// A component of a k-form is a set of k axes. It uses the r basis along them and the s basis along
// the others, and multiplies the wedge product of their differentials in ascending order:
//
//     k = 0: sss     k = 1: rss srs ssr     k = 2: srr rsr rrs     k = 3: rrr
//
// A cell's DOFs are stored component after component, axis 0 running fastest.
#pragma once

#include "compiler/element/cube.h"

#include <stdint.h>

enum { MAX_COMPONENTS = 3 };

typedef struct {
  int dim, k, degree;
  int components; // none when k > dim
  int r_axes[MAX_COMPONENTS];
  int extent[MAX_COMPONENTS][MAX_DIM]; // 1 on the axes past dim
  int offset[MAX_COMPONENTS + 1];
  int size;
} Element;

typedef struct {
  int component;
  int index[MAX_DIM];
} Dof;

// An index whose top bit says that the value changes sign.
typedef uint32_t Signed;
#define SIGN_BIT 0x80000000U

static inline int signed_index(Signed s) { return (int)(s & ~SIGN_BIT); }
static inline double signed_factor(Signed s) { return s & SIGN_BIT ? -1 : 1; }

// `s` with the sign of `other` multiplied in.
static inline Signed signed_times(Signed s, Signed other) { return s ^ (other & SIGN_BIT); }

Element element_create(int dim, int k, int degree);
int element_component(const Element *element, int r_axes);
Dof element_dof(const Element *element, int position);
int element_position(const Element *element, Dof dof);

// The entity of the cube that the DOF belongs to.
int element_entity(const Element *element, Dof dof);

// How many DOFs belong to one entity of dimension `entity_dim`.
int element_entity_size(const Element *element, int entity_dim);

// The positions of the DOFs of the entity that runs along the first axes from corner 0.
const int *element_entity_positions(Pool *pool, const Element *element, int entity_dim);

// The sign of d(axis) ^ d(r_axes) against the ascending order.
static inline int wedge_sign(int axis, int r_axes) {
  return count_axes(r_axes & ((1 << axis) - 1)) % 2 ? -1 : 1;
}

// Changes of frame, tabulated on demand. Parity makes each a signed permutation of the DOFs.
typedef struct {
  Pool *pool;
  Element element;
  const Signed *by_frame[FRAME_CODES];
} Reorientations;

Reorientations *reorientations_create(Pool *pool, Element element);

// For each position in the frame, the cell's own DOF.
const Signed *tabulate_reorientation(Reorientations *tables, Frame frame);
static inline const Signed *reorientation(Reorientations *tables, Frame frame) {
  const Signed *known = tables->by_frame[frame_code(frame)];
  return known ? known : tabulate_reorientation(tables, frame);
}
