// Makes a mesh of hexahedra or quadrilaterals from a list of elements. If any cell has another
// shape, every element is split.
#pragma once

#include "runtime/mesh/base.h"
#include "runtime/mesh/building/element_list.h"

const BaseMesh *mesh_from_list(Pool *pool, const ElementList *list);
