// Which entities carry Dirichlet data, in terms that hold on every refinement of a mesh.
#pragma once

#include "runtime/mesh/mesh.h"

enum { FREE = -1 };

enum { CLAMPED_CELL = 1 << 2 * MAX_DIM };

// Cells and facets that are held at zero besides, by the serial numbers of one refinement.
typedef struct {
  const unsigned char *by_cell; // bit f for facet f, CLAMPED_CELL for the closure; may be NULL
  int refinements;
} Clamps;

// Conditions are numbered as in the form. Where two meet, the later one holds.
typedef struct {
  int *by_facet_groups; // by GroupSet: a condition, or FREE
  int on_exterior;
  Clamps clamps;
} Constraints;

Constraints constraints_of_field(Pool *pool, const BaseMesh *base, const Form *form, int field);
int facet_condition(const Constraints *constraints, Facet facet);

// By entity: a condition, or FREE.
const int *entity_conditions(Pool *pool, const Mesh *mesh, const Constraints *constraints);
