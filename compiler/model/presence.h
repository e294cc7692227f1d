// The presence of a field that lives in some volumes alone, and the integrands that it switches.
#pragma once

#include "compiler/model/model.h"

// 1 in the volumes where a field lives, and 0 elsewhere. On their boundary it is 1 from both sides,
// since the cell outside shares the DOFs of the facet; sides.h says what that cell may read.
Expr presence_of(Model *model, const SpaceSpec *space);

// The integrand with the choice between a field's volumes and the rest made first. Terms that
// vanish outside then drop out there, with the coefficients that they would have needed.
Expr choose_by_presence(Model *model, Expr integrand);

// Whether a node is the presence of a field.
bool is_presence(const Model *model, Expr node);
