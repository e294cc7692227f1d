#include "runtime/spaces/values.h"

static double *locate(Values values, int cell, const Signed *interface, Signed position,
                      double *sign) {
  const Space *space = values.space;
  const int slot = space->slot[signed_index(position)];
  *sign = signed_factor(position);
  if (slot < 0) return &values.vector[interior_index(space, cell, ~slot)];
  const Signed dof = interface[slot * space->simd->lanes];
  *sign *= signed_factor(dof);
  return &values.local[signed_index(dof)];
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

void values_read_batch(Values values, int batch, double *cells) {
  const Space *s = values.space;
  const int lanes = s->simd->lanes, width = batch_width(s, batch);
  s->simd->move->gather(s->interface_size, s->interface_position, batch_dofs(s, batch),
                        values.local, cells);
  if (s->interior_size == 0) return;
  const double *interiors = values.vector + batch_interiors(s, batch);
  if (width == lanes)
    s->simd->move->spread(s->interior_size, s->interior_position, interiors, cells);
  else
    for (int i = 0; i < s->interior_size; i++)
      for (int lane = 0; lane < lanes; lane++)
        cells[s->interior_position[i] * lanes + lane] =
            lane < width ? interiors[i * width + lane] : 0;
}

void values_write_batch(Values values, int batch, const double *cells) {
  const Space *s = values.space;
  const int lanes = s->simd->lanes, width = batch_width(s, batch);
  s->simd->move->scatter_add(s->interface_size, s->interface_position, batch_dofs(s, batch), cells,
                             values.local);
  if (s->interior_size == 0) return;
  double *interiors = values.vector + batch_interiors(s, batch);
  if (width == lanes) s->simd->move->pack(s->interior_size, s->interior_position, cells, interiors);
  else
    for (int i = 0; i < s->interior_size; i++)
      for (int lane = 0; lane < width; lane++)
        interiors[i * width + lane] = cells[s->interior_position[i] * lanes + lane];
}
