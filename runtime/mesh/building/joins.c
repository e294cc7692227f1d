#include "runtime/mesh/building/joins.h"

#include "runtime/mesh/building/builder.h"
#include "runtime/mesh/building/seams.h"
#include "runtime/mesh/search/point_index.h"
#include "runtime/mesh/vertex_sets.h"

#include <string.h>

// A moved vertex meets its image if it comes within this share of the surfaces' shortest edge.
// The seams that result have a stricter check of their own.
#define MATCHING_REACH 0.01

// The exterior facets of one group.
typedef struct {
  PointIndex vertices;
  int facet_count;
  double centre[MAX_DIM]; // the mean of the vertices
  double normal[MAX_DIM]; // the sum of the facets' outward normals
  double shortest_edge;
} Surface;

static void add_facet(Pool *pool, const BaseMesh *mesh, int side, KeyMap *seen, Surface *surface) {
  const int dim = mesh->map.dim, cell = side / (2 * dim);
  const Frame frame = facet_frame(dim, side % (2 * dim));
  const double *map = base_cell_map(mesh, cell);
  const Pose pose = side_pose(mesh, side, frame_corner(frame, 0));
  for (int c = 0; c < MAX_DIM; c++) surface->normal[c] += pose.first[c];
  surface->facet_count++;
  for (int i = 0; i < 1 << (dim - 1); i++) {
    const int corner = frame_corner(frame, i),
              vertex = mesh->vertices[((long)cell << dim) + corner];
    const double edge = corner_distance(mesh->map, map, frame_corner(frame, 0), corner);
    if (edge > 0) surface->shortest_edge = fmin(surface->shortest_edge, edge);
    double x[MAX_DIM] = {0};
    memcpy(x, map + map_corner(mesh->map, corner), (size_t)dim * sizeof(double));
    if (keymap_intern(seen, &vertex) == surface->vertices.count)
      point_index_add(pool, &surface->vertices, x, vertex);
  }
}

static Surface exterior_of_group(Pool *pool, const BaseMesh *mesh, int group) {
  Surface surface = {.shortest_edge = INFINITY};
  KeyMap *seen = keymap_create(pool, sizeof(int));
  for (int side = 0; side < 2 * mesh->map.dim * mesh->cell_count; side++)
    if (mesh->facets[side].is_exterior && set_contains(mesh, mesh->facets[side].groups, group))
      add_facet(pool, mesh, side, seen, &surface);
  for (int i = 0; i < surface.vertices.count; i++)
    for (int c = 0; c < MAX_DIM; c++)
      surface.centre[c] += surface.vertices.points[i].x[c] / surface.vertices.count;
  point_index_sort(surface.vertices);
  return surface;
}

// Finding the motion

typedef struct {
  Surface from, to;
  int dim;
  double reach;
  Motion best;
  bool is_found;
} Matching;

static int image_of(const Matching *m, const Motion *motion, const double *x) {
  double moved[MAX_DIM];
  motion_move(motion, x, moved);
  return point_index_nearest(m->to.vertices, moved, m->reach);
}

// What leaves the mesh through one surface must enter it through the other.
static bool is_match(const Matching *m, const Motion *motion) {
  double normal[MAX_DIM];
  motion_turn(motion, m->from.normal, normal);
  if (!(normal[0] * m->to.normal[0] + normal[1] * m->to.normal[1] + normal[2] * m->to.normal[2] <
        0))
    return false;
  for (int i = 0; i < m->from.vertices.count; i++)
    if (image_of(m, motion, m->from.vertices.points[i].x) < 0) return false;
  return true;
}

// Several motions match a symmetric surface. A plain rotation is taken before a screw, and then the
// smaller angle.
static bool is_plainer(const Matching *m, const Motion *motion) {
  if (!m->is_found) return true;
  const bool slides = motion_slide(motion) > m->reach;
  if (slides != (motion_slide(&m->best) > m->reach)) return !slides;
  return motion_angle(motion) < motion_angle(&m->best);
}

// In the plane, the second direction is the z axis.
static Pose pose_through(int dim, const Surface *surface, const double *first,
                         const double *second) {
  Pose pose = {.second = {0, 0, 1}};
  for (int c = 0; c < dim; c++) {
    pose.origin[c] = surface->centre[c];
    pose.first[c] = first[c] - surface->centre[c];
    if (dim == MAX_DIM) pose.second[c] = second[c] - surface->centre[c];
  }
  return pose;
}

// The vertex farthest from the line through the centre along `direction`, which is a unit vector.
// With a direction of zero, it is the vertex farthest from the centre.
static const double *farthest_vertex(const Surface *surface, const double *direction) {
  const double *farthest = surface->centre;
  double greatest = 0;
  for (int i = 0; i < surface->vertices.count; i++) {
    const double *x = surface->vertices.points[i].x;
    double along = 0;
    for (int c = 0; c < MAX_DIM; c++) along += direction[c] * (x[c] - surface->centre[c]);
    const double square = pow(point_distance(x, surface->centre), 2) - along * along;
    if (square <= greatest) continue;
    greatest = square;
    farthest = x;
  }
  return farthest;
}

static bool is_as_far(const Matching *m, const double *x, const double *y, double distance) {
  return fabs(point_distance(x, y) - distance) <= m->reach;
}

