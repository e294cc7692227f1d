#include "runtime/preconditioners/condensation/condenser.h"

#include "runtime/parallel/events.h"
#include "runtime/preconditioners/condensation/cell_factors.h"
#include "runtime/preconditioners/condensation/facet_rows.h"

#include <string.h>

struct Condenser {
  const Space *space;
  const CellRows *rows;
  const FacetRows *facets; // may be NULL
  FactorStore factors;
  double *cell_in, *cell_out;
  double *wide_in, *wide_out; // for the interiors of a narrow batch
};

static double over_cells(const Condenser *c, long count) {
  return (double)count * c->space->mesh->owned_cells;
}

Condenser *condenser_create(Pool *pool, const Space *space, Diagonals diagonals, CondenserUse use) {
  event_begin(EVENT_CONDENSE);
  const CellRows *rows = cell_rows_create(pool, space, diagonals);
  const long lanes = space->simd->lanes;
  Condenser *c = NEW(pool, Condenser);
  *c = (Condenser){
      .space = space,
      .rows = rows,
      .facets = use.applies_schur ? facet_rows_create(pool, space, diagonals) : NULL,
      .factors = factor_cells(pool, space, rows, diagonals, use.applies_schur,
                              use.may_round && suits_single_precision(space, diagonals)),
      .cell_in = NEW_ARRAY(pool, double, space->interface_size *lanes),
      .cell_out = NEW_ARRAY(pool, double, space->interface_size *lanes),
      .wide_in = NEW_ARRAY(pool, double, space->interior_size *lanes),
      .wide_out = NEW_ARRAY(pool, double, space->interior_size *lanes),
  };
  event_end(
      EVENT_CONDENSE,
      2.0 * (double)lanes * c->factors.count * rows->block_count *
          integer_power(rows->unknowns + rows->rows, 3),
      stored_bytes(&c->factors, c->factors.weights + c->factors.extension + c->factors.inverse));
  return c;
}

bool condenser_is_single(const Condenser *c) { return c->factors.all.is_single; }

long condenser_factor_nonzeros(const Condenser *c) {
  return c->factors.inverse * c->space->mesh->owned_cells;
}

static LaneDofs batch_interface(const Space *space, int batch) {
  return (LaneDofs){batch_dofs(space, batch), space->interface_size, batch_width(space, batch)};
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

static long row_flops(const CellRows *rows) {
  return 2L * rows->block_count * rows->rows * rows->block_rows.terms;
}

void condenser_subtract(void *condenser, double *x, double *r) {
  const Condenser *c = condenser;
  const Space *space = c->space;
  const Simd *simd = space->simd;
  event_begin(EVENT_SCHUR);
  halo_read(&space->halo, x, x);
  for (int batch = 0; batch < space->batch_count; batch++) {
    simd->interface->gather(batch_interface(space, batch), x, c->cell_in);
    simd->condense->schur(c->rows, batch_factors(&c->factors, batch), c->cell_in, c->cell_out);
    simd->interface->scatter_add(batch_interface(space, batch), -1, c->cell_out, r);
  }
  if (c->facets) facet_rows_subtract(c->facets, space->mesh->owned_cells, x, r);
  halo_clear(&space->halo, x);
  halo_add(&space->halo, r, r);
  event_end(EVENT_SCHUR, over_cells(c, 2 * row_flops(c->rows) + 4 * c->factors.weights),
            stored_bytes(&c->factors, c->factors.weights) +
                over_cells(c, 4L * space->interface_size) + 16.0 * space->owned_interface);
}

void condenser_eliminate(Condenser *c, const double *r, double *reduced) {
  const Space *space = c->space;
  const Simd *simd = space->simd;
  event_begin(EVENT_INTERIORS);
  if (space->owned_interface) memcpy(reduced, r, (size_t)space->owned_interface * sizeof(double));
  for (int batch = 0; batch < space->batch_count; batch++) {
    simd->condense->eliminate(c->rows, batch_factors(&c->factors, batch), interiors_of(c, batch, r),
                              c->cell_out);
    simd->interface->scatter_add(batch_interface(space, batch), 1, c->cell_out, reduced);
  }
  halo_add(&space->halo, reduced, reduced);
  event_end(EVENT_INTERIORS, over_cells(c, row_flops(c->rows) + 2 * c->factors.extension),
            stored_bytes(&c->factors, c->factors.extension) + 8.0 * space_size(space, SPAN_WHOLE));
}

void condenser_extend(Condenser *c, double weight, const double *r, double *interface, double *x) {
  const Space *space = c->space;
  const Simd *simd = space->simd;
  const FactorStore *factors = &c->factors;
  event_begin(EVENT_INTERIORS);
  if (space->owned_interface) memcpy(x, interface, (size_t)space->owned_interface * sizeof(double));
  halo_read(&space->halo, interface, interface);
  for (int batch = 0; batch < space->batch_count; batch++) {
    const int width = batch_width(space, batch);
    double *interiors = x + batch_interiors(space, batch);
    simd->interface->gather(batch_interface(space, batch), interface, c->cell_in);
    simd->condense->extend(c->rows, batch_factors(factors, batch), weight,
                           interiors_of(c, batch, r), c->cell_in,
                           width == simd->lanes ? interiors : c->wide_out);
    if (width < simd->lanes)
      restride(space->interior_size, width, c->wide_out, simd->lanes, interiors, width);
  }
  halo_clear(&space->halo, interface);
  event_end(EVENT_INTERIORS,
            over_cells(c, row_flops(c->rows) + 2 * factors->extension + 4 * factors->inverse),
            stored_bytes(factors, factors->extension + factors->inverse) +
                16.0 * space_size(space, SPAN_WHOLE));
}
