// The constant matrix between fields that turns positive blocks towards the true operator: a sign
// for one real field, and a rotation for the two parts of a complex one.
#pragma once

#include "runtime/operators/fields.h"

typedef struct {
  double entry[MAX_FIELDS][MAX_FIELDS];
} Phases;

// On the functions that each field's probe stands for, the operator is about Z times the blocks,
// with Z_fg = (probe . A_fg probe) / (probe . P_f probe). The result is the inverse of Z, scaled to
// a determinant of 1 if the blocks are known to be to scale. A field with no probe is left out.
Phases estimate_phases(Pool *pool, const Layout *layout, Mat matrix, const Mat *blocks,
                       const Vec *probes, bool are_to_scale);

// x_f += sum over g of phases_fg y_g
void phases_add(const Phases *phases, const Layout *layout, const Vec *y, Vec x);
