#include "runtime/mesh/building/builder.h"

#include "compiler/support/keymap.h"
#include "runtime/mesh/building/flat_sides.h"
#include "runtime/mesh/building/locality.h"
#include "runtime/mesh/building/seams.h"
#include "runtime/mesh/checks/inspect.h"
#include "runtime/mesh/search/locate.h"
#include "runtime/mesh/vertex_sets.h"

#include <math.h>
#include <string.h>

typedef struct {
  long label;
  int vertices[MAX_CORNERS];
  int element, groups, degree;
  double *map;
} Cell;

typedef struct {
  int groups;
  int side_count, sides[2]; // 2 dim * cell + facet
  int leaving[2];           // by side
} SharedFacet;

struct MeshBuilder {
  Pool *pool, *scratch;
  BaseMesh *mesh;
  int dim;
  int *vertex_of_node, node_count; // plus 1, or 0 for a node that is no corner
  KeyMap *group_ids, *set_ids;
  VertexSets *cell_ids, *facet_ids;
  Cell *cells;
  SharedFacet *facets;
  VertexPair *pairs;
  int cell_count, facet_count, pair_count;
  double *values, *work;
};

MeshBuilder *builder_create(Pool *pool, const char *name, int dim) {
  MeshBuilder *b = NEW(pool, MeshBuilder);
  Pool *scratch = pool_create(pool);
  *b = (MeshBuilder){
      .pool = pool,
      .scratch = scratch,
      .mesh = NEW(pool, BaseMesh),
      .dim = dim,
      .cell_ids = vertex_sets_create(scratch, 1 << dim),
      .facet_ids = vertex_sets_create(scratch, 1 << (dim - 1)),
      .group_ids = keymap_create(scratch, 2 * sizeof(int)),
      .set_ids = keymap_create(scratch, sizeof(GroupSet)),
      .values = NEW_ARRAY(scratch, double, map_size((MapKind){dim, MAX_GEOMETRY_DEGREE})),
      .work = NEW_ARRAY(scratch, double, tensor_work_size(dim, MAX_GEOMETRY_DEGREE + 1)),
  };
  b->mesh->name = string_format(pool, "%s", name);
  b->mesh->map = (MapKind){dim, 1};
  keymap_intern(b->set_ids, &(GroupSet){-1, -1});
  *APPEND(pool, b->mesh->sets, b->mesh->set_count) = (GroupSet){-1, 0};
  return b;
}

void builder_warn(MeshBuilder *b, const char *warning) {
  *APPEND(b->pool, b->mesh->warnings, b->mesh->warning_count) =
      string_format(b->pool, "%s: %s", b->mesh->name, warning);
}

static int group_with_tag(MeshBuilder *b, bool is_volume, int tag) {
  const int group = keymap_intern(b->group_ids, (int[]){is_volume, tag});
  if (group == b->mesh->group_count)
    *APPEND(b->pool, b->mesh->groups, b->mesh->group_count) =
        (Group){.is_volume = is_volume, .tag = tag};
  return group;
}

void builder_name_group(MeshBuilder *b, bool is_volume, int tag, const char *name) {
  const int group = group_with_tag(b, is_volume, tag);
  b->mesh->groups[group].name = name ? string_format(b->pool, "%s", name) : NULL;
}

static void add_to_set(MeshBuilder *b, int *set, int group) {
  const GroupSet larger = {group, *set};
  *set = keymap_intern(b->set_ids, &larger);
  if (*set == b->mesh->set_count) *APPEND(b->pool, b->mesh->sets, b->mesh->set_count) = larger;
}

// Returns whether the set has grown.
static bool join(MeshBuilder *b, int *set, bool is_volume, int tag) {
  if (tag == NO_TAG) return false;
  const int group = group_with_tag(b, is_volume, tag);
  if (set_contains(b->mesh, *set, group)) return false;
  b->mesh->groups[group].members++;
  add_to_set(b, set, group);
  return true;
}

static int find_vertex(const MeshBuilder *b, int node) {
  return node >= 0 && node < b->node_count ? b->vertex_of_node[node] - 1 : -1;
}

