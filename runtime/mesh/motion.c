#include "runtime/mesh/motion.h"

#include <math.h>

static double dot(const double *a, const double *b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static void unit_cross(const double *a, const double *b, double *product) {
  for (int c = 0; c < MAX_DIM; c++)
    product[c] = a[(c + 1) % 3] * b[(c + 2) % 3] - a[(c + 2) % 3] * b[(c + 1) % 3];
  const double length = sqrt(dot(product, product));
  for (int c = 0; c < MAX_DIM; c++) product[c] /= length;
}

// Three orthonormal, right-handed axes. The first is along the pose's first direction.
static void pose_axes(const Pose *pose, double (*axes)[MAX_DIM]) {
  unit_cross(pose->first, pose->second, axes[2]);
  unit_cross(axes[2], pose->first, axes[1]);
  unit_cross(axes[1], axes[2], axes[0]);
}

Motion motion_by_translation(const double *from, const double *to) {
  return (Motion){{from[0], from[1], from[2]}, {to[0], to[1], to[2]}, {{1}, {0, 1}, {0, 0, 1}}};
}

Motion motion_between(const Pose *from, const Pose *to) {
  double before[MAX_DIM][MAX_DIM], after[MAX_DIM][MAX_DIM];
  pose_axes(from, before);
  pose_axes(to, after);
  Motion motion = motion_by_translation(from->origin, to->origin);
  for (int i = 0; i < MAX_DIM; i++)
    for (int j = 0; j < MAX_DIM; j++)
      motion.rotation[i][j] =
          after[0][i] * before[0][j] + after[1][i] * before[1][j] + after[2][i] * before[2][j];
  return motion;
}

void motion_turn(const Motion *motion, const double *vector, double *turned) {
  for (int c = 0; c < MAX_DIM; c++) turned[c] = dot(motion->rotation[c], vector);
}

void motion_move(const Motion *motion, const double *x, double *moved) {
  double arm[MAX_DIM];
  for (int c = 0; c < MAX_DIM; c++) arm[c] = x[c] - motion->from[c];
  motion_turn(motion, arm, moved);
  for (int c = 0; c < MAX_DIM; c++) moved[c] += motion->to[c];
}

static double cosine(const Motion *motion) {
  return (motion->rotation[0][0] + motion->rotation[1][1] + motion->rotation[2][2] - 1) / 2;
}

// The antisymmetric part of a rotation R holds the axis a, times the sine.
double motion_angle(const Motion *motion) {
  const double(*r)[MAX_DIM] = motion->rotation;
  const double sine = hypot(hypot(r[2][1] - r[1][2], r[0][2] - r[2][0]), r[1][0] - r[0][1]) / 2;
  return atan2(sine, cosine(motion));
}

// Any point's displacement d has d.Rd = cos |d|^2 + (1 - cos) (a.d)^2.
double motion_slide(const Motion *motion) {
  double d[MAX_DIM], turned[MAX_DIM];
  for (int c = 0; c < MAX_DIM; c++) d[c] = motion->to[c] - motion->from[c];
  motion_turn(motion, d, turned);
  return sqrt(fmax(0, (dot(d, turned) - cosine(motion) * dot(d, d)) / (1 - cosine(motion))));
}
