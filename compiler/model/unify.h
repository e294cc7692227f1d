// Makes one expression of many that differ in their numbers alone.
#pragma once

#include "compiler/model/model.h"

// values[i] on the volume regions[i], and `elsewhere` outside them all. Regions that share a cell
// must agree there. Values of one shape, such as exp(-(x - 1)^2) and exp(-(x - 4)^2), become one
// choice, with a table for each number in which they differ.
Expr unify_pieces(Model *model, const Region *regions, const Expr *values, int count,
                  Expr elsewhere);
