#include "runtime/mesh/building/seams.h"

#include "runtime/mesh/search/point_index.h"
#include "runtime/mesh/vertex_sets.h"

#include <math.h>
#include <stdlib.h>

enum { FACET_POINTS = 9 };

// A facet's corners and the middles of its other entities, and their images.
typedef struct {
  int count;
  double x[2][FACET_POINTS][MAX_DIM];
} Landmarks;

typedef struct {
  Pool *pool;
  BaseMesh *mesh;
  int dim;
  const VertexPair *pairs; // by vertex, then by link
  int *pair_start;         // by vertex
  VertexSets *facet_ids;   // of the exterior facets
  int *facet_sides, facet_count;
  int *partner; // by side: 1 + the side that it is joined to, or 0
  KeyMap *link_ids;
  Landmarks *first_of_link;
  Seam *seams;
  int link_count, seam_count;
  MapGrid *middles;
} Search;

static int compare_pairs(const void *first, const void *second) {
  const VertexPair *a = first, *b = second;
  return a->vertex != b->vertex ? a->vertex - b->vertex : (a->link > b->link) - (a->link < b->link);
}

static int image_in_link(const Search *s, int vertex, int link) {
  const VertexPair *found = bsearch(
      &(VertexPair){link, vertex, 0}, s->pairs + s->pair_start[vertex],
      (size_t)(s->pair_start[vertex + 1] - s->pair_start[vertex]), sizeof *found, compare_pairs);
  return found ? found->image : -1;
}

static const int *side_vertices(const Search *s, int side) {
  return s->mesh->vertices + ((long)(side / (2 * s->dim)) << s->dim);
}

static int side_corner(const Search *s, int side, int i) {
  return frame_corner(facet_frame(s->dim, side % (2 * s->dim)), i);
}

static void index_facets(Search *s) {
  for (int side = 0; side < 2 * s->dim * s->mesh->cell_count; side++) {
    if (!s->mesh->facets[side].is_exterior) continue;
    int vertices[MAX_CORNERS / 2];
    facet_vertices(s->dim, side % (2 * s->dim), side_vertices(s, side), vertices);
    vertex_sets_intern(s->facet_ids, vertices);
    *APPEND(s->pool, s->facet_sides, s->facet_count) = side;
  }
}

static _Noreturn void fail_at_side(const BaseMesh *mesh, int side, const char *fault) {
  const int dim = mesh->map.dim, cell = side / (2 * dim), facet = side % (2 * dim);
  double xi[MAX_DIM] = {0};
  xi[facet / 2] = facet % 2 ? 1 : -1;
  const MappedPoint middle = map_point(mesh->map, base_cell_map(mesh, cell), xi);
  fail_input("%s: the periodic face of element %ld, near (%.4g, %.4g, %.4g), %s", mesh->name,
             mesh->labels[cell], middle.x[0], middle.x[1], middle.x[2], fault);
}

static Landmarks landmarks_of(const Search *s, const Seam *seam) {
  const int facets = 2 * s->dim, whole = facet_entity(s->dim, seam->side % facets);
  Landmarks marks = {0};
  for (int is_image = 0; is_image < 2; is_image++) {
    const int cell = (is_image ? seam->image : seam->side) / facets;
    const MappedPoint *middles = map_grid_jacobians(s->middles, base_cell_map(s->mesh, cell));
    marks.count = 0;
    for (int e = 0; e <= whole; e++) {
      if (!entity_contains(whole, e)) continue;
      for (int c = 0; c < MAX_DIM; c++)
        marks.x[is_image][marks.count][c] = middles[is_image ? seam_entity(seam, e) : e].x[c];
      marks.count++;
    }
  }
  return marks;
}

static bool keeps_distances(const Landmarks *a, const Landmarks *b) {
  double longest = 0, worst = 0;
  for (int i = 0; i < a->count; i++)
    for (int j = 0; j < b->count; j++) {
      const double own = point_distance(a->x[0][i], b->x[0][j]),
                   image = point_distance(a->x[1][i], b->x[1][j]);
      longest = fmax(longest, fmax(own, image));
      worst = fmax(worst, fabs(own - image));
    }
  return worst <= SEAM_TOLERANCE * longest;
}

static bool is_translation(const Landmarks *marks) {
  const int last = marks->count - 1; // the facet's middle
  double longest = 0, worst = 0;
  for (int i = 0; i < last; i++) {
    double moved[MAX_DIM];
    for (int c = 0; c < MAX_DIM; c++)
      moved[c] = marks->x[0][i][c] - marks->x[0][last][c] + marks->x[1][last][c];
    longest = fmax(longest, point_distance(marks->x[0][i], marks->x[0][last]));
    worst = fmax(worst, point_distance(moved, marks->x[1][i]));
  }
  return worst <= SEAM_TOLERANCE * longest;
}

static void require_rigid(Search *s, const Seam *seam, int id) {
  const Landmarks marks = landmarks_of(s, seam);
  if (id == s->link_count) *APPEND(s->pool, s->first_of_link, s->link_count) = marks;
  if (!keeps_distances(&marks, &marks) || !keeps_distances(&marks, &s->first_of_link[id]))
    fail_at_side(s->mesh, seam->side,
                 "does not match its image: one periodic side must be a translated or rotated copy "
                 "of the other");
  s->mesh->has_turned_seam |= !is_translation(&marks);
}

