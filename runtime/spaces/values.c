#include "runtime/spaces/values.h"

#include <string.h>

SplitArray values_interface(Values values) {
  return (SplitArray){values.vector, values.local, (Signed)values.space->owned_interface};
}

static SplitArray batch_interface(Values values, int batch) {
  return values.space->reach[batch].is_all_owned ? (SplitArray){.first = values.vector}
                                                 : values_interface(values);
}

static double *locate(Values values, int cell, const Signed *interface, Signed position,
                      double *sign) {
  const Space *space = values.space;
  const int slot = space->slot[signed_index(position)];
  *sign = signed_factor(position);
  if (slot < 0) return &values.vector[interior_index(space, cell, ~slot)];
  const Signed dof = interface[slot * space->simd->lanes];
  *sign *= signed_factor(dof);
  return split_entry(values_interface(values), dof);
}

void values_read_cell(Values values, int cell, const Signed *seen, int stride,
                      double *coefficients) {
  const Signed *interface = cell_interface(values.space, cell);
  for (int i = 0; i < values.space->element.size; i++) {
    double sign;
    const double *value = locate(values, cell, interface, seen ? seen[i] : (Signed)i, &sign);
    coefficients[(long)i * stride] = sign * *value;
  }
}

void values_add_cell(Values values, int cell, const Signed *seen, int stride,
                     const double *coefficients) {
  const Signed *interface = cell_interface(values.space, cell);
  for (int i = 0; i < values.space->element.size; i++) {
    double sign;
    double *value = locate(values, cell, interface, seen ? seen[i] : (Signed)i, &sign);
    *value += sign * coefficients[(long)i * stride];
  }
}

void values_gather(Values values, int batch, const int *positions, double *cells) {
  const Space *s = values.space;
  s->simd->move->gather(s->interface_size, positions, batch_dofs(s, batch),
                        batch_interface(values, batch), cells);
}

void values_scatter_add(Values values, int batch, const int *positions, const double *cells) {
  const Space *s = values.space;
  s->simd->move->scatter_add(s->interface_size, positions, batch_dofs(s, batch), cells,
                             batch_interface(values, batch));
}

void values_clear_new(Values values, int batch) {
  const Reach reach = values.space->reach[batch];
  if (reach.new_end > reach.new_start)
    memset(values.vector + reach.new_start, 0,
           (size_t)(reach.new_end - reach.new_start) * sizeof(double));
}

// The interiors go first: they draw the cells into the cache in order.
void values_read_batch(Values values, int batch, double *cells) {
  const Space *s = values.space;
  const int lanes = s->simd->lanes, width = batch_width(s, batch);
  const double *interiors = values.vector + batch_interiors(s, batch);
  if (width == lanes)
    s->simd->move->spread(s->interior_size, s->interior_position, interiors, cells);
  else
    for (int i = 0; i < s->interior_size; i++)
      for (int lane = 0; lane < lanes; lane++)
        cells[s->interior_position[i] * lanes + lane] =
            lane < width ? interiors[i * width + lane] : 0;
  values_gather(values, batch, s->interface_position, cells);
}

void values_write_batch(Values values, int batch, const double *cells) {
  const Space *s = values.space;
  const int lanes = s->simd->lanes, width = batch_width(s, batch);
  values_clear_new(values, batch);
  values_scatter_add(values, batch, s->interface_position, cells);
  if (s->interior_size == 0) return;
  double *interiors = values.vector + batch_interiors(s, batch);
  if (width == lanes) s->simd->move->pack(s->interior_size, s->interior_position, cells, interiors);
  else
    for (int i = 0; i < s->interior_size; i++)
      for (int lane = 0; lane < width; lane++)
        interiors[i * width + lane] = cells[s->interior_position[i] * lanes + lane];
}
