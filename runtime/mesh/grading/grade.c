#include "runtime/mesh/grading/grade.h"

#include "compiler/support/failure.h"
#include "runtime/mesh/grading/features.h"
#include "runtime/mesh/grading/from_pieces.h"
#include "runtime/mesh/grading/piece_maps.h"
#include "runtime/mesh/grading/slices.h"
#include "runtime/mesh/grading/wrap.h"

#include <math.h>

// Slices shear no cell, which is worth this many times the cells of a wrap.
enum { CELLS_FOR_SLICES = 2 };

// In units of what rounding may do to the parent's points.
enum { THINNEST_LAYER = 20 };

typedef struct {
  Pool *pool, *scratch;
  const BaseMesh *base;
  const int *layers;
  bool has_surfaces;
  bool is_plain; // the new vertices lie at equal shares of their rays, and the maps are exact
  const Pieces *pieces;
  BaseMesh *graded;
} Grading;

// An entity of a piece that lies on a feature, and in no larger entity that does.
typedef struct {
  int entity, layers;
} Touch;

enum { MAX_TOUCHES = MAX_DIM * MAX_ENTITIES };

// Lists how a piece touches the features, and returns the count.
static int list_touches(const Pieces *pieces, const Features *features, int p, Touch *touches) {
  const int dim = pieces->dim, per_cell = entities_per_cell(dim);
  const CellPiece *piece = &pieces->items[p];
  int count = 0, under[MAX_ENTITIES] = {0};
  for (int e = 0; e < per_cell; e++) under[e] = base_entity_under(pieces, piece, e);
  for (int m = 0; m < dim; m++) {
    int layers[MAX_ENTITIES] = {0};
    for (int e = 0; e < per_cell; e++) layers[e] = features->layers[m][under[e]];
    for (int e = 0; e < per_cell; e++)
      if (is_largest_marked(dim, layers, e)) touches[count++] = (Touch){e, layers[e]};
  }
  return count;
}

// By piece: as many slices towards each end as the features have layers there.
static Slices *slices_towards(const Pieces *pieces, const Features *features) {
  Slices *slices = NEW_ARRAY(pieces->pool, Slices, pieces->count);
  for (int p = 0; p < pieces->count; p++) {
    Touch touches[MAX_TOUCHES];
    const int count = list_touches(pieces, features, p, touches);
    for (const Touch *touch = touches; touch < touches + count; touch++)
      for (int a = 0; a < pieces->dim; a++) {
        const Place end = entity_place(touch->entity, a);
        if (end != PLACE_ALONG && slices[p].axis[a].layers[end] < touch->layers)
          slices[p].axis[a].layers[end] = touch->layers;
      }
  }
  return slices;
}

// Afterwards, all the features that a piece touches share one of its corners.
static void halve_between_features(Pieces *pieces, const Features *features) {
  Slices *slices = slices_towards(pieces, features);
  bool is_needed = false;
  for (int p = 0; p < pieces->count; p++)
    for (AxisSlices *axis = slices[p].axis; axis < slices[p].axis + MAX_DIM; axis++) {
      *axis = (AxisSlices){.is_halved = axis->layers[0] && axis->layers[1]};
      is_needed |= axis->is_halved;
    }
  if (!is_needed) return;
  extend_slices(pieces, slices);
  cut_slices(pieces, slices, LAYER_RATIO);
}

// Returns the greatest ratio of two sides of a piece that leave a feature, after the slices that
// `given` has. Adds to `needed`, unless it is NULL, the slices that bring the ratio under 1 /
// LAYER_RATIO.
static double aspect_across(const Pieces *pieces, const Features *features, int p,
                            const Slices *given, Slices *needed) {
  Touch touches[MAX_TOUCHES];
  const int count = list_touches(pieces, features, p, touches);
  double greatest = 1;
  for (const Touch *touch = touches; touch < touches + count; touch++) {
    double sides[MAX_DIM] = {0}, shortest = INFINITY;
    for (int a = 0; a < pieces->dim && a < MAX_DIM; a++) {
      const Place end = entity_place(touch->entity, a);
      if (end == PLACE_ALONG) continue;
      sides[a] = side_of_piece(pieces, &pieces->items[p], a) *
                 pow(LAYER_RATIO, given->axis[a].layers[end]);
      shortest = fmin(shortest, sides[a]);
    }
    for (int a = 0; a < MAX_DIM; a++) {
      greatest = fmax(greatest, sides[a] / shortest);
      if (!needed || sides[a] == 0) continue;
      int *own = &needed->axis[a].layers[entity_place(touch->entity, a)];
      *own = (int)fmax(*own, floor(log(shortest / sides[a]) / log(LAYER_RATIO) + 1e-6));
    }
  }
  return greatest;
}

// A wrap would shear a piece that is much longer one way than the other. On an unstructured mesh
// the slices may make other pieces as bad, and are then left out.
static void slice_long_pieces(Pieces *pieces, const Features *features) {
  Slices *slices = NEW_ARRAY(pieces->pool, Slices, pieces->count);
  double before = 1, after = 1;
  for (int p = 0; p < pieces->count; p++)
    before = fmax(before, aspect_across(pieces, features, p, &(Slices){0}, &slices[p]));
  if (before * LAYER_RATIO < 1 - 1e-6) return;
  extend_slices(pieces, slices);
  for (int p = 0; p < pieces->count; p++)
    after = fmax(after, aspect_across(pieces, features, p, &slices[p], NULL));
  if (after < before / 2) cut_slices(pieces, slices, LAYER_RATIO);
}