// Vertices are numbered as the cells first use them.
static int add_vertex(MeshBuilder *b, int node) {
  while (b->node_count <= node) *APPEND(b->scratch, b->vertex_of_node, b->node_count) = 0;
  if (!b->vertex_of_node[node]) b->vertex_of_node[node] = ++b->mesh->vertex_count;
  return b->vertex_of_node[node] - 1;
}

static int corner_node(MapKind kind, int corner) {
  const int n = kind.degree + 1;
  return kind.degree * (has_axis(corner, 0) + n * (has_axis(corner, 1) + n * has_axis(corner, 2)));
}

// Measured from the first node, so that a small cell far from the origin keeps its digits.
static double *legendre_map(MeshBuilder *b, Matrix from_nodes, const double *nodes) {
  const MapKind kind = {b->dim, from_nodes.rows - 1};
  const int count = map_nodes(kind);
  double *map = NEW_ARRAY(b->scratch, double, map_size(kind));
  for (int c = 0; c < b->dim; c++) {
    for (int i = 0; i < count; i++) b->values[i] = nodes[3 * i + c] - nodes[c];
    tensor_apply(b->dim, (Matrix[]){from_nodes, from_nodes, from_nodes}, b->values, map + c * count,
                 b->work);
    map[c * count] += nodes[c];
    for (int corner = 0; corner < 1 << b->dim; corner++)
      map[map_corner(kind, corner) + c] = nodes[3 * corner_node(kind, corner) + c];
  }
  return map;
}

// Inspection catches a cell whose handedness is not that of its centre throughout.
static void unmirror(MeshBuilder *b, Cell *cell) {
  const MapKind kind = {b->dim, cell->degree};
  const MappedPoint centre = map_point(kind, cell->map, (double[MAX_DIM]){0});
  if (jacobian_determinant(&centre) >= 0) return;
  const Cell mirrored = *cell;
  memcpy(b->values, cell->map, (size_t)map_size(kind) * sizeof(double));
  map_reorient(kind, (Frame){{0, 1, 2}, 1}, b->values, cell->map);
  for (int corner = 0; corner < 1 << b->dim; corner++)
    cell->vertices[corner] = mirrored.vertices[corner ^ 1];
}

static void add_facets(MeshBuilder *b, int c) {
  const Cell *cell = &b->cells[c];
  for (int f = 0; f < 2 * b->dim; f++) {
    int vertices[MAX_CORNERS / 2];
    facet_vertices(b->dim, f, cell->vertices, vertices);
    const int id = vertex_sets_intern(b->facet_ids, vertices);
    SharedFacet *facet =
        id == b->facet_count ? APPEND(b->scratch, b->facets, b->facet_count) : &b->facets[id];
    if (facet->side_count == 2)
      fail_input("%s: a face is shared by three cells: elements %ld, %ld and %ld", b->mesh->name,
                 b->cells[facet->sides[0] / (2 * b->dim)].label,
                 b->cells[facet->sides[1] / (2 * b->dim)].label, cell->label);
    facet->sides[facet->side_count++] = 2 * b->dim * c + f;
  }
}

void builder_add_piece(MeshBuilder *b, long label, int piece, const int *corners, Matrix from_nodes,
                       const double *nodes, int tag) {
  const int count = 1 << b->dim;
  Cell cell = {.label = label, .degree = from_nodes.rows - 1};
  for (int i = 0; i < count; i++) cell.vertices[i] = add_vertex(b, corners[i]);
  for (int i = 1; i < count; i++)
    if (corner_at(cell.vertices, cell.vertices[i]) < i)
      fail_input("%s: element %ld is collapsed: it uses one node for two corners", b->mesh->name,
                 label);
  const int id = vertex_sets_intern(b->cell_ids, cell.vertices);
  if (id == b->cell_count) {
    if (piece == 0 || b->cell_count == 0) b->mesh->element_count++;
    cell.element = b->mesh->element_count - 1;
    cell.map = legendre_map(b, from_nodes, nodes);
    unmirror(b, &cell);
    *APPEND(b->scratch, b->cells, b->cell_count) = cell;
    add_facets(b, id);
    if (cell.degree > b->mesh->map.degree) b->mesh->map.degree = cell.degree;
  }
  join(b, &b->cells[id].groups, true, tag);
}

