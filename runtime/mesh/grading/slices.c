#include "runtime/mesh/grading/slices.h"

#include "runtime/mesh/grading/simplex_chart.h"

#include <math.h>

// The edge along an axis from a corner, as a segment that starts there.
static int edge_from(Segments *edges, const CellPiece *piece, int corner, int axis) {
  return segment_number(edges, piece->vertices[corner], piece->vertices[corner ^ 1 << axis]);
}

// The directed edges, in the sets that one slice crosses near their starts.
static DisjointSets parallel_edges(const Pieces *pieces, Segments *edges) {
  const CellPiece *end = pieces->items + pieces->count;
  const int dim = pieces->dim;
  for (const CellPiece *piece = pieces->items; piece < end; piece++)
    for (int i = 0; i < dim << dim; i++) edge_from(edges, piece, i / dim, i % dim);
  const DisjointSets sets = segments_with_images(pieces, edges);
  for (const CellPiece *piece = pieces->items; piece < end; piece++)
    for (int i = 0; i < dim << dim; i++) {
      const int corner = i / dim, axis = i % dim;
      unite_sets(sets, edge_from(edges, piece, corner, axis),
                 edge_from(edges, piece, corner & 1 << axis, axis));
    }
  return sets;
}

static int slice_count(AxisSlices slices) {
  return 1 + slices.layers[0] + slices.is_halved + slices.layers[1];
}

double extend_slices(const Pieces *pieces, Slices *slices) {
  Pool *pool = pool_create(pieces->pool);
  Segments edges = segments_create(pool);
  const DisjointSets sets = parallel_edges(pieces, &edges);
  int *layers = NEW_ARRAY(pool, int, edges.count);
  bool *is_halved = NEW_ARRAY(pool, bool, edges.count);
  for (int pass = 0; pass < 2; pass++) // the first gathers, and the second hands out
    for (int p = 0; p < pieces->count; p++)
      for (int facet = 0; facet < 2 * pieces->dim; facet++) {
        const int axis = facet / 2, end = facet % 2,
                  set = set_root(sets, edge_from(&edges, &pieces->items[p], end << axis, axis));
        AxisSlices *own = &slices[p].axis[axis];
        if (own->layers[end] > layers[set]) layers[set] = own->layers[end];
        is_halved[set] |= own->is_halved;
        if (pass == 0) continue;
        own->layers[end] = layers[set];
        own->is_halved = is_halved[set];
      }
  pool_destroy(pool);
  double total = 0;
  for (const Slices *own = slices; own < slices + pieces->count; own++)
    total += slice_count(own->axis[0]) * slice_count(own->axis[1]) * slice_count(own->axis[2]);
  return total;
}

// The weights of an axis's two ends at one of its cuts, which are counted from its low end. A piece
// whose axis runs the other way gets the same two numbers.
static void weights_at_cut(AxisSlices slices, int cut, double ratio, double *weights) {
  const int from_high = slice_count(slices) - cut, near = from_high <= slices.layers[1],
            steps = near ? from_high : cut;
  const double share = steps == 0                    ? 0
                       : steps > slices.layers[near] ? 0.5
                                                     : pow(ratio, slices.layers[near] + 1 - steps);
  weights[near] = 1 - share;
  weights[!near] = share;
}

static void add_slice(Pieces *pieces, const CellPiece *piece, const Slices *slices, int number,
                      double ratio) {
  const int dim = pieces->dim;
  const ChartedPiece charted = charted_piece(pieces->base, &piece->origin);
  CellPiece slice = *piece;
  for (int corner = 0; corner < 1 << dim; corner++) {
    double ends[MAX_DIM][2] = {{0}}, weights[MAX_CORNERS] = {0};
    for (int a = 0, rest = number; a < dim; rest /= slice_count(slices->axis[a++])) {
      weights_at_cut(slices->axis[a], rest % slice_count(slices->axis[a]) + has_axis(corner, a),
                     ratio, ends[a]);
    }
    for (int other = 0; other < 1 << dim; other++) {
      weights[other] = 1;
      for (int a = 0; a < dim; a++) weights[other] *= ends[a][has_axis(other, a)];
    }
    slice.vertices[corner] = blended_vertex(pieces, piece, weights);
    place_of_mean(&charted, weights, slice.origin.corners[corner]);
  }
  pieces_add(pieces, &slice);
}

void cut_slices(Pieces *pieces, const Slices *slices, double ratio) {
  int count;
  const CellPiece *earlier = pieces_take(pieces, &count);
  for (int p = 0; p < count; p++) {
    const AxisSlices *axis = slices[p].axis;
    const int total = slice_count(axis[0]) * slice_count(axis[1]) * slice_count(axis[2]);
    if (total == 1) pieces_add(pieces, &earlier[p]);
    else
      for (int i = 0; i < total; i++) add_slice(pieces, &earlier[p], &slices[p], i, ratio);
  }
  pieces_pair_new_vertices(pieces);
}
