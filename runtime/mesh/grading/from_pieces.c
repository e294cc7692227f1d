#include "runtime/mesh/grading/from_pieces.h"

#include "runtime/mesh/building/builder.h"
#include "runtime/mesh/building/seams.h"
#include "runtime/mesh/checks/inspect.h"
#include "runtime/mesh/grading/piece_maps.h"
#include "runtime/mesh/vertex_sets.h"

#include <string.h>

// The facets of the mesh, with its periodic sides cut open.
typedef struct {
  VertexSets *numbers;
  int *by_side;
  int *last_side; // by facet
} CutFacets;

static void copy_cells(Pool *pool, const Pieces *pieces, BaseMesh *mesh) {
  const BaseMesh *base = pieces->base;
  const long count = pieces->count, corners = 1 << pieces->dim;
  CellOrigin *origins = NEW_ARRAY(pool, CellOrigin, count);
  mesh->cell_count = pieces->count;
  mesh->vertex_count = pieces->vertex_count;
  mesh->origins = origins;
  mesh->vertices = NEW_ARRAY(pool, int, (count * corners));
  mesh->elements = NEW_ARRAY(pool, int, count);
  mesh->labels = NEW_ARRAY(pool, long, count);
  mesh->cell_groups = NEW_ARRAY(pool, int, count);
  for (long p = 0; p < count; p++) {
    const int parent = pieces->items[p].origin.parent;
    origins[p] = pieces->items[p].origin;
    memcpy(mesh->vertices + p * corners, pieces->items[p].vertices, (size_t)corners * sizeof(int));
    mesh->elements[p] = base->elements[parent];
    mesh->labels[p] = base->labels[parent];
    mesh->cell_groups[p] = base->cell_groups[parent];
  }
}

// The side of the base mesh on which a side of a piece lies, or -1.
static int parent_side(const Pieces *pieces, int side) {
  const int facets = 2 * pieces->dim;
  const CellOrigin *origin = &pieces->items[side / facets].origin;
  const int facet = facet_in_parent(pieces->dim, origin, side % facets);
  return facet < 0 ? -1 : facets * origin->parent + facet;
}

static CutFacets copy_facets(Pool *pool, Pool *scratch, const Pieces *pieces, BaseMesh *mesh) {
  const int dim = pieces->dim, sides = 2 * dim * pieces->count;
  const CutFacets cut = {vertex_sets_create(scratch, 1 << (dim - 1)),
                         NEW_ARRAY(scratch, int, sides), NEW_ARRAY(scratch, int, sides)};
  mesh->facets = NEW_ARRAY(pool, Facet, sides);
  for (int side = 0; side < sides; side++) {
    const int cell = side / (2 * dim), outer = parent_side(pieces, side);
    mesh->facets[side] = outer < 0 ? (Facet){.neighbour_groups = mesh->cell_groups[cell]}
                                   : pieces->base->facets[outer];
    int vertices[MAX_CORNERS / 2];
    facet_vertices(dim, side % (2 * dim), pieces->items[cell].vertices, vertices);
    cut.by_side[side] = vertex_sets_intern(cut.numbers, vertices);
    cut.last_side[cut.by_side[side]] = side;
  }
  return cut;
}

static void count_members(BaseMesh *mesh, int groups) {
  for (int set = groups; set; set = mesh->sets[set].rest)
    mesh->groups[mesh->sets[set].group].members++;
}

static void count_groups(Pool *pool, const CutFacets *cut, BaseMesh *mesh) {
  mesh->groups = pool_copy(pool, mesh->groups, (size_t)mesh->group_count, sizeof(Group));
  for (int g = 0; g < mesh->group_count; g++)
    mesh->groups[g].members = mesh->groups[g].interior_facets = 0;
  for (int cell = 0; cell < mesh->cell_count; cell++) count_members(mesh, mesh->cell_groups[cell]);
  for (int number = 0; number < vertex_sets_count(cut->numbers); number++) {
    const Facet *facet = &mesh->facets[cut->last_side[number]];
    count_members(mesh, facet->groups);
    if (!facet->is_exterior) count_as_interior(mesh, facet->groups);
  }
}

// Adds the part of the base mesh's seam of this even number that lies on one side, and its way
// back.
static void add_seam(Pool *pool, const Pieces *pieces, const CutFacets *cut, int number, int side,
                     BaseMesh *mesh) {
  const int dim = pieces->dim, corners = 1 << (dim - 1);
  const Frame frame = facet_frame(dim, side % (2 * dim));
  int images[MAX_CORNERS / 2] = {0};
  for (int i = 0; i < corners; i++)
    images[i] = image_of_vertex(pieces, number,
                                pieces->items[side / (2 * dim)].vertices[frame_corner(frame, i)]);
  Seam forth = pieces->base->seams[number], back = pieces->base->seams[number + 1];
  forth.side = back.image = side;
  forth.image = back.side = cut->last_side[vertex_sets_find(cut->numbers, images)];
  for (int i = 0; i < corners; i++) {
    const int own = frame_corner(frame, i),
              other = corner_at(pieces->items[forth.image / (2 * dim)].vertices, images[i]);
    forth.corner_image[own] = other;
    back.corner_image[other] = own;
  }
  *APPEND(pool, mesh->seams, mesh->seam_count) = forth;
  *APPEND(pool, mesh->seams, mesh->seam_count) = back;
}

static void copy_seams(Pool *pool, Pool *scratch, const Pieces *pieces, const CutFacets *cut,
                       BaseMesh *mesh) {
  const BaseMesh *base = pieces->base;
  if (!base->seam_count) return;
  mesh->seams = NULL;
  mesh->seam_count = 0;
  int *seam_after = NEW_ARRAY(scratch, int, 2L * pieces->dim * base->cell_count); // by side
  for (int s = 0; s < base->seam_count; s += 2) seam_after[base->seams[s].side] = s + 1;
  for (int side = 0; side < 2 * pieces->dim * pieces->count; side++) {
    const int outer = parent_side(pieces, side);
    if (outer >= 0 && seam_after[outer])
      add_seam(pool, pieces, cut, seam_after[outer] - 1, side, mesh);
  }
}

BaseMesh *mesh_from_pieces(Pool *pool, const Pieces *pieces, int degree) {
  const BaseMesh *base = pieces->base;
  Pool *scratch = pool_create(pool);
  BaseMesh *mesh = pool_copy(pool, base, 1, sizeof *base);
  copy_cells(pool, pieces, mesh);
  mesh->map.degree = degree;
  mesh->maps = maps_of_pieces(pool, pieces, mesh->map);
  inspect_cells(pool, mesh);
  mesh->diameter = base->diameter;
  const CutFacets cut = copy_facets(pool, scratch, pieces, mesh);
  count_groups(pool, &cut, mesh);
  copy_seams(pool, scratch, pieces, &cut, mesh);
  connect_cells(pool, mesh, cut.by_side, vertex_sets_count(cut.numbers));
  survey_connections(pool, mesh);
  pool_destroy(scratch);
  return mesh;
}
