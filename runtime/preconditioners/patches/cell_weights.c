#include "runtime/preconditioners/patches/cell_weights.h"

struct CellWeights {
  Pool *pool;
  const Space *space;
  const CellRows *shape;
  const int *cell_class;
  double *by_class, *in_lanes;
  Reorientations *frames[2]; // of the values and of the derivative
  int *home[2]; // by position: its bundle's weight, or else its row among those of the blocks
  const Signed *by_frame[FRAME_CODES];
};

static void find_homes(CellWeights *w) {
  const CellRows *c = w->shape;
  for (int row = 0; row < c->block_count * c->rows; row++)
    if (c->row_position[row] >= 0) w->home[1][c->row_position[row]] = row;
  int weight = c->block_count * triangle(c->rows);
  for (const Bundles *b = c->bundles; b < c->bundles + c->bundle_kinds; b++)
    for (int i = 0; i < b->count * b->size; i++)
      w->home[b->of_derivative][b->position[i]] = weight++;
}

static void factor_cells(CellWeights *w, Diagonals diagonals) {
  const int lanes = w->space->simd->lanes, count = w->shape->weight_count,
            classes = diagonals.class_count;
  const LaneDiagonals batch = lane_diagonals_create(w->pool, w->space, diagonals);
  for (int first = 0; first < classes; first += lanes) {
    const int width = classes - first < lanes ? classes - first : lanes;
    lane_diagonals_load(&batch, diagonals.class_cell + first, width);
    w->space->simd->condense->factor(w->shape, batch.values[0], batch.values[1],
                                     (CellFactors){.weights = w->in_lanes});
    for (int lane = 0; lane < width; lane++)
      for (int i = 0; i < count; i++)
        w->by_class[(long)(first + lane) * count + i] = w->in_lanes[i * lanes + lane];
  }
}

CellWeights *cell_weights_create(Pool *pool, const Space *space, const CellRows *shape,
                                 Diagonals diagonals) {
  const Element *element = &space->element;
  CellWeights *w = NEW(pool, CellWeights);
  *w = (CellWeights){
      .pool = pool,
      .space = space,
      .shape = shape,
      .cell_class = diagonals.cell_class,
      .by_class = NEW_ARRAY(pool, double, (long)shape->weight_count *diagonals.class_count),
      .in_lanes = NEW_ARRAY(pool, double, shape->weight_count * space->simd->lanes),
      .frames = {space->reorientations,
                 reorientations_create(
                     pool, element_create(element->dim, element->k + 1, element->degree))}};
  for (int d = 0; d < 2; d++) w->home[d] = NEW_ARRAY(pool, int, w->frames[d]->element.size);
  find_homes(w);
  factor_cells(w, diagonals);
  return w;
}

// The weight that joins two rows of a block. Nothing reads that of a missing row.
static Signed block_weight(const CellWeights *w, const Signed *own, int left, int right) {
  if (left < 0 || right < 0) return 0;
  const int rows = w->shape->rows, a = w->home[1][signed_index(own[left])],
            b = w->home[1][signed_index(own[right])];
  const int weight = a / rows * triangle(rows) +
                     (a > b ? in_triangle(a % rows, b % rows) : in_triangle(b % rows, a % rows));
  return signed_times((Signed)weight, own[left] ^ own[right]);
}

// For each weight in the frame, the cell's own.
static const Signed *permutation(CellWeights *w, Frame frame) {
  if (w->by_frame[frame_code(frame)]) return w->by_frame[frame_code(frame)];
  const CellRows *c = w->shape;
  const Signed *own[2] = {reorientation(w->frames[0], frame), reorientation(w->frames[1], frame)};
  Signed *table = NEW_ARRAY(w->pool, Signed, c->weight_count), *next = table;
  for (int first = 0; first < c->block_count * c->rows; first += c->rows)
    for (int r = 0; r < c->rows; r++)
      for (int s = 0; s <= r; s++)
        *next++ = block_weight(w, own[1], c->row_position[first + r], c->row_position[first + s]);
  for (const Bundles *b = c->bundles; b < c->bundles + c->bundle_kinds; b++)
    for (int i = 0; i < b->count * b->size; i++)
      *next++ =
          (Signed)w->home[b->of_derivative][signed_index(own[b->of_derivative][b->position[i]])];
  return w->by_frame[frame_code(frame)] = table;
}

const double *cell_weights_load(CellWeights *w, const PatchCell *cells) {
  const Simd *simd = w->space->simd;
  const Signed *tables[MAX_LANES];
  const double *sources[MAX_LANES];
  for (int lane = 0; lane < simd->lanes; lane++) {
    tables[lane] = permutation(w, cells[lane].frame);
    sources[lane] = w->by_class + (long)w->cell_class[cells[lane].cell] * w->shape->weight_count;
  }
  simd->move->interleave(w->shape->weight_count, tables, sources, w->in_lanes);
  return w->in_lanes;
}
