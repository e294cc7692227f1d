// Derivatives by a coefficient or by a field: diff(e, F), and derivative(ENERGY, u, v).
#pragma once

#include "compiler/model/lowering.h"

// A call of diff.
Tensor lower_diff(Lowering *l, const Syntax *call);

// A call of derivative, checked, and ready to be applied to each term of its energy.
typedef struct {
  const Syntax *call;
  const Syntax *energy; // its first argument, or the functional that this names
  Lowering inner;       // for the energy
  Scope scope;          // of the call itself
  bool varies[MAX_ALL_UNKNOWNS];
} Variation;

// The first argument of derivative, or the functional that it names.
const Syntax *energy_of(const Form *form, const Syntax *call);

Variation variation_begin(const Lowering *l, const Syntax *call);

// d/de E(u + e v) at e = 0, for an integrand E that `inner` has lowered.
Tensor variation_apply(const Variation *variation, const Tensor *integrand);