// By vertex: the layers of the features of dimension m, but none on the pieces that touch a feature
// of a lower dimension.
static const int *layers_by_vertex(const Pieces *pieces, const Features *features, int m) {
  int *layers = NEW_ARRAY(pieces->pool, int, pieces->vertex_count);
  bool *is_in_core = NEW_ARRAY(pieces->pool, bool, pieces->vertex_count);
  for (const CellPiece *piece = pieces->items; piece < pieces->items + pieces->count; piece++) {
    bool is_core = false;
    for (int corner = 0; corner < 1 << pieces->dim; corner++) {
      const int entity = base_entity_under(pieces, piece, entity_through(corner, 0));
      layers[piece->vertices[corner]] = features->layers[m][entity];
      for (int lower = 0; lower < m; lower++) is_core |= features->layers[lower][entity] > 0;
    }
    for (int corner = 0; corner < 1 << pieces->dim; corner++)
      is_in_core[piece->vertices[corner]] |= is_core;
  }
  for (int vertex = 0; vertex < pieces->vertex_count; vertex++)
    if (is_in_core[vertex]) layers[vertex] = 0;
  return layers;
}

static Pieces *wrap_features(const Grading *g, const Features *features) {
  Pieces *pieces = pieces_create(g->scratch, g->base);
  halve_between_features(pieces, features);
  slice_long_pieces(pieces, features);
  for (int m = 0; m < pieces->dim; m++)
    wrap_marked_vertices(pieces, layers_by_vertex(pieces, features, m), LAYER_RATIO, !g->is_plain);
  return pieces;
}

// The surfaces, with those of their edges and corners that `ridges` does not wrap as deeply. A skin
// varies along a surface too where the surface turns, so slices must cross there.
static Features features_to_slice(const Grading *g, const Features *ridges) {
  const int dim = g->base->map.dim, *start = g->base->topology.start;
  int *asked = NEW_ARRAY(g->scratch, int, start[dim]);
  for (int e = start[dim - 1]; e < start[dim]; e++) asked[e] = g->layers[e];
  const Features skins = features_create(g->scratch, g->base, asked, true);
  for (int m = 0; m < dim - 1; m++)
    for (int e = 0; e < start[m + 1]; e++) {
      int *own = &skins.layers[m][e];
      if (*own > skins.layers[dim - 1][e]) *own = skins.layers[dim - 1][e];
      if (*own <= ridges->layers[m][e]) *own = 0;
    }
  return skins;
}

static Pieces *cut_pieces(const Grading *g) {
  const Features ridges = features_create(g->scratch, g->base, g->layers, false);
  Pieces *sliced = wrap_features(g, &ridges);
  if (!g->has_surfaces) return sliced;
  const Features all = features_create(g->scratch, g->base, g->layers, true);
  Pieces *wrapped = wrap_features(g, &all);
  const Features skins = features_to_slice(g, &ridges);
  Slices *slices = slices_towards(sliced, &skins);
  if (extend_slices(sliced, slices) > (double)CELLS_FOR_SLICES * wrapped->count) return wrapped;
  cut_slices(sliced, slices, LAYER_RATIO);
  return sliced;
}

static void require_thickness(const Pieces *pieces) {
  const BaseMesh *base = pieces->base;
  for (const CellPiece *piece = pieces->items; piece < pieces->items + pieces->count; piece++) {
    const double *map = base_cell_map(base, piece->origin.parent);
    for (int a = 0; a < pieces->dim; a++) {
      const double side = side_of_piece(pieces, piece, a);
      if (side >= THINNEST_LAYER * map_rounding_distance(base->map, map)) continue;
      const MappedPoint at = map_point(base->map, map, piece->origin.corners[0]);
      fail_input("%s: mesh.grade would make a cell %.1g thick at (%.4g, %.4g, %.4g), in element "
                 "%ld, which is lost in the rounding of the coordinates; ask for fewer layers",
                 base->name, side, at.x[0], at.x[1], at.x[2], base->labels[piece->origin.parent]);
    }
  }
}

static void assemble(void *grading) {
  Grading *g = grading;
  g->graded = mesh_from_pieces(g->pool, g->pieces, degree_to_keep_shape(g->pieces));
}

// A badly distorted cell may tangle a piece that is placed for its angles, or whose map is only
// interpolated. A plain piece with its exact map is sound if its parent is.
const BaseMesh *mesh_with_layers(Pool *pool, const BaseMesh *base, const int *layers) {
  const int dim = base->map.dim, *start = base->topology.start;
  Grading g = {
      .pool = pool_create(pool), .scratch = pool_create(pool), .base = base, .layers = layers};
  for (int e = start[dim - 1]; e < start[dim]; e++) g.has_surfaces |= layers[e] > 0;
  g.pieces = cut_pieces(&g);
  require_thickness(g.pieces);
  Failure failure;
  if (!attempt(assemble, &g, &failure)) {
    if (failure.kind != FAILURE_INPUT) fail_with(&failure);
    pool_destroy(g.pool);
    g.is_plain = true;
    const int exact = dim * base->map.degree;
    g.graded = mesh_from_pieces(pool, cut_pieces(&g),
                                exact < MAX_GEOMETRY_DEGREE ? exact : MAX_GEOMETRY_DEGREE);
  }
  pool_destroy(g.scratch);
  g.graded->layers = pool_copy(pool, layers, (size_t)start[dim], sizeof *layers);
  g.graded->layer_count = start[dim];
  return g.graded;
}

int ungraded_entity(const BaseMesh *base, const BaseMesh *graded, int cell, int entity) {
  if (graded == base) return topology_entity(&base->topology, cell, entity);
  const CellOrigin *origin = &graded->origins[cell];
  return topology_entity(&base->topology, origin->parent,
                         entity_in_parent(base->map.dim, origin, entity));
}
