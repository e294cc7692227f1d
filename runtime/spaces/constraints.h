// Which entities carry Dirichlet data, or lie outside a field's volumes, in terms that hold on
// every refinement of a mesh.
#pragma once

#include "runtime/mesh/cover.h"
#include "runtime/spaces/pins.h"

#include <limits.h>

// An entity is absent if the field lives in none of the cells around it.
enum { FREE = -1, ABSENT = INT_MAX };

enum { CELL_HAS_MASS = 1 << 2 * MAX_DIM };

// The cells and facets on which a form has a mass, by the serial numbers of one refinement. A space
// that is given them holds its DOFs there at zero.
typedef struct {
  const unsigned char *by_cell; // bit f for facet f, CELL_HAS_MASS for the closure; may be NULL
  int refinements;
} MassSupport;

// Conditions are numbered as in the form. Where two meet, the later one holds.
typedef struct {
  int *by_facet_groups; // by GroupSet: a condition, or FREE
  int on_exterior;
  MassSupport mass_support;
  const bool *is_inside; // by a cell's GroupSet; NULL for a field on the whole mesh
  const Twists *twists;  // NULL unless periodic sides twist the field, which may hold it on an axis
  const Pins *pins;      // NULL unless some condition holds the field at a point or along a curve
} Constraints;

Constraints constraints_of_field(Pool *pool, const BaseMesh *base, const Form *form, int field);
int facet_condition(const Constraints *constraints, Facet facet);

// The DOFs, free or held, that a field with the key "in" has on the form's refined mesh.
double count_dofs_inside(Pool *parent, const BaseMesh *base, const Form *form, int field);

static inline bool cell_is_inside(const Constraints *constraints, const Mesh *mesh, int cell) {
  return !constraints->is_inside || constraints->is_inside[cell_groups(mesh, cell)];
}

// The flags of `by_cell` for a cell of any refinement.
int cell_mass_flags(const Mesh *mesh, MassSupport mass_support, int cell);

// By entity: a condition, FREE or ABSENT.
const int *entity_conditions(Pool *pool, const Mesh *mesh, const Constraints *constraints);
