// The periods of a mesh: the rigid motion of each link between joined sides, as precisely as the
// nodes give it.
#pragma once

#include "runtime/mesh/base.h"

// The motion turns by `angle` about `axis`, and moves by `shift`, which for a rotation lies along
// the axis. A translation has an angle of 0.
//
// The largest entry of the axis is positive. The angle is the one that the mesh spans from the side
// to its image, anticlockwise about the axis, and so lies between -2 pi and 2 pi.
typedef struct {
  double shift[MAX_DIM], axis[MAX_DIM], angle;
  double rotation[MAX_DIM][MAX_DIM];
} Period;

typedef struct {
  Period *by_link;
  int count;
} Periods;

Periods mesh_periods(Pool *pool, const BaseMesh *mesh);

// Directions and angles that agree to this are the same, even in a file of single precision.
#define PERIOD_TOLERANCE 1e-5
