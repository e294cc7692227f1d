// The cycles of a set of fields, as an approximate inverse of the true operator on those fields.
// Their answers are turned by the operator's phases, and eliminated fields follow their leaders.
#pragma once

#include "runtime/preconditioners/coupled/phases.h"

// The positive form of each field, and its cycle. Fields that share them are consecutive.
typedef struct {
  Mat matrices[MAX_FIELDS], cycles[MAX_FIELDS];
} FieldBlocks;

// An operator, and the positive forms that stand for it.
typedef struct {
  const Discretisation *discretisation;
  const Layout *layout;
  Mat matrix;
  const FieldBlocks *blocks;
} BlockedOperator;

// `phases` receives those by which the cycles' answers are turned.
Mat field_cycles_create(Pool *pool, BlockedOperator problem, unsigned fields, Phases *phases);
