#include "runtime/mesh/grading/pieces.h"

#include "runtime/mesh/search/point_index.h"

#include <string.h>

// Vertices in ascending order, with their weights. Unused entries are zero.
typedef struct {
  double weight[MAX_CORNERS];
  int vertex[MAX_CORNERS];
} Blend;

// The vertices that the present cut has made. They are numbered from `first_vertex`.
typedef struct Blends {
  Pool *pool;
  KeyMap *numbers;
  Blend *items;
  int count, first_vertex;
} Blends;

typedef struct {
  int seam, image;
  int next; // 1 + the vertex's previous entry, or 0
} Image;

typedef struct Images {
  Image *items;
  int *last; // by vertex: 1 + its latest entry, or 0
  int count, vertex_count;
} Images;

static int last_image(const Images *images, int vertex) {
  return vertex < images->vertex_count ? images->last[vertex] : 0;
}

static void add_image(Pieces *pieces, int seam, int vertex, int image) {
  Images *images = pieces->images;
  while (images->vertex_count <= vertex)
    *APPEND(pieces->pool, images->last, images->vertex_count) = 0;
  *APPEND(pieces->pool, images->items, images->count) = (Image){seam, image, images->last[vertex]};
  images->last[vertex] = images->count;
}

int image_of_vertex(const Pieces *pieces, int seam, int vertex) {
  const Images *images = pieces->images;
  for (int i = last_image(images, vertex); i; i = images->items[i - 1].next)
    if (images->items[i - 1].seam == seam) return images->items[i - 1].image;
  return -1;
}

static void pair_base_vertices(Pieces *pieces) {
  const int dim = pieces->dim;
  for (int s = 0; s < pieces->base->seam_count; s += 2) {
    const Seam *seam = &pieces->base->seams[s];
    const int *own = pieces->base->vertices + ((long)(seam->side / (2 * dim)) << dim),
              *other = pieces->base->vertices + ((long)(seam->image / (2 * dim)) << dim);
    for (int i = 0; i < 1 << (dim - 1); i++) {
      const int corner = frame_corner(facet_frame(dim, seam->side % (2 * dim)), i);
      add_image(pieces, s, own[corner], other[seam->corner_image[corner]]);
    }
  }
}

Pieces *pieces_create(Pool *pool, const BaseMesh *base) {
  const int dim = base->map.dim;
  Pieces *pieces = NEW(pool, Pieces);
  *pieces = (Pieces){.pool = pool,
                     .base = base,
                     .dim = dim,
                     .vertex_count = base->vertex_count,
                     .blends = NEW(pool, Blends),
                     .images = NEW(pool, Images)};
  for (int cell = 0; cell < base->cell_count; cell++) {
    CellPiece piece = {.origin.parent = cell};
    for (int corner = 0; corner < 1 << dim; corner++) {
      piece.vertices[corner] = base->vertices[((long)cell << dim) + corner];
      for (int a = 0; a < dim; a++) piece.origin.corners[corner][a] = has_axis(corner, a) ? 1 : -1;
    }
    pieces_add(pieces, &piece);
  }
  pair_base_vertices(pieces);
  return pieces;
}

const CellPiece *pieces_take(Pieces *pieces, int *count) {
  Pool *pool = pool_create(pieces->pool);
  *pieces->blends = (Blends){.pool = pool,
                             .numbers = keymap_create(pool, sizeof(Blend)),
                             .first_vertex = pieces->vertex_count};
  const CellPiece *taken = pieces->items;
  *count = pieces->count;
  pieces->items = NULL;
  pieces->count = 0;
  return taken;
}

void pieces_add(Pieces *pieces, const CellPiece *piece) {
  *APPEND(pieces->pool, pieces->items, pieces->count) = *piece;
}

// Returns the number of vertices that have a weight.
static int make_blend(const int *vertices, const double *weights, int count, Blend *blend) {
  memset(blend, 0, sizeof *blend);
  int used = 0;
  for (int i = 0; i < count; i++) {
    if (weights[i] == 0) continue;
    int place = used++;
    for (; place > 0 && blend->vertex[place - 1] > vertices[i]; place--) {
      blend->vertex[place] = blend->vertex[place - 1];
      blend->weight[place] = blend->weight[place - 1];
    }
    blend->vertex[place] = vertices[i];
    blend->weight[place] = weights[i];
  }
  return used;
}

int blended_vertex(Pieces *pieces, const CellPiece *piece, const double *weights) {
  Blends *blends = pieces->blends;
  Blend blend;
  if (make_blend(piece->vertices, weights, 1 << pieces->dim, &blend) == 1) return blend.vertex[0];
  const int number = keymap_intern(blends->numbers, &blend);
  if (number == blends->count) {
    *APPEND(blends->pool, blends->items, blends->count) = blend;
    pieces->vertex_count++;
  }
  return blends->first_vertex + number;
}

