// The mesh of a box, perhaps bent by a map.
#pragma once

#include "compiler/model/model.h"
#include "compiler/support/digest.h"
#include "runtime/mesh/base.h"

// The volume has tag 1; the sides xmin, xmax, ymin, ... have tags 1, 2, 3, ...
const BaseMesh *box_mesh(Pool *pool, Model *model);

// Of all that the box is made from.
Digest box_digest(Model *model);
