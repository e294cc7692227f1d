#include "runtime/mesh/grading/features.h"

#include "runtime/mesh/grading/kinks.h"

#include <math.h>

// Two edges that turn by less than 55 degrees are one curve, as on a rim of seven straight sides.
#define SMOOTH_CURVE_COSINE 0.57

static void raise_to(int *value, int least) {
  if (*value < least) *value = least;
}

static const int *entities_of(const BaseMesh *mesh, int cell) {
  return mesh->topology.entities + (long)cell * entities_per_cell(mesh->map.dim);
}

bool is_largest_marked(int dim, const int *layers, int entity) {
  if (!layers[entity]) return false;
  for (int a = 0; a < dim; a++) {
    const int wider = entity_through(entity_first_corner(entity), entity_axes(entity) | 1 << a);
    if (wider != entity && layers[wider]) return false;
  }
  return true;
}

// Hands the layers of the features of one dimension down to their parts.
static void spread_to_parts(const Features *f, int m) {
  const int per_cell = entities_per_cell(f->mesh->map.dim);
  for (int cell = 0; cell < f->mesh->cell_count; cell++) {
    const int *entities = entities_of(f->mesh, cell);
    for (int e = 0; e < per_cell; e++) {
      if (count_axes(entity_axes(e)) != m || !f->layers[m][entities[e]]) continue;
      for (int part = 0; part < e; part++)
        if (entity_contains(e, part))
          raise_to(&f->layers[m][entities[part]], f->layers[m][entities[e]]);
    }
  }
}

// Where one cell touches the features of dimension m with two of its entities, what the two have in
// common becomes a feature.
static void add_meetings(const Features *f, int m) {
  const int dim = f->mesh->map.dim, per_cell = entities_per_cell(dim);
  for (int cell = 0; cell < f->mesh->cell_count; cell++) {
    const int *entities = entities_of(f->mesh, cell);
    int layers[MAX_ENTITIES] = {0}, largest[MAX_ENTITIES], count = 0;
    for (int e = 0; e < per_cell; e++) layers[e] = f->layers[m][entities[e]];
    for (int e = 0; e < per_cell; e++)
      if (is_largest_marked(dim, layers, e)) largest[count++] = e;
    for (int i = 0; i < count; i++)
      for (int j = 0; j < i; j++) {
        const int a = largest[i], b = largest[j], along = entity_axes(a) & entity_axes(b),
                  common = entity_through(entity_first_corner(a) | entity_first_corner(b), along);
        if (entity_contains(a, common) && entity_contains(b, common))
          raise_to(&f->layers[count_axes(along)][entities[common]], 1);
      }
  }
}

// The true edges of the facets that have layers become features.
static void add_creases(Pool *parent, const Features *f) {
  Pool *pool = pool_create(parent);
  const int dim = f->mesh->map.dim, sides = 2 * dim * f->mesh->cell_count;
  bool *has_layers = NEW_ARRAY(pool, bool, sides);
  for (int side = 0; side < sides; side++)
    has_layers[side] =
        f->layers[dim - 1]
                 [entities_of(f->mesh, side / (2 * dim))[facet_entity(dim, side % (2 * dim))]];
  const Wedges wedges = wedges_create(pool, f->mesh);
  const Kinks kinks = find_kinks(pool, &wedges, has_layers);
  for (int ridge = 0; ridge < wedges.count; ridge++)
    if (kinks.kinds[ridge] >= RIDGE_SHARP) raise_to(&f->layers[dim - 2][wedges.first + ridge], 1);
  pool_destroy(pool);
}

// The edges with layers that end at one vertex.
typedef struct {
  int count;
  double directions[MAX_DIM]; // the sum of their unit tangents
  bool crosses_seam;          // their tangents may then be turned against each other
  int cut_vertex;
} Junction;