// The same blend of the vertices' images, or -1 if it does not lie on the seam.
static int image_of_blend(const Pieces *pieces, int seam, const Blend *blend) {
  int images[MAX_CORNERS] = {0};
  for (int i = 0; i < MAX_CORNERS; i++) {
    if (blend->weight[i] != 0) images[i] = image_of_vertex(pieces, seam, blend->vertex[i]);
    if (images[i] < 0) return -1;
  }
  Blend image;
  make_blend(images, blend->weight, MAX_CORNERS, &image);
  const int number = keymap_find(pieces->blends->numbers, &image);
  return number < 0 ? -1 : pieces->blends->first_vertex + number;
}

void pieces_pair_new_vertices(Pieces *pieces) {
  const Blends *blends = pieces->blends;
  const Images *images = pieces->images;
  for (int b = 0; b < blends->count; b++)
    for (int i = last_image(images, blends->items[b].vertex[0]); i; i = images->items[i - 1].next) {
      const int seam = images->items[i - 1].seam,
                image = image_of_blend(pieces, seam, &blends->items[b]);
      if (image >= 0) add_image(pieces, seam, blends->first_vertex + b, image);
    }
  pool_destroy(blends->pool);
}

int entity_in_parent(int dim, const CellOrigin *origin, int entity) {
  const int first = entity_first_corner(entity), own_axes = entity_axes(entity);
  int along = 0, high = 0;
  for (int a = 0; a < dim; a++) {
    const double place = origin->corners[first][a];
    bool is_at_end = place == 1 || place == -1;
    for (int step = own_axes; step; step = (step - 1) & own_axes)
      is_at_end &= origin->corners[first | step][a] == place;
    along |= !is_at_end << a;
    high |= (place == 1) << a;
  }
  return entity_through(high, along);
}

int base_entity_under(const Pieces *pieces, const CellPiece *piece, int entity) {
  return topology_entity(&pieces->base->topology, piece->origin.parent,
                         entity_in_parent(pieces->dim, &piece->origin, entity));
}

int facet_in_parent(int dim, const CellOrigin *origin, int facet) {
  const int entity = entity_in_parent(dim, origin, facet_entity(dim, facet));
  for (int outer = 0; outer < 2 * dim; outer++)
    if (facet_entity(dim, outer) == entity) return outer;
  return -1;
}

double side_of_piece(const Pieces *pieces, const CellPiece *piece, int axis) {
  const int corners = 1 << pieces->dim;
  double middles[2][MAX_DIM] = {{0}};
  for (int corner = 0; corner < corners; corner++)
    for (int a = 0; a < MAX_DIM; a++)
      middles[has_axis(corner, axis)][a] += piece->origin.corners[corner][a] * 2 / corners;
  const double *map = base_cell_map(pieces->base, piece->origin.parent);
  const MappedPoint low = map_point(pieces->base->map, map, middles[0]),
                    high = map_point(pieces->base->map, map, middles[1]);
  return point_distance(low.x, high.x);
}

DisjointSets vertices_with_images(Pool *pool, const Pieces *pieces) {
  const Images *images = pieces->images;
  const DisjointSets sets = disjoint_sets_create(pool, pieces->vertex_count);
  for (int vertex = 0; vertex < images->vertex_count; vertex++)
    for (int i = images->last[vertex]; i; i = images->items[i - 1].next)
      unite_sets(sets, vertex, images->items[i - 1].image);
  return sets;
}

Segments segments_create(Pool *pool) {
  return (Segments){.pool = pool, .numbers = keymap_create(pool, 2 * sizeof(int))};
}

int segment_number(Segments *segments, int from, int to) {
  const int ends[] = {from, to}, number = keymap_intern(segments->numbers, ends);
  if (number == segments->count)
    memcpy(APPEND(segments->pool, segments->ends, segments->count), ends, sizeof ends);
  return number;
}

DisjointSets segments_with_images(const Pieces *pieces, const Segments *segments) {
  const Images *images = pieces->images;
  const DisjointSets sets = disjoint_sets_create(segments->pool, segments->count);
  for (int s = 0; s < segments->count; s++)
    for (int i = last_image(images, segments->ends[s][0]); i; i = images->items[i - 1].next) {
      const Image *from = &images->items[i - 1];
      const int to = image_of_vertex(pieces, from->seam, segments->ends[s][1]),
                image = keymap_find(segments->numbers, (int[]){from->image, to});
      if (image >= 0) unite_sets(sets, s, image);
    }
  return sets;
}
