#include "runtime/data/surface_field.h"

#include "runtime/mesh/building/surface.h"

// [serial][position], on every rank. A surface is small beside the mesh that it lies in.
static const double *gather_part(Pool *pool, Values part) {
  const Mesh *mesh = part.space->mesh;
  const long size = part.space->element.size,
             count = size * mesh->base->cell_count << 2 * mesh->refinements;
  double *coefficients = NEW_ARRAY(pool, double, count);
  for (int cell = 0; cell < mesh->owned_cells; cell++)
    if (space_has_cell(part.space, cell))
      values_read_cell(part, cell, NULL, 1, coefficients + size * mesh->serial[cell]);
  team_checkpoint(mesh->team);
  MPI_Allreduce(MPI_IN_PLACE, coefficients, (int)count, MPI_DOUBLE, MPI_SUM, mesh->team->comm);
  return coefficients;
}

// Adds `factor` times a cell's coefficients to the first layer of those of the cell beside it.
static void add_trace(const Element *flat, const double *coefficients, double factor, Frame frame,
                      const CellFunction *function, int cell) {
  const Element *solid = &function->element;
  const Signed *own = reorientation(function->reorientations, frame);
  double *out = function->coefficients + (long)cell * solid->size;
  for (int c = 0; c < flat->components; c++) {
    const int start = solid->offset[element_component(solid, flat->r_axes[c])];
    for (int i = flat->offset[c]; i < flat->offset[c + 1]; i++) {
      const Signed position = own[start + i - flat->offset[c]];
      out[signed_index(position)] += factor * signed_factor(position) * coefficients[i];
    }
  }
}

static void add_part(const Space *flat, const double *coefficients, Family family, double factor,
                     const Mesh *mesh, const CellFunction *to) {
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    const SurfaceContact contact =
        refined_contact(flat->mesh->base->surface, mesh->refinements, mesh->serial[cell]);
    if (contact.cell < 0) continue;
    // Fluxes and densities are read with the cell's outward normal, in place of the plane's.
    const bool is_reversed = family >= FAMILY_HDIV && frame_is_right_handed(contact.frame);
    add_trace(&flat->element, coefficients + (long)contact.cell * flat->element.size,
              is_reversed ? -factor : factor, contact.frame, to, cell);
  }
}

void lift_surface_field(Pool *parent, const SpaceSpec *space, const Values *from, const Mesh *mesh,
                        const CellFunction *to) {
  const Surface *surface = from->space->mesh->base->surface;
  const int copies = space->is_complex ? 2 : 1;
  const bool is_turned = space->components > 1;
  for (int part = 0; part < (is_turned ? MAX_DIM : 1) * copies; part++)
    for (long i = 0; i < (long)mesh->cell_count * to[part].element.size; i++)
      to[part].coefficients[i] = 0;
  for (int part = 0; part < space_part_count(space); part++) {
    Pool *pool = pool_create(parent);
    const double *coefficients = gather_part(pool, from[part]);
    for (int axis = 0; axis < (is_turned ? MAX_DIM : 1); axis++)
      add_part(from[part].space, coefficients, space->family,
               is_turned ? surface->axes[part / copies][axis] : 1, mesh,
               &to[axis * copies + part % copies]);
    pool_destroy(pool);
  }
}