void builder_add_cell(MeshBuilder *b, long label, const int *corners, Matrix from_nodes,
                      const double *nodes, int tag) {
  builder_add_piece(b, label, 0, corners, from_nodes, nodes, tag);
}

// Whether the normal that the order of the vertices gives leaves the cell. The cell's map keeps
// handedness, so the reference cube can tell.
static bool normal_leaves(const MeshBuilder *b, int side, const int *vertices) {
  const int facet = side % (2 * b->dim), normal = facet / 2;
  const Cell *cell = &b->cells[side / (2 * b->dim)];
  int corners[MAX_DIM] = {0}, tangents[2][MAX_DIM] = {{0}, {0, 0, 1}};
  for (int i = 0; i < b->dim; i++) {
    corners[i] = corner_at(cell->vertices, vertices[i]);
    if (i == 0) continue;
    for (int a = 0; a < MAX_DIM; a++)
      tangents[i - 1][a] = has_axis(corners[i], a) - has_axis(corners[0], a);
  }
  const int u = (normal + 1) % 3, v = (normal + 2) % 3;
  return (tangents[0][u] * tangents[1][v] > tangents[0][v] * tangents[1][u]) == facet % 2;
}

void builder_pair_vertices(MeshBuilder *b, int link, int vertex, int image) {
  const VertexPair pair = {link, find_vertex(b, vertex), find_vertex(b, image)};
  if (pair.vertex >= 0 && pair.image >= 0) *APPEND(b->scratch, b->pairs, b->pair_count) = pair;
}

bool builder_tag_facet(MeshBuilder *b, const int *corners, int tag) {
  const int count = 1 << (b->dim - 1);
  int vertices[4] = {0};
  for (int i = 0; i < count; i++) vertices[i] = find_vertex(b, corners[i]);
  const int id = vertex_sets_find(b->facet_ids, vertices);
  if (id < 0) return false;
  SharedFacet *facet = &b->facets[id];
  if (!join(b, &facet->groups, false, tag)) return true;
  const int left = facet->side_count == 2 && !normal_leaves(b, facet->sides[0], vertices);
  add_to_set(b, &facet->leaving[left], group_with_tag(b, false, tag));
  return true;
}

// The highest power, on any axis, of a node in a map of the given degree.
static int node_degree(int node, int degree) {
  int highest = 0;
  for (; node; node /= degree + 1)
    if (node % (degree + 1) > highest) highest = node % (degree + 1);
  return highest;
}

void builder_trim_degree(MeshBuilder *b) {
  int needed = 1;
  for (int c = 0; c < b->cell_count; c++) {
    if (needed == b->mesh->map.degree) break;
    const Cell *cell = &b->cells[c];
    const MapKind kind = {b->dim, cell->degree};
    const int nodes = map_nodes(kind);
    double lower[MAX_DIM], upper[MAX_DIM];
    map_bounds(kind, cell->map, lower, upper);
    for (int i = 0; i < map_coefficients(kind); i++) {
      const int degree = node_degree(i % nodes, cell->degree);
      if (degree > needed && !(fabs(cell->map[i]) <= 1e-10 * (upper[i / nodes] - lower[i / nodes])))
        needed = degree;
    }
  }
  b->mesh->map.degree = needed;
}

static void copy_map(MapKind kind, const Cell *cell, double *map) {
  const int n = kind.degree + 1, nodes = map_nodes(kind),
            given = map_nodes((MapKind){kind.dim, cell->degree});
  if (cell->degree == kind.degree) {
    memcpy(map, cell->map, (size_t)map_size(kind) * sizeof(double));
    return;
  }
  for (int node = 0; node < nodes; node++) {
    if (node_degree(node, kind.degree) > cell->degree) continue;
    const int source =
        node % n + (cell->degree + 1) * (node / n % n + (cell->degree + 1) * (node / n / n));
    for (int c = 0; c < kind.dim; c++) map[c * nodes + node] = cell->map[c * given + source];
  }
  memcpy(map + map_coefficients(kind), cell->map + kind.dim * given,
         sizeof(double) * (size_t)kind.dim << kind.dim);
}