static void add_seam(Search *s, int side, int image, const int *images, int link) {
  const int id = keymap_intern(s->link_ids, &link);
  Seam seam = {side, image, {0}, id}, back = {image, side, {0}, id};
  const int corners = 1 << (s->dim - 1);
  for (int i = 0; i < corners; i++) {
    const int own = side_corner(s, side, i), other = corner_at(side_vertices(s, image), images[i]);
    seam.corner_image[own] = other;
    back.corner_image[other] = own;
  }
  const int diagonal = seam.corner_image[side_corner(s, side, 0)] ^
                       seam.corner_image[side_corner(s, side, corners - 1)];
  if (count_axes(diagonal) != s->dim - 1)
    fail_at_side(s->mesh, side, "is twisted against its image");
  require_rigid(s, &seam, id);
  s->partner[side] = 1 + image;
  s->partner[image] = 1 + side;
  *APPEND(s->pool, s->seams, s->seam_count) = seam;
  *APPEND(s->pool, s->seams, s->seam_count) = back;
}

static void follow_link(Search *s, int side, int link) {
  const int corners = 1 << (s->dim - 1);
  int images[MAX_CORNERS / 2] = {0};
  bool moves = false;
  for (int i = 0; i < corners; i++) {
    const int vertex = side_vertices(s, side)[side_corner(s, side, i)];
    images[i] = image_in_link(s, vertex, link);
    if (images[i] < 0) return;
    moves |= images[i] != vertex;
  }
  if (!moves) return;
  const int found = vertex_sets_find(s->facet_ids, images);
  if (found < 0)
    fail_at_side(s->mesh, side,
                 "has no image on the boundary: the two sides are meshed differently");
  const int image = s->facet_sides[found];
  if (s->partner[side] == 1 + image) return;
  if (s->partner[side] || s->partner[image]) fail_at_side(s->mesh, side, "has two images");
  add_seam(s, side, image, images, link);
}

static const Seam *find_seams(Pool *pool, BaseMesh *mesh, VertexPair *pairs, int pair_count,
                              int *seam_count) {
  Search s = {.pool = pool,
              .mesh = mesh,
              .dim = mesh->map.dim,
              .pairs = pairs,
              .pair_start = NEW_ARRAY(pool, int, mesh->vertex_count + 1),
              .facet_ids = vertex_sets_create(pool, 1 << (mesh->map.dim - 1)),
              .partner = NEW_ARRAY(pool, int, 2L * mesh->map.dim * mesh->cell_count),
              .link_ids = keymap_create(pool, sizeof(int)),
              .middles = map_grid_uniform(pool, mesh->map, (double[]){-1, 1, 0}, 3)};
  qsort(pairs, (size_t)pair_count, sizeof *pairs, compare_pairs);
  for (int i = 0; i < pair_count; i++) s.pair_start[pairs[i].vertex + 1]++;
  for (int v = 0; v < mesh->vertex_count; v++) s.pair_start[v + 1] += s.pair_start[v];
  index_facets(&s);
  for (int i = 0; i < s.facet_count; i++) {
    const int side = s.facet_sides[i], vertex = side_vertices(&s, side)[side_corner(&s, side, 0)];
    for (int p = s.pair_start[vertex]; p < s.pair_start[vertex + 1]; p++)
      follow_link(&s, side, pairs[p].link);
  }
  *seam_count = s.seam_count;
  return s.seams;
}

void count_as_interior(BaseMesh *mesh, int groups) {
  for (int set = groups; set; set = mesh->sets[set].rest)
    mesh->groups[mesh->sets[set].group].interior_facets++;
}

void join_sides(Pool *pool, BaseMesh *mesh, VertexPair *pairs, int pair_count) {
  if (!pair_count) return;
  Pool *scratch = pool_create(pool);
  int count;
  const Seam *found = find_seams(scratch, mesh, pairs, pair_count, &count), *earlier = mesh->seams;
  mesh->seams = NEW_ARRAY(pool, Seam, mesh->seam_count + count);
  int earlier_links = 0;
  for (int i = 0; i < mesh->seam_count; i++) {
    mesh->seams[i] = earlier[i];
    if (earlier[i].link >= earlier_links) earlier_links = earlier[i].link + 1;
  }
  for (int i = 0; i < count; i++) {
    mesh->seams[mesh->seam_count] = found[i];
    mesh->seams[mesh->seam_count++].link += earlier_links;
    Facet *facet = &mesh->facets[found[i].side];
    facet->is_exterior = false;
    facet->neighbour_groups = mesh->cell_groups[found[i].image / (2 * mesh->map.dim)];
    count_as_interior(mesh, facet->groups);
  }
  pool_destroy(scratch);
}

static void inspect_seam(const BaseMesh *mesh, const Seam *seam) {
  if (!seam_keeps_frames(&mesh->topology, seam))
    fail_at_side(mesh, seam->side,
                 "is folded onto itself; an axis of rotation must run along edges of the mesh");
  if (!are_opposite_sides(&mesh->topology, seam->side, seam->image))
    fail_at_side(
        mesh, seam->side,
        "is the mirror image of its partner, but only translations and rotations join sides");
}

void connect_cells(Pool *pool, BaseMesh *mesh, const int *facets, int facet_count) {
  mesh->topology = topology_create(pool, &(CutMesh){.dim = mesh->map.dim,
                                                    .cell_count = mesh->cell_count,
                                                    .vertex_count = mesh->vertex_count,
                                                    .facet_count = facet_count,
                                                    .vertices = mesh->vertices,
                                                    .facets = facets,
                                                    .seams = mesh->seams,
                                                    .seam_count = mesh->seam_count});
  for (int i = 0; i < mesh->seam_count; i++) inspect_seam(mesh, &mesh->seams[i]);
}
