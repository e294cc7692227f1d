// The numbers of a form's key "bloch".
#pragma once

#include "compiler/model/model.h"

// Across a translation a, a field takes the factor exp(-i k.a). Across a rotation by an angle, it
// takes exp(-i m angle). Both are zero without the key.
typedef struct {
  double k[MAX_DIM], m;
  bool is_in_whole_mesh;         // the form is on a surface, and k has the axes of the 3D mesh
  const char *k_place, *m_place; // NULL for one that the form does not give
} Bloch;

// Fails unless the key's values are real, and the same everywhere and at all times.
Bloch check_bloch(Model *model);
