#include "runtime/mesh/grading/wrap.h"

#include "compiler/support/failure.h"
#include "runtime/mesh/grading/simplex_chart.h"
#include "runtime/mesh/search/point_index.h"

#include <math.h>

// At 0 a core is a small copy of its piece. At 1 the vertices of a layer are all equally far from
// the marked place, which is best for the shells but flattens the far corner of the core.
#define ROUNDNESS 0.3

// Roundness is given up where it leaves a core with less than this share of its piece's squareness.
#define LEAST_SQUARENESS_KEPT 0.5

// How a piece touches the marked vertices.
typedef struct {
  int corner;  // one that is marked
  int leaving; // the set of the axes that lead away from the marked entity
  int layers;  // 0 if it does not touch them
} Contact;

typedef struct {
  double height; // of its far end above the marked entity
  double speed;  // at its foot, with an even pace in the reference shape, over its length
  double excess; // its height over the geometric mean of the heights at its foot, less 1
  int foot;      // a vertex; in the end the one that stands for its periodic images
} Ray;

typedef struct {
  Pool *pool;
  Pieces *pieces;
  double ratio;
  Contact *contacts; // by piece
  Segments segments; // numbers the rays
  Ray *rays;         // NULL if they are all shared alike
  bool *is_copied;   // by foot: its cores are copies, with no roundness
} Wrapping;

static int foot_of(Contact contact, int corner) {
  return (corner & ~contact.leaving) | (contact.corner & contact.leaving);
}

// Which pieces are wrapped

static Contact find_contact(const Pieces *pieces, const CellPiece *piece, const int *layers) {
  const int corners = 1 << pieces->dim;
  int first = 0, along = 0, marked = 0;
  for (int corner = 0; corner < corners; corner++) {
    if (!layers[piece->vertices[corner]]) continue;
    if (marked++ == 0) first = corner;
    along |= corner ^ first;
  }
  if (marked && (marked != 1 << count_axes(along) || marked == corners))
    fail_input("%s: element %ld cannot be graded, as it touches the singular places in several "
               "ways; mesh it more finely",
               pieces->base->name, pieces->base->labels[piece->origin.parent]);
  return (Contact){first, (corners - 1) & ~along, layers[piece->vertices[first]]};
}

static void find_contacts(Wrapping *w, const int *layers) {
  const Pieces *pieces = w->pieces;
  const DisjointSets connected = vertices_with_images(w->pool, pieces);
  for (int p = 0; p < pieces->count; p++) {
    const int *vertices = pieces->items[p].vertices;
    const Contact contact = w->contacts[p] = find_contact(pieces, &pieces->items[p], layers);
    if (!contact.layers) continue;
    for (int corner = 0; corner < 1 << pieces->dim; corner++)
      unite_sets(connected, vertices[contact.corner], vertices[foot_of(contact, corner)]);
  }
  int *most = NEW_ARRAY(w->pool, int, pieces->vertex_count);
  for (int vertex = 0; vertex < pieces->vertex_count; vertex++) {
    int *own = &most[set_root(connected, vertex)];
    if (layers[vertex] > *own) *own = layers[vertex];
  }
  for (int p = 0; p < pieces->count; p++)
    w->contacts[p].layers =
        most[set_root(connected, pieces->items[p].vertices[w->contacts[p].corner])];
}

// Where the new vertices lie

