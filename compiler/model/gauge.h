// Derives the forms that serve singular problems and tiny masses; see docs/singular.md.
#pragma once

#include "compiler/model/couplings.h"

// Whether the field's space holds derivatives of potentials: gradients, or curls.
static inline bool has_potentials(const Model *model, int field) {
  const int k = field_form_degree(model, field);
  return k > 0 && k < model->dim;
}

// The modulus of the form's own mass where its size lies above WEIGHT_NEGLIGIBLE and up to
// WEIGHT_FAINT, and elsewhere WEIGHT_GAUGE times the L2 inner product.
Expr gauge_mass(Model *model, int field);

// The facet term of that mass: the modulus of the form's own, if WEIGHT_FAINT is not zero.
Expr gauge_facet_mass(const Model *model, int field);

// False if gauge_mass() is the L2 inner product whatever the weights, as in earlier kernels.
bool gauge_takes_weights(const Model *model);

// An eigenproblem is shifted everywhere; any other problem only where its mass is under the floor.
Expr floor_term(Model *model, int field, Expr beta, Expr eigen_mass);

// The terms that read the values of a set of test functions, and not their derivatives. No other
// term acts on a test function whose derivative is zero.
Integrand value_terms(const Model *model, Integrand form, unsigned fields);