static void add_end(const BaseMesh *mesh, int cell, int corner, int axis, Junction *junction) {
  double xi[MAX_DIM], length = 0;
  entity_middle(entity_through(corner, 0), xi);
  const MappedPoint point = map_point(mesh->map, base_cell_map(mesh, cell), xi);
  for (int c = 0; c < MAX_DIM; c++) length = hypot(length, point.jacobian[c][axis]);
  for (int c = 0; c < MAX_DIM; c++)
    junction->directions[c] -= xi[axis] * point.jacobian[c][axis] / length;
  const int cut_vertex = mesh->vertices[((long)cell << MAX_DIM) + corner];
  junction->crosses_seam |= junction->count++ && cut_vertex != junction->cut_vertex;
  junction->cut_vertex = cut_vertex;
}

// Two unit tangents at an angle of pi - a have a sum whose square is 2 - 2 cos a.
static bool is_corner(const BaseMesh *mesh, const Junction *junction) {
  if (junction->count != 2) return junction->count > 2;
  if (junction->crosses_seam && mesh->has_turned_seam) return false;
  double square = 0;
  for (int c = 0; c < MAX_DIM; c++) square += junction->directions[c] * junction->directions[c];
  return square > 2 - 2 * SMOOTH_CURVE_COSINE;
}

// In 3D, a vertex becomes a feature where the edges branch or turn, or leave a surface with layers.
static void add_corners(Pool *parent, const Features *f) {
  const BaseMesh *mesh = f->mesh;
  Pool *pool = pool_create(parent);
  Junction *junctions = NEW_ARRAY(pool, Junction, mesh->topology.start[1]);
  bool *is_seen = NEW_ARRAY(pool, bool, mesh->topology.start[2]);
  for (long i = 0; i < (long)mesh->cell_count * MAX_ENTITIES; i++) {
    const int cell = (int)(i / MAX_ENTITIES), e = (int)(i % MAX_ENTITIES), along = entity_axes(e),
              edge = mesh->topology.entities[i];
    if (count_axes(along) != 1 || !f->layers[1][edge] || is_seen[edge]) continue;
    is_seen[edge] = true;
    for (int end = 0; end < 2; end++) {
      const int corner = entity_first_corner(e) | end * along,
                vertex = entities_of(mesh, cell)[entity_through(corner, 0)];
      add_end(mesh, cell, corner, along / 2, &junctions[vertex]);
      if (f->layers[2][vertex] && !f->layers[2][edge]) raise_to(&f->layers[0][vertex], 1);
    }
  }
  for (int vertex = 0; vertex < mesh->topology.start[1]; vertex++)
    if (is_corner(mesh, &junctions[vertex])) raise_to(&f->layers[0][vertex], 1);
  pool_destroy(pool);
}

// The layers of a curve or a surface stop at the last shell round a feature of a lower dimension,
// so that feature needs two layers at least. Round a ridge, the shell must be as thin as the
// surface's layers. At a corner in 3D, the error falls about 3/2 times as fast with the layers as
// along an edge.
static void deepen(const Features *f, int m) {
  const Topology *topology = &f->mesh->topology;
  const int dim = topology->dim;
  for (int e = topology->start[m]; e < topology->start[m + 1]; e++)
    for (int higher = m + 1; higher < MAX_DIM; higher++) {
      const int layers = f->layers[higher][e];
      if (!f->layers[m][e] || !layers) continue;
      raise_to(&f->layers[m][e], 2);
      raise_to(&f->layers[m][e], m == dim - 2 ? layers : 2 * layers / 3 + 1);
    }
}

Features features_create(Pool *pool, const BaseMesh *mesh, const int *asked, bool with_facets) {
  const int dim = mesh->map.dim, *start = mesh->topology.start;
  Features f = {.mesh = mesh};
  for (int m = 0; m < MAX_DIM; m++) f.layers[m] = NEW_ARRAY(pool, int, start[dim + 1]);
  for (int m = 0; m < dim - !with_facets && m < MAX_DIM; m++)
    for (int e = start[m]; e < start[m + 1]; e++) f.layers[m][e] = asked[e];
  if (with_facets) {
    spread_to_parts(&f, dim - 1);
    add_meetings(&f, dim - 1);
    if (!mesh->collapse) add_creases(pool, &f); // a collapsed facet has no normal
  }
  if (dim == 3) {
    deepen(&f, 1);
    spread_to_parts(&f, 1);
    add_meetings(&f, 1);
    add_corners(pool, &f);
  }
  deepen(&f, 0);
  return f;
}
