#include "runtime/mesh/periods.h"

#include <math.h>

// A corner of a side, and its image.
typedef struct {
  double x[2][MAX_DIM];
} Match;

typedef struct {
  Match *matches, mean;
  int count;
  const Seam *seam; // one of the link's
} Link;

static double dot(const double *a, const double *b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static void cross(const double *a, const double *b, double *product) {
  for (int c = 0; c < MAX_DIM; c++)
    product[c] = a[(c + 1) % 3] * b[(c + 2) % 3] - a[(c + 2) % 3] * b[(c + 1) % 3];
}

static void add_corners(Pool *pool, const BaseMesh *mesh, const Seam *seam, Link *link) {
  const int dim = mesh->map.dim;
  const double *own = base_cell_map(mesh, seam->side / (2 * dim)),
               *other = base_cell_map(mesh, seam->image / (2 * dim));
  for (int i = 0; i < 1 << (dim - 1); i++) {
    const int corner = frame_corner(facet_frame(dim, seam->side % (2 * dim)), i);
    Match *match = APPEND(pool, link->matches, link->count);
    for (int c = 0; c < dim; c++) {
      match->x[0][c] = own[map_corner(mesh->map, corner) + c];
      match->x[1][c] = other[map_corner(mesh->map, seam->corner_image[corner]) + c];
    }
  }
  link->seam = seam;
}

// Leaves the matches relative to their mean.
static void centre_matches(Link *link) {
  for (int is_image = 0; is_image < 2; is_image++)
    for (int c = 0; c < MAX_DIM; c++) {
      const double first = link->matches[0].x[is_image][c];
      double sum = 0;
      for (int i = 0; i < link->count; i++) sum += link->matches[i].x[is_image][c] - first;
      link->mean.x[is_image][c] = first + sum / link->count;
      for (int i = 0; i < link->count; i++)
        link->matches[i].x[is_image][c] -= link->mean.x[is_image][c];
    }
}

// The match that is farthest from the line through the mean along `direction`, or with NULL from
// the mean itself.
static const Match *farthest_match(const Link *link, const double *direction) {
  const Match *farthest = link->matches;
  double greatest = 0;
  for (const Match *match = link->matches; match < link->matches + link->count; match++) {
    double arm[MAX_DIM] = {match->x[0][0], match->x[0][1], match->x[0][2]};
    if (direction) cross(direction, match->x[0], arm);
    if (dot(arm, arm) <= greatest) continue;
    greatest = dot(arm, arm);
    farthest = match;
  }
  return farthest;
}

static Motion fit_motion(const Link *link, int dim) {
  const Match *first = farthest_match(link, NULL), *second = farthest_match(link, first->x[0]);
  Pose poses[2] = {{.second = {0, 0, 1}}, {.second = {0, 0, 1}}};
  for (int is_image = 0; is_image < 2; is_image++)
    for (int c = 0; c < dim; c++) {
      poses[is_image].origin[c] = link->mean.x[is_image][c];
      poses[is_image].first[c] = first->x[is_image][c];
      if (dim == MAX_DIM) poses[is_image].second[c] = second->x[is_image][c];
    }
  return motion_between(&poses[0], &poses[1]);
}

// R + R^T - 2 cos I is a multiple of a a^T, so its column with the largest diagonal entry is along
// the axis a.
static void find_axis(const Motion *motion, double *axis) {
  const double(*r)[MAX_DIM] = motion->rotation, cosine = cos(motion_angle(motion));
  int largest = 0;
  for (int c = 1; c < MAX_DIM; c++)
    if (r[c][c] > r[largest][largest] + PERIOD_TOLERANCE * (1 - cosine)) largest = c;
  for (int c = 0; c < MAX_DIM; c++) {
    axis[c] = (r[c][largest] + r[largest][c]) / (2 * (r[largest][largest] - cosine));
    if (c == largest) axis[c] = 1;
    if (fabs(axis[c]) < PERIOD_TOLERANCE) axis[c] = 0;
  }
  const double length = sqrt(dot(axis, axis));
  for (int c = 0; c < MAX_DIM; c++) axis[c] /= length;
}

// Whether points that turn anticlockwise leave the mesh through the images. With d the chord from a
// point to its image and t the angle in (0, 2 pi), the image then moves along
// cos(t/2) d + sin(t/2) a x d.
static bool spans_anticlockwise(const BaseMesh *mesh, int link, const double *axis, double angle) {
  double outflow = 0;
  for (int i = 0; i < mesh->seam_count; i += 2) {
    if (mesh->seams[i].link != link) continue;
    const Pose from = side_pose(mesh, mesh->seams[i].side, 0),
               to = side_pose(mesh, mesh->seams[i].image, 0);
    double chord[MAX_DIM], across[MAX_DIM];
    for (int c = 0; c < MAX_DIM; c++) chord[c] = to.origin[c] - from.origin[c];
    cross(axis, chord, across);
    outflow += cos(angle / 2) * (dot(chord, to.first) - dot(chord, axis) * dot(axis, to.first)) +
               sin(angle / 2) * dot(across, to.first);
  }
  return outflow > 0;
}

// An angle that is a whole share of a turn, but for the rounding of the nodes, is made exact.
static double spanned_angle(const BaseMesh *mesh, int link, const Motion *motion,
                            const double *axis) {
  const double(*r)[MAX_DIM] = motion->rotation;
  const double sines[MAX_DIM] = {r[2][1] - r[1][2], r[0][2] - r[2][0], r[1][0] - r[0][1]};
  double angle = dot(sines, axis) > 0 ? motion_angle(motion) : 2 * M_PI - motion_angle(motion);
  if (!spans_anticlockwise(mesh, link, axis, angle)) angle -= 2 * M_PI;
  const double exact = 2 * M_PI / round(2 * M_PI / angle);
  return fabs(angle - exact) < PERIOD_TOLERANCE * fabs(angle) ? exact : angle;
}

// Rodrigues' formula.
static void fill_rotation(Period *period) {
  const double cosine = cos(period->angle), sine = sin(period->angle), *a = period->axis;
  for (int i = 0; i < MAX_DIM; i++) {
    for (int j = 0; j < MAX_DIM; j++)
      period->rotation[i][j] = a[i] * a[j] + cosine * ((i == j) - a[i] * a[j]);
    period->rotation[i][(i + 1) % 3] -= sine * a[(i + 2) % 3];
    period->rotation[i][(i + 2) % 3] += sine * a[(i + 1) % 3];
  }
}

static Period fit_period(const BaseMesh *mesh, Link *link) {
  centre_matches(link);
  const Motion motion = fit_motion(link, mesh->map.dim);
  Period period = {0};
  for (int c = 0; c < MAX_DIM; c++) period.shift[c] = motion.to[c] - motion.from[c];
  const double length = sqrt(dot(period.shift, period.shift));
  if (mesh->has_turned_seam && motion_angle(&motion) > PERIOD_TOLERANCE) {
    find_axis(&motion, period.axis);
    period.angle = spanned_angle(mesh, link->seam->link, &motion, period.axis);
    const double slide = dot(period.shift, period.axis);
    for (int c = 0; c < MAX_DIM; c++)
      period.shift[c] = fabs(slide) > PERIOD_TOLERANCE * length ? slide * period.axis[c] : 0;
  }
  fill_rotation(&period);
  return period;
}

Periods mesh_periods(Pool *pool, const BaseMesh *mesh) {
  Periods periods = {0};
  for (int i = 0; i < mesh->seam_count; i++)
    if (mesh->seams[i].link >= periods.count) periods.count = mesh->seams[i].link + 1;
  periods.by_link = NEW_ARRAY(pool, Period, periods.count);
  Pool *scratch = pool_create(pool);
  Link *links = NEW_ARRAY(scratch, Link, periods.count);
  for (int i = 0; i < mesh->seam_count; i += 2)
    add_corners(scratch, mesh, &mesh->seams[i], &links[mesh->seams[i].link]);
  for (int i = 0; i < periods.count; i++) periods.by_link[i] = fit_period(mesh, &links[i]);
  pool_destroy(scratch);
  return periods;
}