// The centre and two vertices `a` and `b`, far from one line, fix a motion. Their images are sought
// among all pairs of vertices at the same distances.
static void try_rotations(Matching *m) {
  double direction[MAX_DIM] = {0};
  const double *centre = m->from.centre, *a = farthest_vertex(&m->from, direction);
  for (int c = 0; c < MAX_DIM; c++) direction[c] = (a[c] - centre[c]) / point_distance(a, centre);
  const double *b = m->dim == MAX_DIM ? farthest_vertex(&m->from, direction) : a;
  const Pose from = pose_through(m->dim, &m->from, a, b);
  const IndexedPoint *images = m->to.vertices.points;
  for (int i = 0; i < m->to.vertices.count; i++) {
    if (!is_as_far(m, images[i].x, m->to.centre, point_distance(a, centre))) continue;
    for (int j = 0; j < m->to.vertices.count; j++) {
      if (!is_as_far(m, images[j].x, m->to.centre, point_distance(b, centre)) ||
          !is_as_far(m, images[j].x, images[i].x, point_distance(b, a)))
        continue;
      const Pose to = pose_through(m->dim, &m->to, images[i].x, images[j].x);
      const Motion motion = motion_between(&from, &to);
      if (!is_plainer(m, &motion) || !is_match(m, &motion)) continue;
      m->best = motion;
      m->is_found = true;
    }
  }
}

static void find_motion(Matching *m) {
  m->reach = MATCHING_REACH * fmin(m->from.shortest_edge, m->to.shortest_edge);
  m->best = motion_by_translation(m->from.centre, m->to.centre);
  m->is_found = is_match(m, &m->best);
  if (!m->is_found) try_rotations(m);
}

// Joining

typedef struct {
  VertexPair *items;
  int count;
} Pairs;

static bool is_joined_already(const BaseMesh *mesh, int from, int to) {
  int joined = 0;
  for (int i = 0; i < mesh->seam_count; i++)
    joined += set_contains(mesh, mesh->facets[mesh->seams[i].side].groups, from) &&
              set_contains(mesh, mesh->facets[mesh->seams[i].image].groups, to);
  return joined == mesh->groups[from].members;
}

static void pair_surfaces(Pool *pool, const BaseMesh *mesh, const Join *join, int link,
                          Pairs *pairs) {
  const int from = find_group(pool, mesh, &join->from, false),
            to = find_group(pool, mesh, &join->to, false);
  if (from == to) fail_input("%s: a surface cannot be joined to itself", join->place);
  if (is_joined_already(mesh, from, to)) return;
  Matching m = {.from = exterior_of_group(pool, mesh, from),
                .to = exterior_of_group(pool, mesh, to),
                .dim = mesh->map.dim};
  if (!m.from.facet_count || !m.to.facet_count)
    fail_input("%s: \"%s\" is not on the boundary, or is joined to another side already",
               join->place, (m.from.facet_count ? join->to : join->from).name);
  const char *advice = "Mesh the two alike, as Gmsh does after Periodic Surface or Periodic Curve";
  if (m.from.facet_count != m.to.facet_count || m.from.vertices.count != m.to.vertices.count)
    fail_input("%s: \"%s\" has %d faces with %d corners, and \"%s\" has %d with %d. %s",
               join->place, join->from.name, m.from.facet_count, m.from.vertices.count,
               join->to.name, m.to.facet_count, m.to.vertices.count, advice);
  find_motion(&m);
  if (!m.is_found)
    fail_input("%s: no translation or rotation takes the nodes of \"%s\" to those of \"%s\". %s",
               join->place, join->from.name, join->to.name, advice);
  for (int i = 0; i < m.from.vertices.count; i++) {
    const IndexedPoint *vertex = &m.from.vertices.points[i];
    *APPEND(pool, pairs->items, pairs->count) =
        (VertexPair){link, vertex->number, image_of(&m, &m.best, vertex->x)};
  }
}

// By side: the number of its facet in the mesh as cut open.
static const int *number_facets(Pool *pool, const BaseMesh *mesh, int *count) {
  const int dim = mesh->map.dim, side_count = 2 * dim * mesh->cell_count;
  VertexSets *ids = vertex_sets_create(pool, 1 << (dim - 1));
  int *numbers = NEW_ARRAY(pool, int, side_count);
  for (int side = 0; side < side_count; side++) {
    int vertices[MAX_CORNERS / 2];
    facet_vertices(dim, side % (2 * dim), mesh->vertices + ((long)(side / (2 * dim)) << dim),
                   vertices);
    numbers[side] = vertex_sets_intern(ids, vertices);
  }
  *count = vertex_sets_count(ids);
  return numbers;
}

const BaseMesh *mesh_with_joins(Pool *pool, const BaseMesh *base, const MeshSpec *spec) {
  Pool *scratch = pool_create(pool);
  Pairs pairs = {0};
  for (int i = 0; i < spec->join_count; i++)
    pair_surfaces(scratch, base, &spec->joins[i], i, &pairs);
  BaseMesh *mesh = pool_copy(pool, base, 1, sizeof *base);
  mesh->facets = pool_copy(pool, base->facets, 2 * (size_t)base->map.dim * (size_t)base->cell_count,
                           sizeof(Facet));
  mesh->groups = pool_copy(pool, base->groups, (size_t)base->group_count, sizeof(Group));
  int facet_count;
  const int *facets = number_facets(scratch, mesh, &facet_count);
  join_sides(pool, mesh, pairs.items, pairs.count);
  connect_cells(pool, mesh, facets, facet_count);
  survey_connections(pool, mesh);
  pool_destroy(scratch);
  return mesh;
}
