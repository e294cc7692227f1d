// Rigid motions of space, which take a periodic side to its image.
#pragma once

#include "compiler/element/cube.h"

// A point with two directions from it, which are not parallel.
typedef struct {
  double origin[MAX_DIM], first[MAX_DIM], second[MAX_DIM];
} Pose;

// Takes x to `to` + rotation (x - `from`).
typedef struct {
  double from[MAX_DIM], to[MAX_DIM], rotation[MAX_DIM][MAX_DIM];
} Motion;

Motion motion_by_translation(const double *from, const double *to);

// Takes one pose's origin, its first direction and the plane of its directions to the other's.
Motion motion_between(const Pose *from, const Pose *to);

void motion_move(const Motion *motion, const double *x, double *moved);
void motion_turn(const Motion *motion, const double *vector, double *turned);

// In radians, from 0 to pi.
double motion_angle(const Motion *motion);

// How far a motion that turns moves the points along its axis, as a screw does.
double motion_slide(const Motion *motion);
