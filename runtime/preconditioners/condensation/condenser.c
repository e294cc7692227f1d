#include "runtime/preconditioners/condensation/condenser.h"

#include "compiler/support/keymap.h"
#include "runtime/parallel/events.h"
#include "runtime/preconditioners/condensation/facet_rows.h"
#include "runtime/spaces/values.h"

#include <string.h>

struct Condenser {
  const Space *space;
  const CellRows *shape;
  const FacetRows *facets; // may be NULL
  CellFactors factors;
  int *factor_of, factor_count;     // by batch; batches of like cells share their factors
  long weights, extension, inverse; // numbers for each cell
  int *in_order;                    // 0, 1, 2, ...
  double *local_in, *local_out, *cell_in, *cell_out;
  double *wide_in, *wide_out; // for the interiors of a narrow batch
};

static CellFactors batch_factors(const Condenser *c, int batch) {
  const long lane_cell = (long)c->factor_of[batch] * c->space->simd->lanes;
  return (CellFactors){c->factors.weights + lane_cell * c->weights,
                       c->factors.extension + lane_cell * c->extension,
                       c->factors.inverse + lane_cell * c->inverse};
}

static double per_cell(const Condenser *c, long count) {
  return (double)count * c->space->mesh->owned_cells;
}

// Batches are numbered by their cells' classes, in order of first appearance.
static void match_batches(Pool *scratch, Condenser *c, Diagonals diagonals) {
  const Space *space = c->space;
  KeyMap *ids = keymap_create(scratch, MAX_LANES * sizeof(int));
  for (int batch = 0; batch < space->batch_count; batch++) {
    int classes[MAX_LANES] = {0};
    for (int lane = 0; lane < batch_width(space, batch); lane++)
      classes[lane] = 1 + diagonals.cell_class[batch * space->simd->lanes + lane];
    c->factor_of[batch] = keymap_intern(ids, classes);
  }
  c->factor_count = keymap_count(ids);
}

static void factor_cells(Pool *pool, Condenser *c, Diagonals diagonals) {
  const Space *space = c->space;
  Pool *scratch = pool_create(pool);
  match_batches(scratch, c, diagonals);
  const long cells = (long)c->factor_count * space->simd->lanes;
  c->factors = (CellFactors){NEW_ARRAY(pool, double, cells * c->weights),
                             NEW_ARRAY(pool, double, cells * c->extension),
                             NEW_ARRAY(pool, double, cells * c->inverse)};
  const LaneDiagonals lanes = lane_diagonals_create(scratch, space, diagonals);
  for (int batch = 0, made = 0; batch < space->batch_count; batch++) {
    if (c->factor_of[batch] < made) continue;
    int lane_cells[MAX_LANES];
    for (int lane = 0; lane < MAX_LANES; lane++)
      lane_cells[lane] = batch * space->simd->lanes + lane;
    lane_diagonals_load(&lanes, lane_cells, batch_width(space, batch));
    space->simd->condense->factor(c->shape, lanes.values[0], lanes.values[1],
                                  batch_factors(c, batch));
    made++;
  }
  pool_destroy(scratch);
}

Condenser *condenser_create(Pool *pool, const Space *space, Diagonals diagonals) {
  event_begin(EVENT_CONDENSE);
  const CellRows *shape = cell_rows_create(pool, space, diagonals);
  const long lanes = space->simd->lanes;
  Condenser *c = NEW(pool, Condenser);
  *c = (Condenser){
      .space = space,
      .shape = shape,
      .facets = facet_rows_create(pool, space, diagonals),
      .factor_of = NEW_ARRAY(pool, int, space->batch_count),
      .weights = shape->weight_count,
      .extension = (long)shape->block_count * shape->unknowns * shape->rows,
      .inverse = (long)shape->block_count * triangle(shape->unknowns),
      .in_order = NEW_ARRAY(pool, int, space->interface_size),
      .local_in = local_array(pool, space),
      .local_out = local_array(pool, space),
      .cell_in = NEW_ARRAY(pool, double, space->interface_size *lanes),
      .cell_out = NEW_ARRAY(pool, double, space->interface_size *lanes),
      .wide_in = NEW_ARRAY(pool, double, space->interior_size *lanes),
      .wide_out = NEW_ARRAY(pool, double, space->interior_size *lanes),
  };
  for (int i = 0; i < space->interface_size; i++) c->in_order[i] = i;
  factor_cells(pool, c, diagonals);
  event_end(EVENT_CONDENSE,
            per_cell(c, 2L * shape->block_count * integer_power(shape->unknowns + shape->rows, 3)),
            8 * per_cell(c, c->weights + c->extension + c->inverse));
  return c;
}

