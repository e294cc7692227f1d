// Tells the true edges of a surface from the kinks between the facets of a smooth one.
//
// The facets of a surface form *patches*, within which it does not kink. A patch is *narrow* if
// each of its facets touches a shallow kink, as when one straight element spans it. A wall that
// stands for a curved one consists of narrow patches, and a wall that was drawn with an edge does
// not.
#pragma once

#include "runtime/mesh/grading/wedges.h"

// By how many facets of the surface meet at the ridge: none, one, two, two, or more.
typedef enum { RIDGE_APART, RIDGE_RIM, RIDGE_SMOOTH, RIDGE_SHARP, RIDGE_BRANCH } RidgeKind;

typedef struct {
  RidgeKind *kinds;   // by ridge
  bool has_faceting;  // the surface kinks at some smooth ridge
  double angle_doubt; // in radians: by how much the mesh's angles may differ from the drawing's
} Kinks;

// `is_surface` is by side, and holds both sides of an interior facet.
Kinks find_kinks(Pool *pool, const Wedges *wedges, const bool *is_surface);
