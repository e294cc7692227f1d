#include "runtime/mesh/building/surface.h"

#include "runtime/mesh/building/builder.h"
#include "runtime/mesh/building/seams.h"

#include <math.h>
#include <string.h>

enum { FACETS = 6, FACET_CORNERS = 4 };

// As a share of the surface's width. It leaves room for coordinates in single precision.
#define FLATNESS 1e-5

typedef struct {
  Pool *pool;
  const BaseMesh *whole;
  const char *place, *name;
  Surface *surface;
  MeshBuilder *builder;
  bool *is_in_set;  // by GroupSet of a facet: whether the facet is on the surface
  bool *has_vertex; // by vertex of the whole
  int *sides, side_count;
  MapGrid *grid; // the nodes of a facet, in a frame that has it at the low end of the last axis
  Matrix from_nodes;
  double *map, *nodes;
  Motion *links;
  int link_count;
} Extraction;

static double dot(const double *a, const double *b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static void cross(const double *a, const double *b, double *product) {
  for (int i = 0; i < MAX_DIM; i++)
    product[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

static void subtract_points(const double *a, const double *b, double *difference) {
  for (int i = 0; i < MAX_DIM; i++) difference[i] = a[i] - b[i];
}

static double distance(const double *a, const double *b) {
  double difference[MAX_DIM];
  subtract_points(a, b, difference);
  return sqrt(dot(difference, difference));
}

static void normalise(double *vector) {
  const double length = sqrt(dot(vector, vector));
  for (int i = 0; i < MAX_DIM; i++) vector[i] /= length;
}

static Frame side_frame(int side) { return facet_frame(MAX_DIM, side % FACETS); }

static int side_corner(int side, int i) { return frame_corner(side_frame(side), i); }

static int vertex_at(const BaseMesh *whole, int side, int corner) {
  return whole->vertices[(long)(side / FACETS) * MAX_CORNERS + corner];
}

static const double *point_at(const BaseMesh *whole, int side, int corner) {
  return base_cell_map(whole, side / FACETS) + map_corner(whole->map, corner);
}

// The normal that points into the side's cell, as long as twice the side's area.
static void inward_normal(const BaseMesh *whole, int side, double *normal) {
  double diagonals[2][MAX_DIM];
  for (int i = 0; i < 2; i++)
    subtract_points(point_at(whole, side, side_corner(side, 3 - i)),
                    point_at(whole, side, side_corner(side, i)), diagonals[i]);
  cross(diagonals[0], diagonals[1], normal);
}

static bool is_on_surface(const Extraction *e, int side) {
  return e->is_in_set[e->whole->facets[side].groups];
}

static void list_sides(Extraction *e, const Region *regions, int count) {
  const BaseMesh *whole = e->whole;
  e->is_in_set = NEW_ARRAY(e->pool, bool, whole->set_count);
  e->has_vertex = NEW_ARRAY(e->pool, bool, whole->vertex_count);
  for (int i = 0; i < count; i++) {
    const int group = find_group(e->pool, whole, &regions[i], false);
    for (int set = 0; set < whole->set_count; set++)
      e->is_in_set[set] |= set_contains(whole, set, group);
  }
  for (int side = 0; side < FACETS * whole->cell_count; side++) {
    if (!is_on_surface(e, side)) continue;
    *APPEND(e->pool, e->sides, e->side_count) = side;
    for (int i = 0; i < FACET_CORNERS; i++)
      e->has_vertex[vertex_at(whole, side, side_corner(side, i))] = true;
  }
}

// The plane

static void find_plane(const Extraction *e) {
  double(*axes)[MAX_DIM] = e->surface->axes, *normal = axes[2];
  for (int i = 0; i < e->side_count; i++) {
    double own[MAX_DIM];
    inward_normal(e->whole, e->sides[i], own);
    const double sign = dot(own, normal) < 0 ? -1 : 1;
    for (int a = 0; a < MAX_DIM; a++) normal[a] += sign * own[a];
  }
  normalise(normal);
  // Rounding must not part two parallel planes that lie halfway between two axes.
  int nearest = 2;
  for (int a = 1; a >= 0; a--)
    if (fabs(normal[a]) > fabs(normal[nearest]) + FLATNESS) nearest = a;
  const double sign = normal[nearest] < 0 ? -1 : 1;
  for (int a = 0; a < MAX_DIM; a++) normal[a] *= sign;
  const int next = (nearest + 1) % MAX_DIM;
  for (int a = 0; a < MAX_DIM; a++) axes[0][a] = (a == next) - normal[next] * normal[a];
  normalise(axes[0]);
  cross(normal, axes[0], axes[1]);
  const double height = dot(normal, point_at(e->whole, *e->sides, side_corner(*e->sides, 0)));
  for (int a = 0; a < MAX_DIM; a++) e->surface->origin[a] = height * normal[a];
}

static const MappedPoint *facet_nodes(const Extraction *e, int side, Frame frame) {
  map_reorient(e->whole->map, frame, base_cell_map(e->whole, side / FACETS), e->map);
  return map_grid_evaluate(e->grid, e->map);
}

static void require_flat(const Extraction *e) {
  const double *first = point_at(e->whole, *e->sides, side_corner(*e->sides, 0));
  double width = 0, lowest = 0, highest = 0;
  for (int i = 0; i < e->side_count; i++) {
    const MappedPoint *nodes = facet_nodes(e, e->sides[i], side_frame(e->sides[i]));
    for (int node = 0; node < e->grid->count; node++) {
      double offset[MAX_DIM];
      subtract_points(nodes[node].x, first, offset);
      width = fmax(width, sqrt(dot(offset, offset)));
      lowest = fmin(lowest, dot(offset, e->surface->axes[2]));
      highest = fmax(highest, dot(offset, e->surface->axes[2]));
    }
  }
  if (highest - lowest > FLATNESS * width)
    fail_input("%s: the surface %s of %s is not flat: it is %.3g wide and %.3g deep. A form on a "
               "surface needs all of it in one plane",
               e->place, e->name, e->whole->name, width, highest - lowest);
}

// Cells

// The frame whose first two axes turn as the plane's do.
static Frame upright_frame(const Extraction *e, int side) {
  double inward[MAX_DIM];
  inward_normal(e->whole, side, inward);
  Frame frame = side_frame(side);
  frame.flips ^= dot(inward, e->surface->axes[2]) < 0;
  return frame;
}

// The frame in which a side has the same vertices as `other` has in its own contact.
static Frame matching_frame(const Extraction *e, int side, int other) {
  const Frame own = side_frame(side), wanted = e->surface->contacts[other / FACETS].frame;
  Frame frame = own;
  for (int symmetry = 0; symmetry < 8; symmetry++) {
    const int swap = symmetry / 4;
    frame = (Frame){{own.axis[swap], own.axis[!swap], own.axis[2]}, (own.flips & 4) | symmetry % 4};
    bool agrees = true;
    for (int i = 0; i < FACET_CORNERS; i++)
      agrees &= vertex_at(e->whole, side, frame_corner(frame, i)) ==
                vertex_at(e->whole, other, frame_corner(wanted, i));
    if (agrees) break;
  }
  return frame;
}

static void add_cell(const Extraction *e, int side, Frame frame) {
  const BaseMesh *whole = e->whole;
  const MappedPoint *nodes = facet_nodes(e, side, frame);
  for (int node = 0; node < e->grid->count; node++)
    for (int a = 0; a < 2; a++) e->nodes[3 * node + a] = dot(nodes[node].x, e->surface->axes[a]);
  int corners[FACET_CORNERS];
  for (int i = 0; i < FACET_CORNERS; i++)
    corners[i] = vertex_at(whole, side, frame_corner(frame, i));
  const long label = whole->labels[side / FACETS];
  builder_add_cell(e->builder, label, corners, e->from_nodes, e->nodes, NO_TAG);
  for (int set = whole->cell_groups[side / FACETS]; set; set = whole->sets[set].rest)
    builder_add_cell(e->builder, label, corners, e->from_nodes, e->nodes,
                     whole->groups[whole->sets[set].group].tag);
}

// Both sides of an interior facet make one cell, which is in the areas of both.
static void add_cells(const Extraction *e) {
  KeyMap *facet_ids = keymap_create(e->pool, sizeof(int));
  int *first_sides = NEW_ARRAY(e->pool, int, e->side_count);
  for (const int *side = e->sides; side < e->sides + e->side_count; side++) {
    const int facet = topology_entity(&e->whole->topology, *side / FACETS,
                                      facet_entity(MAX_DIM, *side % FACETS)),
              known = keymap_count(facet_ids), cell = keymap_intern(facet_ids, &facet);
    SurfaceContact *contact = &e->surface->contacts[*side / FACETS];
    if (contact->cell >= 0)
      fail_input("%s: element %ld of %s has two faces on the surface %s", e->place,
                 e->whole->labels[*side / FACETS], e->whole->name, e->name);
    if (cell == known) first_sides[cell] = *side;
    *contact = (SurfaceContact){cell, cell == known ? upright_frame(e, *side)
                                                    : matching_frame(e, *side, first_sides[cell])};
    add_cell(e, *side, contact->frame);
  }
}

// Curves

// The corners of a side's edges, going anticlockwise as seen from inside its cell.
static const int edge_ends[FACET_CORNERS][2] = {{0, 1}, {1, 3}, {3, 2}, {2, 0}};

static bool has_ends_on_surface(const Extraction *e, int side, const int *corners) {
  return e->has_vertex[vertex_at(e->whole, side, corners[0])] &&
         e->has_vertex[vertex_at(e->whole, side, corners[1])];
}

// A curve's normal is its direction turned clockwise, and must leave the cell as the side's does.
static void tag_edge(const Extraction *e, int side, const int *corners) {
  const BaseMesh *whole = e->whole;
  double along[MAX_DIM], normal[MAX_DIM], inward[MAX_DIM];
  subtract_points(point_at(whole, side, corners[1]), point_at(whole, side, corners[0]), along);
  cross(along, e->surface->axes[2], normal);
  inward_normal(whole, side, inward);
  const int first = dot(normal, inward) > 0;
  const int ends[] = {vertex_at(whole, side, corners[first]),
                      vertex_at(whole, side, corners[!first])};
  for (int set = whole->facets[side].leaving; set; set = whole->sets[set].rest)
    builder_tag_facet(e->builder, ends, whole->groups[whole->sets[set].group].tag);
}

static void tag_curves(const Extraction *e) {
  for (int side = 0; side < FACETS * e->whole->cell_count; side++) {
    if (!e->whole->facets[side].leaving || is_on_surface(e, side)) continue;
    for (int edge = 0; edge < FACET_CORNERS; edge++) {
      const int corners[] = {side_corner(side, edge_ends[edge][0]),
                             side_corner(side, edge_ends[edge][1])};
      if (has_ends_on_surface(e, side, corners)) tag_edge(e, side, corners);
    }
  }
}

// Periodic curves

static bool follows_motion(const BaseMesh *whole, const Seam *seam, const Motion *motion) {
  const double size = distance(point_at(whole, seam->side, side_corner(seam->side, 0)),
                               point_at(whole, seam->side, side_corner(seam->side, 3)));
  for (int i = 0; i < FACET_CORNERS; i++) {
    const int corner = side_corner(seam->side, i);
    double moved[MAX_DIM];
    motion_move(motion, point_at(whole, seam->side, corner), moved);
    if (distance(moved, point_at(whole, seam->image, seam->corner_image[corner])) >
        SEAM_TOLERANCE * size)
      return false;
  }
  return true;
}

static int link_of_seam(Extraction *e, const Seam *seam) {
  for (int link = 0; link < e->link_count; link++)
    if (follows_motion(e->whole, seam, &e->links[link])) return link;
  *APPEND(e->pool, e->links, e->link_count) = seam_motion(e->whole, seam);
  return e->link_count - 1;
}

static void pair_edge(Extraction *e, const Seam *seam, int edge) {
  int corners[2], images[2], vertices[2], image_vertices[2];
  for (int i = 0; i < 2; i++) {
    corners[i] = side_corner(seam->side, edge_ends[edge][i]);
    images[i] = seam->corner_image[corners[i]];
    vertices[i] = vertex_at(e->whole, seam->side, corners[i]);
    image_vertices[i] = vertex_at(e->whole, seam->image, images[i]);
  }
  const bool is_on_axis = memcmp(vertices, image_vertices, sizeof vertices) == 0;
  if (is_on_axis || !has_ends_on_surface(e, seam->side, corners) ||
      !has_ends_on_surface(e, seam->image, images))
    return;
  const int link = link_of_seam(e, seam);
  for (int i = 0; i < 2; i++)
    builder_pair_vertices(e->builder, link, vertices[i], image_vertices[i]);
}

// The mesh

static const char *name_of_union(Pool *pool, const Region *regions, int count) {
  Text name = text_create(pool);
  for (int i = 0; i < count; i++) text_printf(&name, "%s\"%s\"", i ? " + " : "", regions[i].name);
  return name.bytes;
}

static void prepare_nodes(Extraction *e) {
  const MapKind kind = e->whole->map;
  const Quadrature lobatto = quadrature_create(e->pool, (Rule){RULE_LOBATTO, kind.degree + 1});
  e->grid = map_grid_create(e->pool, kind,
                            (const double *[]){lobatto.points, lobatto.points, lobatto.points},
                            (int[]){lobatto.count, lobatto.count, 1});
  e->from_nodes = legendre_from_values(e->pool, lobatto.points, lobatto.count);
  e->map = NEW_ARRAY(e->pool, double, map_size(kind));
  e->nodes = NEW_ARRAY(e->pool, double, 3 * e->grid->count);
}

const BaseMesh *mesh_of_surface(Pool *pool, const BaseMesh *whole, const Region *regions,
                                int count) {
  if (whole->map.dim != MAX_DIM)
    fail_input("%s: %s is 2D, and a form on a surface needs a 3D mesh; on a curve, write the "
               "profile as an expression",
               regions->place, whole->name);
  Extraction e = {.pool = pool_create(pool), .whole = whole, .place = regions->place};
  e.name = name_of_union(e.pool, regions, count);
  e.surface = NEW(pool, Surface);
  e.surface->whole = whole;
  e.surface->contacts = NEW_ARRAY(pool, SurfaceContact, whole->cell_count);
  for (int cell = 0; cell < whole->cell_count; cell++) e.surface->contacts[cell].cell = -1;
  list_sides(&e, regions, count);
  prepare_nodes(&e);
  find_plane(&e);
  require_flat(&e);

  e.builder =
      builder_create(pool, string_format(e.pool, "the surface %s of %s", e.name, whole->name), 2);
  for (const Group *group = whole->groups; group < whole->groups + whole->group_count; group++)
    builder_name_group(e.builder, group->is_volume, group->tag, group->name);
  add_cells(&e);
  tag_curves(&e);
  for (int seam = 0; seam < whole->seam_count; seam += 2)
    for (int edge = 0; edge < FACET_CORNERS; edge++) pair_edge(&e, &whole->seams[seam], edge);
  builder_trim_degree(e.builder);
  BaseMesh *mesh = pool_copy(pool, builder_finish(e.builder), 1, sizeof *mesh);
  mesh->surface = e.surface;
  pool_destroy(e.pool);
  return mesh;
}

SurfaceContact refined_contact(const Surface *surface, int refinements, int serial) {
  SurfaceContact contact = surface->contacts[serial >> MAX_DIM * refinements];
  for (int level = refinements - 1; level >= 0; level--) {
    if (contact.cell < 0) break;
    const int child = (serial >> MAX_DIM * level) % MAX_CORNERS;
    int corner = 0;
    while (frame_corner(contact.frame, corner) != child) corner++;
    contact.cell = corner < FACET_CORNERS ? FACET_CORNERS * contact.cell + corner : -1;
  }
  return contact;
}