static double dot(const double *a, const double *b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static void place_on_ray(const ChartedPiece *piece, int foot, int tip, double share,
                         double *place) {
  double weights[MAX_CORNERS] = {0};
  weights[foot] = 1 - share;
  weights[tip] = share;
  place_of_mean(piece, weights, place);
}

// The velocity in space at the corner `from` on the way to `to`, by a short step.
static void velocity_at(const ChartedPiece *piece, const MappedPoint *points, int from, int to,
                        double *velocity) {
  const double share = 1. / 64;
  double step[MAX_DIM];
  place_on_ray(piece, from, to, share, step);
  for (int a = 0; a < MAX_DIM; a++) step[a] = (step[a] - piece->origin->corners[from][a]) / share;
  for (int c = 0; c < MAX_DIM; c++) velocity[c] = dot(points[from].jacobian[c], step);
}

static void remove_component(const double *direction, double *vector) {
  const double square = dot(direction, direction),
               share = square > 0 ? dot(direction, vector) / square : 0;
  for (int c = 0; c < MAX_DIM; c++) vector[c] -= share * direction[c];
}

static void map_corners(const BaseMesh *base, const CellOrigin *origin, MappedPoint *points) {
  for (int corner = 0; corner < 1 << base->map.dim; corner++)
    points[corner] =
        map_point(base->map, base_cell_map(base, origin->parent), origin->corners[corner]);
}

// A ray of no length, in a collapsed cell, has a speed of 1.
static Ray measure_ray(const ChartedPiece *piece, const MappedPoint *points, Contact contact,
                       int tip) {
  const int foot = foot_of(contact, tip);
  const double length = point_distance(points[foot].x, points[tip].x);
  double velocity[MAX_DIM], tangents[MAX_DIM][MAX_DIM] = {{0}};
  velocity_at(piece, points, foot, tip, velocity);
  const double speed = sqrt(dot(velocity, velocity));
  if (!(length * speed > 0)) return (Ray){.speed = 1};
  for (int a = 0; a < piece->dim; a++) {
    if (has_axis(contact.leaving, a)) continue;
    velocity_at(piece, points, foot, foot ^ 1 << a, tangents[a]);
    for (int earlier = 0; earlier < a; earlier++) remove_component(tangents[earlier], tangents[a]);
    remove_component(tangents[a], velocity);
  }
  return (Ray){.height = length * sqrt(dot(velocity, velocity)) / speed, .speed = speed / length};
}

// A ray has the least height that any of its pieces gives it.
static void measure_rays(Wrapping *w) {
  const Pieces *pieces = w->pieces;
  for (int p = 0, count = 0; p < pieces->count; p++) {
    const CellPiece *piece = &pieces->items[p];
    if (!w->contacts[p].layers) continue;
    MappedPoint points[MAX_CORNERS];
    map_corners(pieces->base, &piece->origin, points);
    const ChartedPiece charted = charted_piece(pieces->base, &piece->origin);
    for (int tip = 0; tip < 1 << pieces->dim; tip++) {
      if (foot_of(w->contacts[p], tip) == tip) continue;
      Ray ray = measure_ray(&charted, points, w->contacts[p], tip);
      ray.foot = piece->vertices[foot_of(w->contacts[p], tip)];
      const int number = segment_number(&w->segments, ray.foot, piece->vertices[tip]);
      if (number == count) *APPEND(w->pool, w->rays, count) = ray;
      w->rays[number].height = fmin(w->rays[number].height, ray.height);
    }
  }
}

// Sets each ray's excess, and makes the periodic images of a ray equal.
static void compare_rays(Wrapping *w) {
  Ray *rays = w->rays;
  const int count = w->segments.count;
  const DisjointSets same_ray = segments_with_images(w->pieces, &w->segments),
                     same_foot = vertices_with_images(w->pool, w->pieces);
  double *logarithms = NEW_ARRAY(w->pool, double, w->pieces->vertex_count);
  int *terms = NEW_ARRAY(w->pool, int, w->pieces->vertex_count);
  for (int r = 0; r < count; r++) {
    Ray *root = &rays[set_root(same_ray, r)];
    root->height = fmin(root->height, rays[r].height);
    root->foot = set_root(same_foot, root->foot);
  }
  for (int r = 0; r < count; r++) {
    rays[r] = rays[set_root(same_ray, r)];
    if (set_root(same_ray, r) != r || rays[r].height == 0) continue;
    logarithms[rays[r].foot] += log(rays[r].height);
    terms[rays[r].foot]++;
  }
  for (Ray *ray = rays; ray < rays + count; ray++)
    if (ray->height > 0)
      ray->excess = ray->height / exp(logarithms[ray->foot] / terms[ray->foot]) - 1;
}

static const Ray *ray_to(Wrapping *w, const CellPiece *piece, Contact contact, int tip) {
  return &w->rays[segment_number(&w->segments, piece->vertices[foot_of(contact, tip)],
                                 piece->vertices[tip])];
}

// The part of a piece that is left inside so many layers. A layer ends at the share t of a ray for
// which 1/t - 1 = s (ratio^-layer - 1), so the layers keep their order whatever the stretch s is.
// With s = speed (1 + roundness excess), the reciprocals of the distances lie between those of a
// copy and those of a sphere, which keeps a plane core convex.
static CellOrigin place_core(Wrapping *w, const CellPiece *piece, Contact contact, int layer) {
  const ChartedPiece charted = charted_piece(w->pieces->base, &piece->origin);
  CellOrigin core = piece->origin;
  for (int tip = 0; tip < 1 << w->pieces->dim; tip++) {
    const int foot = foot_of(contact, tip);
    if (foot == tip) continue;
    const Ray *ray = w->rays ? ray_to(w, piece, contact, tip) : NULL;
    const double roundness = ray && !w->is_copied[ray->foot] ? ROUNDNESS : 0,
                 stretch = ray ? ray->speed * (1 + roundness * ray->excess) : 1;
    place_on_ray(&charted, foot, tip, 1 / (1 + stretch * (pow(w->ratio, -layer) - 1)),
                 core.corners[tip]);
  }
  return core;
}

// The least, over the corners, of the volume that the edges span there over the product of their
// lengths.
static double squareness(const BaseMesh *base, const CellOrigin *origin) {
  MappedPoint points[MAX_CORNERS];
  map_corners(base, origin, points);
  double least = 1;
  for (int corner = 0; corner < 1 << base->map.dim; corner++) {
    MappedPoint edges = {.jacobian[2][2] = 1};
    for (int a = 0; a < base->map.dim; a++) {
      const double *low = points[corner & ~(1 << a)].x, *high = points[corner | 1 << a].x,
                   length = point_distance(low, high);
      for (int c = 0; c < MAX_DIM; c++) edges.jacobian[c][a] = (high[c] - low[c]) / length;
    }
    least = fmin(least, jacobian_determinant(&edges));
  }
  return least;
}

// Returns whether the roundness of some foot was given up.
static bool copy_flattened_cores(Wrapping *w) {
  const Pieces *pieces = w->pieces;
  bool has_changed = false;
  for (int p = 0; p < pieces->count; p++) {
    const CellPiece *piece = &pieces->items[p];
    const Contact contact = w->contacts[p];
    if (!contact.layers) continue;
    const CellOrigin core = place_core(w, piece, contact, contact.layers);
    if (squareness(pieces->base, &core) >=
        LEAST_SQUARENESS_KEPT * squareness(pieces->base, &piece->origin))
      continue;
    for (int tip = 0; tip < 1 << pieces->dim; tip++) {
      if (foot_of(contact, tip) == tip) continue;
      bool *is_copied = &w->is_copied[ray_to(w, piece, contact, tip)->foot];
      has_changed |= !*is_copied;
      *is_copied = true;
    }
  }
  return has_changed;
}

// The new pieces

static CellPiece shrunk_piece(Wrapping *w, const CellPiece *piece, Contact contact, int layer) {
  CellPiece core = *piece;
  core.origin = place_core(w, piece, contact, layer);
  for (int tip = 0; tip < 1 << w->pieces->dim; tip++) {
    const int foot = foot_of(contact, tip);
    if (foot == tip) continue;
    double weights[MAX_CORNERS] = {0};
    weights[tip] = pow(w->ratio, layer);
    weights[foot] = 1 - weights[tip];
    core.vertices[tip] = blended_vertex(w->pieces, piece, weights);
  }
  return core;
}

// The piece between the far faces, along one axis, of two nested pieces.
static CellPiece shell_piece(int dim, const CellPiece *outer, const CellPiece *inner,
                             Contact contact, int axis) {
  CellPiece shell = *outer;
  for (int corner = 0; corner < 1 << dim; corner++) {
    if (has_axis(corner ^ contact.corner, axis)) continue;
    const int far = corner ^ 1 << axis;
    shell.vertices[corner] = inner->vertices[far];
    for (int a = 0; a < MAX_DIM; a++)
      shell.origin.corners[corner][a] = inner->origin.corners[far][a];
  }
  return shell;
}

static void wrap_piece(Wrapping *w, const CellPiece *piece, Contact contact) {
  CellPiece outer = *piece;
  for (int layer = 1; layer <= contact.layers; layer++) {
    const CellPiece inner = shrunk_piece(w, piece, contact, layer);
    for (int axis = 0; axis < w->pieces->dim; axis++) {
      if (!has_axis(contact.leaving, axis)) continue;
      const CellPiece shell = shell_piece(w->pieces->dim, &outer, &inner, contact, axis);
      pieces_add(w->pieces, &shell);
    }
    outer = inner;
  }
  pieces_add(w->pieces, &outer);
}

void wrap_marked_vertices(Pieces *pieces, const int *layers, double ratio, bool evens_rays) {
  Pool *pool = pool_create(pieces->pool);
  Wrapping w = {.pool = pool,
                .pieces = pieces,
                .ratio = ratio,
                .contacts = NEW_ARRAY(pool, Contact, pieces->count),
                .segments = segments_create(pool),
                .is_copied = NEW_ARRAY(pool, bool, pieces->vertex_count)};
  find_contacts(&w, layers);
  if (evens_rays) measure_rays(&w);
  if (w.rays) compare_rays(&w);
  for (bool has_changed = w.rays; has_changed;) has_changed = copy_flattened_cores(&w);
  int count;
  const CellPiece *earlier = pieces_take(pieces, &count);
  for (int p = 0; p < count; p++) wrap_piece(&w, &earlier[p], w.contacts[p]);
  pieces_pair_new_vertices(pieces);
  pool_destroy(pool);
}
