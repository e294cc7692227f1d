// Where a form's coefficients and data jump. It is told from their values on either side, so a
// `conditional` counts as a volume does, and two volumes of one material are one.
#pragma once

#include "runtime/mesh/grading/wedges.h"
#include "runtime/operators/constants.h"

// What may happen across an interior facet.
typedef enum {
  JUMP_MATERIAL, // a coefficient that governs derivatives jumps
  JUMP_SHEET,    // a term is integrated over the facet
  JUMP_SOURCE,   // the load jumps, or a mass in H1
  JUMP_KINDS
} JumpKind;

typedef struct Jumps Jumps;

Jumps *jumps_create(Pool *pool, const Constants *constants);

// A bit for each JumpKind. The two sides are those of one facet.
unsigned jumps_across(Jumps *jumps, int side, int other);

// These look at the two facets by which the steps leave their wedges, next to the ridge.
bool surface_terms_differ(Jumps *jumps, const WedgeStep ends[2]);
bool held_values_differ(Jumps *jumps, const WedgeStep ends[2], int field, const int conditions[2]);

// Whether the terms on one facet put a flux into a part that the condition holds on the other.
bool loads_held_value(Jumps *jumps, WedgeStep free_end, WedgeStep held_end, int field,
                      int condition);

// Whether the loads on two faces of a solid ask for different shear stresses at their edge.
bool tractions_disagree(Jumps *jumps, const WedgeStep ends[2], const Unknown *unknown);
