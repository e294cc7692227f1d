// Which entities carry Dirichlet data, in terms that hold on every refinement of a mesh.
#pragma once

#include "runtime/mesh/mesh.h"

enum { FREE = -1 };

// Conditions are numbered as in the form. Where two meet, the later one holds.
typedef struct {
  int *by_facet_groups; // by GroupSet: a condition, or FREE
  int on_exterior;
  const bool *clamped_cells; // by GroupSet: cells that are held at zero whole; may be NULL
} Constraints;

Constraints constraints_of_field(Pool *pool, const BaseMesh *base, const Form *form, int field);
int facet_condition(const Constraints *constraints, Facet facet);

// By entity: a condition, or FREE.
const int *entity_conditions(Pool *pool, const Mesh *mesh, const Constraints *constraints);
