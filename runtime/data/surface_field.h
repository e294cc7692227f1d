// Brings a field from the mesh of a surface into the cells of the 3D mesh that touch the surface.
//
// A k-form on the surface becomes the trace of a k-form in each such cell, coefficient for
// coefficient, so nothing is interpolated. compiler/model/surface_fields.h reads it back.
#pragma once

#include "runtime/operators/known.h"

// Collective. `from` has the parts of a field with the space `space` on the surface, and `to` the
// known functions for the parts that surface_space() gives it.
void lift_surface_field(Pool *parent, const SpaceSpec *space, const Values *from, const Mesh *mesh,
                        const CellFunction *to);
