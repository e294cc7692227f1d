// Fields that live in some volumes alone.
#pragma once

#include "compiler/model/model.h"

// The integrand with the choice between such volumes and the rest made first. Terms that vanish
// outside then drop out there, with the coefficients that they would have needed.
Expr choose_by_presence(Model *model, Expr integrand);