static void copy_cells(const MeshBuilder *b, BaseMesh *mesh) {
  const size_t count = (size_t)b->cell_count, corners = 1U << b->dim,
               size = (size_t)map_size(mesh->map);
  mesh->cell_count = b->cell_count;
  mesh->vertices = NEW_ARRAY(b->pool, int, count *corners);
  mesh->maps = NEW_ARRAY(b->pool, double, count *size);
  mesh->labels = NEW_ARRAY(b->pool, long, count);
  mesh->elements = NEW_ARRAY(b->pool, int, count);
  mesh->cell_groups = NEW_ARRAY(b->pool, int, count);
  for (size_t c = 0; c < count; c++) {
    memcpy(mesh->vertices + c * corners, b->cells[c].vertices, corners * sizeof(int));
    copy_map(mesh->map, &b->cells[c], mesh->maps + c * size);
    mesh->labels[c] = b->cells[c].label;
    mesh->elements[c] = b->cells[c].element;
    mesh->cell_groups[c] = b->cells[c].groups;
  }
}

// Returns each side's facet.
static const int *copy_facets(const MeshBuilder *b, BaseMesh *mesh) {
  const long side_count = 2L * b->dim * b->cell_count;
  int *numbers = NEW_ARRAY(b->scratch, int, side_count);
  mesh->facets = NEW_ARRAY(b->pool, Facet, side_count);
  for (int i = 0; i < b->facet_count; i++) {
    const SharedFacet *facet = &b->facets[i];
    const bool is_exterior = facet->side_count == 1;
    for (int s = 0; s < facet->side_count; s++) {
      numbers[facet->sides[s]] = i;
      mesh->facets[facet->sides[s]] =
          (Facet){.groups = facet->groups,
                  .leaving = facet->leaving[s],
                  .neighbour_groups =
                      is_exterior ? 0 : mesh->cell_groups[facet->sides[1 - s] / (2 * b->dim)],
                  .is_exterior = is_exterior};
    }
    if (!is_exterior) count_as_interior(mesh, facet->groups);
  }
  return numbers;
}

static void join_cells(MeshBuilder *b, BaseMesh *mesh, const int *facets) {
  join_sides(b->pool, mesh, b->pairs, b->pair_count);
  if (b->pairs && mesh->seam_count == 0)
    builder_warn(b, "the periodic nodes pair no faces of the boundary, so no sides are joined");
  connect_cells(b->pool, mesh, facets, b->facet_count);
  for (int i = 0; i < b->facet_count; i++)
    if (b->facets[i].side_count == 2)
      inspect_neighbours(mesh, b->facets[i].sides[0], b->facets[i].sides[1]);
}

void survey_connections(Pool *pool, BaseMesh *mesh) {
  Pool *scratch = pool_create(pool);
  mesh->locator = locator_create(pool);
  mesh->order = order_for_locality(pool, mesh);
  const char *tear = inspect_connections(scratch, mesh), **earlier = mesh->warnings;
  mesh->warning_count -= mesh->seems_torn;
  mesh->warnings = NEW_ARRAY(pool, const char *, mesh->warning_count + 1);
  for (int i = 0; i < mesh->warning_count; i++) mesh->warnings[i] = earlier[i];
  mesh->seems_torn = tear != NULL;
  if (tear) mesh->warnings[mesh->warning_count++] = string_format(pool, "%s: %s", mesh->name, tear);
  pool_destroy(scratch);
}

const BaseMesh *builder_finish(MeshBuilder *b) {
  BaseMesh *mesh = b->mesh;
  if (b->cell_count == 0) fail_input("%s: the mesh has no cells", mesh->name);
  index_groups(b->pool, mesh);
  copy_cells(b, mesh);
  inspect_cells(b->pool, mesh);
  if (mesh->collapse)
    builder_warn(b, string_format(b->scratch, "%s. Derivatives are not defined on that edge",
                                  mesh->collapse));
  const int *facets = copy_facets(b, mesh);
  level_flat_sides(b->scratch, mesh);
  join_cells(b, mesh, facets);
  survey_connections(b->pool, mesh);
  pool_destroy(b->scratch);
  return mesh;
}
