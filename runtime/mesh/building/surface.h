// The 2D mesh of a flat surface of a 3D mesh, which is called the whole.
//
// Each facet of the surface is a cell. The whole's volumes become areas, and its other surfaces
// become curves along the edges where they meet this one. Every group keeps its name and its tag,
// and may be empty. Periodic sides of the whole stay joined.
#pragma once

#include "runtime/mesh/base.h"

// How a cell of the whole lies on the surface.
typedef struct {
  int cell;    // of the surface, or -1 if the whole's cell has no facet there
  Frame frame; // has the facet at the low end of its last axis, and that cell's axes as the others
} SurfaceContact;

// The point (x, y) of the surface is origin + x axes[0] + y axes[1] in the whole. The axes are
// orthonormal and right-handed. They depend on the plane's direction alone: axes[2] is the normal
// that is nearest to +x, +y or +z, and the other two follow that axis in cyclic order.
typedef struct Surface {
  double origin[MAX_DIM], axes[MAX_DIM][MAX_DIM];
  const BaseMesh *whole;
  SurfaceContact *contacts; // by cell of the whole
} Surface;

// The mesh of the union of some surfaces, with its member `surface` set. It borrows `whole`. Fails
// unless the surfaces lie in one plane.
const BaseMesh *mesh_of_surface(Pool *pool, const BaseMesh *whole, const Region *regions,
                                int count);

// The same contact for a refined cell of the whole, whose cell is a serial of the refined surface.
SurfaceContact refined_contact(const Surface *surface, int refinements, int serial);