long condenser_factor_nonzeros(const Condenser *c) {
  return c->inverse * c->space->mesh->owned_cells;
}

static Values open_input(const Condenser *c, const double *vector) {
  halo_read(&c->space->halo, vector, c->local_in);
  return (Values){c->space, c->local_in, (double *)vector};
}

static void restride(int count, int width, const double *from, int from_stride, double *to,
                     int to_stride) {
  for (int i = 0; i < count; i++)
    memcpy(to + (long)i * to_stride, from + (long)i * from_stride, (size_t)width * sizeof(double));
}

static const double *interiors_of(const Condenser *c, int batch, const double *vector) {
  const Space *space = c->space;
  const int width = batch_width(space, batch);
  if (width == space->simd->lanes) return vector + batch_interiors(space, batch);
  restride(space->interior_size, width, vector + batch_interiors(space, batch), width, c->wide_in,
           space->simd->lanes);
  return c->wide_in;
}

static long row_flops(const CellRows *shape) {
  return 2L * shape->block_count * shape->rows * shape->block_rows.terms;
}

void condenser_schur(void *condenser, const double *x, double *y) {
  const Condenser *c = condenser;
  const Space *space = c->space;
  event_begin(EVENT_SCHUR);
  const Values in = open_input(c, x), out = {space, c->local_out, y};
  for (int batch = 0; batch < space->batch_count; batch++) {
    values_gather(in, batch, c->in_order, c->cell_in);
    space->simd->condense->schur(c->shape, batch_factors(c, batch), c->cell_in, c->cell_out);
    values_clear_new(out, batch);
    values_scatter_add(out, batch, c->in_order, c->cell_out);
  }
  if (c->facets)
    facet_rows_apply(c->facets, space->mesh->owned_cells, values_interface(in),
                     values_interface(out));
  halo_add(&space->halo, c->local_out, y);
  event_end(EVENT_SCHUR, per_cell(c, 2 * row_flops(c->shape) + 4 * c->weights),
            per_cell(c, 8 * c->weights + 4L * space->interface_size) +
                16.0 * space->owned_interface);
}

void condenser_eliminate(Condenser *c, const double *r, double *reduced) {
  const Space *space = c->space;
  event_begin(EVENT_INTERIORS);
  if (space->owned_interface) memcpy(reduced, r, (size_t)space->owned_interface * sizeof(double));
  for (int batch = 0; batch < space->batch_count; batch++) {
    space->simd->condense->eliminate(c->shape, batch_factors(c, batch), interiors_of(c, batch, r),
                                     c->cell_out);
    values_scatter_add((Values){space, c->local_out, reduced}, batch, c->in_order, c->cell_out);
  }
  halo_add(&space->halo, c->local_out, reduced);
  event_end(EVENT_INTERIORS, per_cell(c, row_flops(c->shape) + 2 * c->extension),
            8 * (per_cell(c, c->extension) + space_size(space, SPAN_WHOLE)));
}

void condenser_extend(Condenser *c, double weight, const double *r, double *x) {
  const Space *space = c->space;
  const int lanes = space->simd->lanes;
  event_begin(EVENT_INTERIORS);
  const Values in = open_input(c, x);
  for (int batch = 0; batch < space->batch_count; batch++) {
    const int width = batch_width(space, batch);
    double *interiors = x + batch_interiors(space, batch);
    values_gather(in, batch, c->in_order, c->cell_in);
    space->simd->condense->extend(c->shape, batch_factors(c, batch), weight,
                                  interiors_of(c, batch, r), c->cell_in,
                                  width == lanes ? interiors : c->wide_out);
    if (width < lanes) restride(space->interior_size, width, c->wide_out, lanes, interiors, width);
  }
  event_end(EVENT_INTERIORS, per_cell(c, row_flops(c->shape) + 2 * c->extension + 4 * c->inverse),
            8 * (per_cell(c, c->extension + c->inverse) + 2.0 * space_size(space, SPAN_WHOLE)));
}
