// This folder holds what the positive cycles of single fields cannot do: it couples the fields, and
// brings in the true operator's signs and phases.
//
// The staged inverse approximates that of an operator which is not positive, such as K - k^2 M.
// Each stage corrects x by B (r - A x), with A the true operator. In their order, B is:
//
//   1. the cycles of the eliminated fields, which are mass matrices;
//   2. the cycles of the other fields, which are right for short wavelengths;
//   3. for waves, a cycle on the potentials, for which stage 2 has the wrong sign;
//   4. a factor of the true operator at a degree that resolves waves and bending;
//   5. a factor of the true operator on the cells that no positive form can stand for.
//
// The plan says which of them a form needs. See "Stages" in docs/preconditioner.md.
#pragma once

#include "runtime/preconditioners/coupled/coupled_coarse.h"
#include "runtime/preconditioners/coupled/field_cycles.h"

// The result is not symmetric.
Mat staged_inverse_create(Pool *pool, const Discretisation *discretisation, const Layout *layout,
                          FormSum sum, const FieldBlocks *blocks, SolverView *view);
