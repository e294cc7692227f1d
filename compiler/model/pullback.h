// From physical quantities to the reference cell.
//
// A k-form is P times its reference value, where P is 1, J^-T, J / det J or 1 / det J as k goes
// from 0 to dim. The pullback commutes with d, so a derivative is pulled back as a (k + 1)-form.
#pragma once

#include "compiler/model/model.h"

// `e` in terms of reference values and the Jacobian. The normal is that of the low end of the last
// axis.
Expr pull_back(const Model *model, Expr e);

// det J on a cell, or the like factor on a facet.
Expr measure_density(const Model *model, bool on_facets);

// What multiplies each reference component of a test function, or of its derivative, once the
// integrand and its measure are pulled back.
Tensor reference_flux(const Model *model, Expr integrand, bool on_facets, int field,
                      int derivative);

// P^-1 times a physical value of the field.
Tensor reference_value(const Model *model, int field, const Tensor *physical);
